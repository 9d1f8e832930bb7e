// The one way out of the mock, for upstreams, callouts and webhooks.
import { InputError } from "../../core/errors.ts";
import type { Env } from "../env.ts";

const MOST_REDIRECTS = 5;

const originOf = (url: string) => (/^https?:/i.test(url) && URL.canParse(url) ? new URL(url).origin : undefined);

export function isAllowed({ ALLOWED_UPSTREAMS = "" }: Env, url: string): boolean {
  const origin = originOf(url);
  const listed = [ALLOWED_UPSTREAMS].flat().flatMap((entry) => entry.split(/[\s,]+/));
  return origin !== undefined && listed.some((entry) => originOf(entry) === origin);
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
