import { IttyRouter } from "itty-router";
import { InputError, isNotFound } from "./core/errors.ts";
import { apiRoutes, noSuchRoute } from "./routes/api/table.ts";
import { discoveryRoutes } from "./routes/classic/discovery.ts";
import { listingRoutes } from "./routes/classic/listings.ts";
import { setupRoutes } from "./routes/classic/setup.ts";
import { dashboardRoutes } from "./routes/dashboard.ts";
import { documentRoutes } from "./routes/documents.ts";
import { Exchange, type Route, type Routed } from "./routes/exchange.ts";
import { jsonFaceRoutes } from "./routes/json-face.ts";
import { localServerRoutes } from "./routes/local-server.ts";
import { endpointRoutes, fallbackEndpointRoutes, serveExtraPath } from "./routes/mock/endpoint.ts";
import { journalStray } from "./routes/mock/stray.ts";
import { problemResponse } from "./routes/respond.ts";
import { adminRoutes, serveAdminAtExtraPath } from "./routes/wiremock/routes.ts";
import { wmAopRoutes } from "./routes/wm-aop/routes.ts";
import type { Env } from "./state/env.ts";
import { withMemoryObjects } from "./state/hosts/memory.ts";

export {
  DurableCatalog as CatalogObject,
  DurableOperation as OperationObject,
  DurableRun as RunObject,
} from "./state/hosts/durable-objects.ts";

const serveAtExtraPath = async (exchange: Exchange) =>
  (await serveAdminAtExtraPath(exchange)) ?? serveExtraPath(exchange);

/** The router tries these routes in order, until a handler returns a response. */
const routes: Route[] = [
  ...adminRoutes,
  ...endpointRoutes,
  ...apiRoutes,
  ...localServerRoutes,
  ...setupRoutes,
  ...listingRoutes,
  ...discoveryRoutes,
  ...documentRoutes,
  ...jsonFaceRoutes,
  ...fallbackEndpointRoutes,
  ...dashboardRoutes,
  ...wmAopRoutes,
  ["all", "*", serveAtExtraPath],
];

function routerOf(table: Route[]) {
  const router = IttyRouter<Routed>();
  for (const [method, path, handler] of table) router[method](path, handler);
  return router;
}

const router = routerOf(routes);
/** Used when `skipsOwnRoutes` is set, so that edgemock's own routes cannot hide a path of the service at "/". */
const rootRouter = routerOf([...localServerRoutes, ["all", "*", serveAtExtraPath]]);

async function route(exchange: Exchange): Promise<Response | undefined> {
  try {
    return await (exchange.skipsOwnRoutes ? rootRouter : router).fetch(exchange);
  } catch (error) {
    // A mocked API may have a path such as /services/oauth2/token. It looks like one of edgemock's own routes but names
    // no service, so it is looked up in the services' `paths` before the 404 is sent.
    const response = isNotFound(error) && exchange.path.startsWith("/services/") && (await serveAtExtraPath(exchange));
    if (response) return response;
    throw error;
  }
}

async function serve(exchange: Exchange): Promise<Response> {
  try {
    const response = await route(exchange);
    if (response) return response;
    throw noSuchRoute(exchange);
  } catch (error) {
    if (error instanceof InputError) await journalStray(exchange, error);
    throw error;
  } finally {
    exchange.body.release();
  }
}

async function handle(request: Request, env: Env, context: ExecutionContext): Promise<Response> {
  // A deployed Worker always has its Durable Objects bound, so `LOCAL_MEMORY` cannot move its state into memory.
  const bindings = env.LOCAL_MEMORY && !env.RUNS ? withMemoryObjects(env) : env;
  try {
    return await serve(new Exchange(request, bindings, context));
  } catch (error) {
    return problemResponse(error);
  }
}

export default { fetch: handle } satisfies ExportedHandler<Env>;

/** The local server ends TLS in Node, and passes those requests on to this entry point as plain HTTP. */
export const BehindTls = {
  fetch: (request, env, context) => handle(new Request(request.url.replace(/^http:/, "https:"), request), env, context),
} satisfies ExportedHandler<Env>;
