// A service at "/" shares its URLs with edgemock's own routes, so some of its stubs can never be reached there.

import type { JsonObject } from "../core/json.ts";
import type { Service } from "../protocols/service.ts";

/** The paths of the dashboard and of the classic list of services. edgemock answers only a GET at these paths. */
const OWN_PAGE = /^\/(services|edgemock\/(app\.js|app\.css|icon\.svg))?$/;
const IN_A_RUN = /^\/runs\/[^/]+\//;
/** The default `APP_CONTEXT`, a path that may precede any of edgemock's URLs. */
const CONTEXT = /^\/mock(?=\/)/;

/** Returns a warning if edgemock's own routes would answer the calls that this request pattern is meant to match. */
export function hiddenStubWarning(
  { url, urlPath, urlPattern, urlPathPattern, urlPathTemplate, method }: JsonObject,
  { paths, preset }: Service,
  isOwnPath: (path: string) => boolean,
): string | undefined {
  const path = String(url ?? urlPath ?? urlPattern ?? urlPathPattern ?? urlPathTemplate).replace(/^\^|\?.*/g, "");
  const route = path.replace(CONTEXT, "");
  const isOwn = isOwnPath(route) || (OWN_PAGE.test(route) && (method === "GET" || method === "ANY"));
  const comesFirst = preset?.precedesOwnRoutes && route === path && !IN_A_RUN.test(path);
  if (!paths.includes("") || !isOwn || comesFirst) return undefined;
  return `At "/", edgemock itself answers this URL, ${path}. Call the stub below the service's endpoint.`;
}
