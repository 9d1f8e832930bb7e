import * as z from "zod";
import { didYouMean, InputError } from "../../core/errors.ts";
import { VERSION } from "../../core/version.ts";
import type { Exchange, Route } from "../exchange.ts";
import { authoringRoutes } from "./authoring.ts";
import { callRoutes } from "./calls.ts";
import { claimRoutes } from "./claims.ts";
import { cleanRoutes } from "./clean.ts";
import { coverageRoutes } from "./coverage.ts";
import { itemRoutes } from "./items.ts";
import { describeApi } from "./openapi.ts";
import { type ApiRoute, apiRoute, toRoute } from "./route.ts";
import { ruleRoutes } from "./rules.ts";
import { runRoutes } from "./runs.ts";
import { serviceFileRoutes } from "./service-files.ts";
import { serviceRuleRoutes } from "./service-rules.ts";
import { serviceRoutes } from "./services.ts";
import { verifyRoute } from "./verify.ts";
import { webhookRoutes } from "./webhooks.ts";

export const API: ApiRoute[] = [
  apiRoute({
    operationId: "getHealth",
    method: "get",
    path: "/api/health",
    summary: "Check that the mock is up",
    isPublic: true,
    result: z.object({ status: z.literal("ok"), version: z.string() }),
    handle: () => ({ status: "ok", version: VERSION }),
  }),
  apiRoute({
    operationId: "getOpenApi",
    method: "get",
    path: "/api/openapi.json",
    summary: "Get this OpenAPI description of the API",
    handle: ({ exchange }) => describeApi(API, exchange.root),
  }),
  ...serviceRoutes,
  ...serviceFileRoutes,
  ...serviceRuleRoutes,
  ...runRoutes,
  ...claimRoutes,
  ...itemRoutes,
  ...ruleRoutes,
  ...callRoutes,
  ...webhookRoutes,
  verifyRoute,
  ...cleanRoutes,
  ...coverageRoutes,
  ...authoringRoutes,
];

export const apiRoutes: Route[] = API.map(toRoute);

/** The error for a request that matched no route. */
export function noSuchRoute({ method, path }: Exchange): InputError {
  const fits = (route: ApiRoute) => new RegExp(`^${route.path.replace(/\{\w+\}/g, "[^/]+")}/?$`).test(path);
  const allowed = API.filter(fits)
    .map((route) => route.method.toUpperCase())
    .join(", ");
  if (allowed)
    return new InputError(`${path} takes ${allowed}, not ${method}.`, { status: 405, headers: { Allow: allowed } });
  const known = path.startsWith("/api/")
    ? API.map((route) => route.path)
    : ["/services/SOAP/{name}/endpoint", "/services/REST/{name}/endpoint", "/api/services"];
  return new InputError(`There is nothing at ${path}.${didYouMean(path, known)}`, { status: 404 });
}
