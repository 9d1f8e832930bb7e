import type { Call } from "../../calls/call.ts";
import { isOwnPath } from "../../compiler/service-kinds.ts";
import { NO_BYTES } from "../../core/bytes.ts";
import { InputError } from "../../core/errors.ts";
import type { Service } from "../../protocols/service.ts";
import type { Catalog } from "../../state/catalog/catalog.ts";
import { currentCatalog } from "../../state/catalog/catalog-copy.ts";
import { openVersion } from "../../state/catalog/versions.ts";
import { serveDocument } from "../documents.ts";
import type { Exchange, Route } from "../exchange.ts";
import { linksOf, serviceInPath } from "../lookup.ts";
import { asInputError } from "../respond.ts";
import { signedErrorReply } from "./admit.ts";
import { answerCall } from "./answer.ts";
import { preflight, send } from "./send.ts";

export function newCall({ request: { method, headers }, publicUrl: url, root, env }: Exchange, resource: string): Call {
  const call: Call = { method, url, headers: Object.fromEntries(headers), body: NO_BYTES, resource };
  if (env.PUBLIC_URL) call.root = root;
  return call;
}

interface EndpointOptions {
  multipartEndpoint?: true;
  /** Gives the run to use if the call names no run. */
  fallbackRun?(): string | undefined;
}

/**
 * Serves one request to a mock endpoint. Even the mock's own errors are written in the service's protocol, so a SOAP
 * client gets a Fault.
 */
export async function serveCall(
  exchange: Exchange,
  service: Service,
  resource: string,
  options: EndpointOptions = {},
): Promise<Response> {
  const { request, context } = exchange;
  if (exchange.method === "GET" && service.type === "SOAP" && exchange.asksForWsdl) {
    return serveDocument(exchange, service, resource);
  }
  const preflightResponse = preflight(request);
  if (preflightResponse) return preflightResponse;

  const call = newCall(exchange, resource);
  if (options.multipartEndpoint) call.multipartEndpoint = true;
  try {
    let unreadable: InputError | undefined;
    try {
      call.body = await exchange.body.read();
      if (call.headers["content-encoding"]) call.body = await exchange.body.decompress(call.body);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      unreadable = error;
    }
    const answer = await answerCall(exchange, service, call, exchange.namedRun ?? options.fallbackRun?.(), unreadable);
    // Free the request's body before sending, because the reply may have a long delay.
    call.body = NO_BYTES;
    exchange.body.release();
    return await send(answer, request, context);
  } catch (error) {
    return send(
      { source: "error", reply: await signedErrorReply(service, asInputError(error), call) },
      request,
      context,
    );
  }
}

/** What follows the first `segments` segments of the path, exactly as it was sent. */
export function restOfPath({ path }: Exchange, segments: number): string {
  const rest = path.split("/").slice(segments + 1);
  return rest.length > 0 ? `/${rest.join("/")}` : "";
}

export const endpointRoutes: Route[] = [
  [
    "all",
    "/services/:type/:name/endpoint/*",
    async (exchange) => serveCall(exchange, await serviceInPath(exchange), restOfPath(exchange, 4)),
  ],
];

/** These must come after the classic API's routes and the contract routes, because they match those paths too. */
export const fallbackEndpointRoutes: Route[] = [
  [
    "all",
    "/services/:type/:name/multipart-endpoint/*",
    async (exchange) => {
      const service = await serviceInPath(exchange);
      if (!["POST", "PUT", "OPTIONS"].includes(exchange.method)) {
        throw new InputError("The multipart endpoint takes POST and PUT.", {
          status: 405,
          headers: { Allow: "POST, PUT" },
        });
      }
      return serveCall(exchange, service, restOfPath(exchange, 4), { multipartEndpoint: true });
    },
  ],
  [
    "all",
    "/services/:type/:name/*",
    async (exchange) => {
      const service = await serviceInPath(exchange);
      const resource = restOfPath(exchange, 3);
      if (service.type === "REST" || resource.length <= 1) return serveCall(exchange, service, resource);
      throw new InputError(
        `A SOAP service has nothing at ${resource}. Its endpoint is at /endpoint, and its WSDL at /wsdl.`,
        { status: 404 },
      );
    },
  ],
];

export const isForOwnRoutes = ({ path, skipsOwnRoutes }: Exchange): boolean => !skipsOwnRoutes && isOwnPath(path);

/**
 * Finds the service that has this request's path among its `paths`. For a service at "/", the context is not a prefix:
 * `/mock/a` is the resource `/mock/a`, unless the path also names a run.
 */
export function atExtraPath({ path, fullPath, hasRunInPath }: Exchange, catalog: Catalog) {
  const found = catalog.atPath(path);
  return found && (hasRunInPath || found.resource !== path) ? found : catalog.atPath(fullPath);
}

/** Serves a call to one of a service's own `paths`. */
export async function serveExtraPath(exchange: Exchange): Promise<Response | undefined> {
  const { env, path, fullPath } = exchange;
  if (isForOwnRoutes(exchange)) return undefined;
  const catalog = await currentCatalog(env);
  const found = atExtraPath(exchange, catalog);
  if (!found) {
    const meant = catalog.atContractAddress(path) ?? catalog.atContractAddress(fullPath);
    if (!meant) return undefined;
    const { entry, address } = meant;
    throw new InputError(
      `There is nothing at ${path}. The contract of "${entry.name}" has the address ${address}: to serve it there, ` +
        `add \`paths: ["${address}"]\` to its service.yaml. Its endpoint is ${linksOf("", entry).endpoint}.`,
      { status: 404 },
    );
  }
  const service = await openVersion(env, found.entry);
  return service && serveCall(exchange, service, found.resource);
}
