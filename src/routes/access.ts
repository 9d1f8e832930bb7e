// Access control. Anyone may call a mock endpoint, but a control request (one that sets up or reads a run or a service)
// needs the admin token or the run's own token, unless access is open.
import { hmac } from "@noble/hashes/hmac.js";
import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex } from "@noble/hashes/utils.js";
import { basicCredentials } from "../calls/credentials.ts";
import { toUtf8 } from "../core/bytes.ts";
import { InputError } from "../core/errors.ts";
import { adminToken, type Env, isOn } from "../state/env.ts";
import { RunHandle } from "../state/run/run-handle.ts";
import type { Exchange } from "./exchange.ts";

const RUN_TOKEN = /^em~([\w.-]{1,64})~([0-9a-f]{16})~[0-9a-f]{32}$/;
const LOOPBACK = /^(localhost|.+\.localhost|127(\.\d+){3}|\[::1\])$/;

/** Whether access is open: control requests need no token, and any call may open a run. */
export const isOpen = (env: Env): boolean => !adminToken(env) && isOn(env.OPEN_ACCESS);

/** A run's token is signed. So the Worker can tell another run's token from an invalid one without reading storage. */
export function runToken(env: Env, run: string, nonce: string): string {
  const signature = bytesToHex(hmac(sha256, toUtf8(adminToken(env) ?? ""), toUtf8(`${run}~${nonce}`))).slice(0, 32);
  return `em~${run}~${nonce}~${signature}`;
}

const isSame = (a: string, b: string) => crypto.subtle.timingSafeEqual(sha256(toUtf8(a)), sha256(toUtf8(b)));

const tokenIn = (authorization: string) =>
  /^Bearer\s+(.+?)\s*$/i.exec(authorization)?.[1] ?? basicCredentials(authorization)?.password;

/**
 * Refuses a request that a page on another site made the browser send (CSRF). With `checksHost`, a local server also
 * refuses host names that it does not know, which stops DNS rebinding.
 */
export function checkSameSite({ request, origin, root, env }: Exchange, checksHost: boolean): void {
  const forbid = (reason: string) =>
    new InputError(`${reason} Start the server with --token to control it from elsewhere.`, { status: 403 });
  const sender = request.headers.get("origin");
  if (
    (sender !== null && sender !== origin && sender !== new URL(root).origin) ||
    /cross-site|same-site/.test(request.headers.get("sec-fetch-site") ?? "")
  ) {
    throw forbid(`A page at ${sender ?? "another site"} may not control this mock.`);
  }
  const { hostname } = new URL(origin);
  if (
    checksHost &&
    env.LOCAL_HOSTS !== undefined &&
    !LOOPBACK.test(hostname) &&
    !env.LOCAL_HOSTS.split(",").includes(hostname)
  ) {
    throw forbid(`The host "${hostname}" is not this machine's loopback address.`);
  }
}

/** Throws unless the request may control `run`. Without `run`, the request must be allowed to control everything. */
export async function authorise(exchange: Exchange, run?: string, tokenInQuery?: string): Promise<void> {
  const { env, request } = exchange;
  const admin = adminToken(env);
  if (!admin) {
    if (isOpen(env)) return checkSameSite(exchange, true);
    throw new InputError(
      "The control API is closed until it has an admin token. Set one: npx wrangler secret put ADMIN_TOKEN --env NAME",
      { status: 503 },
    );
  }
  const authorization = request.headers.get("authorization") ?? "";
  // A browser resends Basic credentials by itself, even in a request that another site's page makes.
  if (/^Basic/i.test(authorization)) checkSameSite(exchange, false);
  const token = tokenIn(authorization) ?? tokenInQuery;
  if (token && isSame(token, admin)) return;

  const [, owner, nonce = ""] = RUN_TOKEN.exec(token ?? "") ?? [];
  if (token && owner && isSame(token, runToken(env, owner, nonce))) {
    if (owner !== run) throw new InputError(`This token works only for the run "${owner}".`, { status: 403 });
    if (nonce === (await new RunHandle(env, owner).nonce())) return;
  }
  // Clients of the classic API send Basic credentials only after a Basic challenge. `/api` challenges for Bearer
  // instead, so that the dashboard does not make the browser show its login dialog.
  const headers = { "WWW-Authenticate": `${exchange.path.startsWith("/api/") ? "Bearer" : "Basic"} realm="edgemock"` };
  const cause = token ? "The token is wrong, or its run has ended." : "This request needs a token.";
  throw new InputError(`${cause} Send ADMIN_TOKEN or the run's token as a Bearer token or the Basic password.`, {
    status: 401,
    headers,
  });
}

/** Like `authorise`, but returns false instead of throwing. It is for responses that show more to some callers. */
export async function mayControl(exchange: Exchange, run?: string): Promise<boolean> {
  try {
    await authorise(exchange, run);
    return true;
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}
