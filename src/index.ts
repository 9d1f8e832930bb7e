import { IttyRouter } from "itty-router";
import { InputError } from "./core/errors.ts";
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

/** In the order in which they are tried. */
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
  ["all", "*", serveAdminAtExtraPath],
  ["all", "*", serveExtraPath],
];

const router = IttyRouter<Routed>();
for (const [method, path, handler] of routes) router[method](path, handler);

async function serve(exchange: Exchange): Promise<Response> {
  try {
    const response = await router.fetch(exchange);
    if (response) return response;
    throw noSuchRoute(exchange);
  } catch (error) {
    if (error instanceof InputError) await journalStray(exchange, error);
    throw error;
  } finally {
    exchange.body.release();
  }
}

export default {
  async fetch(given, env, context) {
    const request = env.LOCAL_HTTPS ? new Request(given.url.replace(/^http:/, "https:"), given) : given;
    // A deployed Worker has its Durable Objects bound, so no setting can put its state in memory.
    const bindings = env.LOCAL_MEMORY && !env.RUNS ? withMemoryObjects(env) : env;
    try {
      return await serve(new Exchange(request, bindings, context));
    } catch (error) {
      return problemResponse(error);
    }
  },
} satisfies ExportedHandler<Env>;
