// A service at "/" shares its URLs with edgemock's own routes, so some of its stubs can never be reached there.

import type { JsonObject } from "../core/json.ts";
import type { Service } from "../protocols/service.ts";

/** The dashboard and the classic list of services. Only a GET goes to them. */
const OWN_PAGE = /^\/(services|edgemock\/(app\.js|app\.css|icon\.svg))?$/;
const IN_A_RUN = /^\/runs\/[^/]+\//;
const CONTEXT = /^\/mock(?=\/)/;

/** A warning if edgemock's own routes take the calls that this request pattern is for. */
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
