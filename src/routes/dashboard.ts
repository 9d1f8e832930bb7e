import type { Exchange, Route } from "./exchange.ts";

/** Style attributes are allowed because Chromium writes them itself when text is replaced in the rule editor. */
const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; style-src-attr 'unsafe-inline'; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

const FILES: Record<string, [asset: string, contentType: string]> = {
  "/": ["index.html", "text/html; charset=utf-8"],
  "/edgemock/app.js": ["app.js", "text/javascript; charset=utf-8"],
  "/edgemock/app.css": ["app.css", "text/css; charset=utf-8"],
  "/edgemock/icon.svg": ["icon.svg", "image/svg+xml"],
};

/** The dashboard's files hold no data, so they need no token. */
async function serveAsset(
  { env, origin }: Exchange,
  asset: string,
  contentType: string,
): Promise<Response | undefined> {
  const response = await env.ASSETS?.fetch(`${origin}/${asset}`);
  if (!response?.ok) return undefined;
  const headers = {
    "Content-Type": contentType,
    "Content-Security-Policy": POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
  };
  return new Response(response.body, { headers });
}

export const dashboardRoutes: Route[] = Object.entries(FILES).map(([path, [asset, type]]) => [
  "get",
  path,
  // `/?wsdl` asks for the WSDL of the service at "/", and not for the dashboard.
  (exchange) => (exchange.asksForWsdl ? undefined : serveAsset(exchange, asset, type)),
]);
