// Every request that leaves the mock goes through this file: to upstreams, callouts and webhook receivers.
import type { Call } from "../../calls/call.ts";
import { InputError } from "../../core/errors.ts";
import { escapeRegex } from "../../core/regex.ts";
import type { Env } from "../env.ts";

const MOST_REDIRECTS = 5;

/** Counts how many of the mock's own requests led to this request, so that a mock cannot call itself for ever. */
export const HOPS_HEADER = "x-mock-hops";

export const hopsOf = ({ headers }: Call): number => Math.max(Number.parseInt(headers[HOPS_HEADER] ?? "", 10) || 0, 0);

/** If Cloudflare cannot reach a server, `fetch` does not throw. It returns a response with one of these statuses. */
const UNREACHABLE: Record<number, string> = {
  520: "it sent no valid response",
  521: "it refused the connection",
  522: "the connection timed out",
  523: "there is no route to it",
  524: "it did not answer in time",
  525: "the TLS handshake failed",
  526: "its certificate is not trusted",
  530: "its name could not be resolved",
};

async function checkReached(response: Response, { origin }: URL): Promise<void> {
  const cause = UNREACHABLE[response.status];
  if (!cause || !/^cloudflare$/i.test(response.headers.get("server") ?? "cloudflare")) return;
  await response.body?.cancel();
  const remedy = "It must be public, with a trusted certificate.";
  throw new Error(`Cloudflare could not reach ${origin}: ${cause} (${response.status}). ${remedy}`);
}

const originOf = (url: string) => (/^https?:/i.test(url) && URL.canParse(url) ? new URL(url).origin : undefined);

const fitsHost = (pattern: string, { hostname }: URL) =>
  new RegExp(`^${pattern.split("*").map(escapeRegex).join(".*")}$`, "i").test(hostname);

export function isAllowed({ ALLOWED_UPSTREAMS = "", LOCAL_UPSTREAM_HOSTS }: Env, url: string): boolean {
  const origin = originOf(url);
  if (origin === undefined) return false;
  if (LOCAL_UPSTREAM_HOSTS?.split(",").some((pattern) => fitsHost(pattern, new URL(origin)))) return true;
  const listed = [ALLOWED_UPSTREAMS].flat().flatMap((entry) => entry.split(/[\s,]+/));
  return listed.some((entry) => originOf(entry) === origin);
}

export function checkAllowed(env: Env, url: string, status = 502): void {
  if (isAllowed(env, url)) return;
  const origin = originOf(url);
  const message = origin
    ? `${origin} is not in ALLOWED_UPSTREAMS. Add it there, or locally pass --allow-upstream ${origin}.`
    : `"${url.slice(0, 200)}" is no http or https URL.`;
  throw new InputError(message, { status });
}

/** Fetches from allowed origins only, checking each redirect. With `redirect: "manual"`, it follows none. */
export async function fetchAllowed(
  env: Env,
  start: string,
  given: RequestInit & { headers: Headers },
): Promise<Response> {
  let url = new URL(start);
  let init = given;
  for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
    checkAllowed(env, url.href);
    // Cloudflare would otherwise answer a GET from its cache, and give one run the reply that another run got.
    const response = await fetch(url, { ...init, redirect: "manual", cache: "no-store" });
    await checkReached(response, url);
    const location = response.headers.get("location");
    if (location === null || given.redirect === "manual" || ![301, 302, 303, 307, 308].includes(response.status))
      return response;
    await response.body?.cancel();
    const next = new URL(location, url);
    if (next.origin !== url.origin) for (const name of ["authorization", "cookie"]) init.headers.delete(name);
    if (response.status === 303) init = { ...init, method: "GET", body: null };
    url = next;
  }
  throw new InputError(`It redirected more than ${MOST_REDIRECTS} times.`, { status: 502 });
}
