// Serves WireMock's admin API at `/__admin`, under every URL at which a service of stubs answers.
import { emptyReply } from "../../calls/reply.ts";
import { didYouMean, InputError } from "../../core/errors.ts";
import { decodeSegment } from "../../core/text.ts";
import type { Service } from "../../protocols/service.ts";
import { DEFAULT_RUN } from "../../state/address.ts";
import { currentCatalog } from "../../state/catalog/catalog-copy.ts";
import { openVersion } from "../../state/catalog/versions.ts";
import { isOn } from "../../state/env.ts";
import { RunHandle } from "../../state/run/run-handle.ts";
import { isStubService, WIREMOCK } from "../../wiremock/stub.ts";
import { authorise, checkSameSite, mayControl } from "../access.ts";
import type { Exchange, Route } from "../exchange.ts";
import { serviceInPath } from "../lookup.ts";
import { atExtraPath, isForOwnRoutes, restOfPath } from "../mock/endpoint.ts";
import { asInputError, errorHeaders, toResponse } from "../respond.ts";
import { type AdminRoutes, jsonResponse } from "./admin.ts";
import { mappingRoutes } from "./mappings.ts";
import { requestRoutes } from "./requests.ts";
import { scenarioRoutes } from "./scenarios.ts";
import { systemRoutes } from "./system.ts";

const ADMIN = /^\/__admin(?=\/|$)/;
/** WireMock's code for input that it cannot use. */
const INVALID_INPUT = 10;

const GET_MAPPINGS = "GET /mappings";
const ROUTES: AdminRoutes = { ...mappingRoutes, ...requestRoutes, ...scenarioRoutes, ...systemRoutes };

/**
 * The admin routes that edgemock does not support. They answer 422, because WireMock's Java client shows the reason for
 * a 4xx but not for a 501.
 */
const UNSUPPORTED: [RegExp, string][] = [
  [/^\w+ \/recordings\b/, "Recording is not supported. Proxy the calls, and export the journal with format=rules."],
  [/^\w+ \/files\b/, "Files cannot be read or changed here. Put them in the service's __files folder."],
  [/^POST \/mappings\/save$/, "Stubs cannot be saved to files. GET /__admin/mappings gives a mapping file."],
  [/^POST \/shutdown$/, "The server is shared by all runs, and cannot be shut down through the admin API."],
  [/^\w+ \/settings\/extended$/, "Extended settings are for extensions, which cannot run here."],
];

function findRoute(method: string, path: string) {
  const asked = `${method} ${path}`;
  const [, kind, id = "", rest] = /^\/([^/]+)\/([^/]+)(.*)$/.exec(path) ?? [];
  const handle = ROUTES[asked === "GET " ? GET_MAPPINGS : asked] ?? ROUTES[`${method} /${kind}/{id}${rest}`];
  if (handle) return { handle, id: decodeSegment(id) };
  const [, reason] = UNSUPPORTED.find(([pattern]) => pattern.test(asked)) ?? [];
  if (reason) throw new InputError(reason);
  throw new InputError(`The admin API has no ${asked}.${didYouMean(asked, Object.keys(ROUTES))}`, { status: 404 });
}

function errorResponse(error: InputError): Response {
  const { field } = error.details;
  const title = field && !error.message.startsWith(field) ? `${field}: ${error.message}` : error.message;
  const source = field ? { pointer: `/${field.replaceAll("]", "").replace(/[.[]/g, "/")}` } : undefined;
  const errors = [{ code: INVALID_INPUT, source, title, detail: title }];
  return jsonResponse(error.status === 400 ? 422 : error.status, { errors }, errorHeaders(error));
}

/** Throws unless the request may control this run. Returns whether it may also read the folder's stubs. */
async function checkAccess(exchange: Exchange, run: string): Promise<boolean> {
  if (!isOn(exchange.env.LOCAL_ADMIN_ON_ANY_HOST)) return authorise(exchange, run).then(() => mayControl(exchange));
  // Only a browser sends Origin, and only such a request must use a loopback host name. Otherwise a page could reach
  // this machine through DNS rebinding.
  checkSameSite(exchange, exchange.request.headers.has("origin"));
  return true;
}

async function serveAdmin(exchange: Exchange, service: Service | undefined, resource: string) {
  if (!service || !isStubService(service) || !ADMIN.test(resource)) return undefined;
  try {
    const run = new RunHandle(exchange.env, exchange.namedRun ?? DEFAULT_RUN);
    const path = resource.replace(ADMIN, "").replace(/\/$/, "");
    // A health check carries no token.
    const readsFolder = path !== "/health" && (await checkAccess(exchange, run.id));
    const { handle, id } = findRoute(exchange.method, path);
    const result = await handle({ exchange, run, service, id, readsFolder });
    if (result instanceof Response) return result;
    return result === undefined ? toResponse(emptyReply(200)) : jsonResponse(200, result);
  } catch (error) {
    return errorResponse(asInputError(error));
  }
}

const below = (base: string): Route => [
  "all",
  `${base}/__admin/*`,
  async (exchange) =>
    serveAdmin(exchange, await serviceInPath(exchange), restOfPath(exchange, base.split("/").length - 1)),
];

/** These must come before the endpoint routes, which would treat `/__admin` requests as calls. */
export const adminRoutes: Route[] = [below("/services/:type/:name/endpoint"), below("/services/:type/:name")];

/** Serves the admin API below one of a service's own `paths`. */
export async function serveAdminAtExtraPath(exchange: Exchange): Promise<Response | undefined> {
  const { env, path, root } = exchange;
  if (!path.includes("/__admin") || isForOwnRoutes(exchange)) return undefined;
  const found = atExtraPath(exchange, await currentCatalog(env));
  if (found) return serveAdmin(exchange, await openVersion(env, found.entry), found.resource);
  if (!ADMIN.test(path)) return undefined;
  const remedy = `Use ${root}/runs/{run}/services/REST/${WIREMOCK}/endpoint as the base URL, or give a service \`paths: ["/"]\`.`;
  return errorResponse(new InputError(`No WireMock service is at "/". ${remedy}`, { status: 404 }));
}
