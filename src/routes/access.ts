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

/** Whether control needs no token, and any call may open a run. */
export const isOpen = (env: Env): boolean => !adminToken(env) && isOn(env.OPEN_ACCESS);

/** Signed, so that another run's token is told from a wrong one without touching storage. */
export function runToken(env: Env, run: string, nonce: string): string {
  const signature = bytesToHex(hmac(sha256, toUtf8(adminToken(env) ?? ""), toUtf8(`${run}~${nonce}`))).slice(0, 32);
  return `em~${run}~${nonce}~${signature}`;
}

const isSame = (a: string, b: string) => crypto.subtle.timingSafeEqual(sha256(toUtf8(a)), sha256(toUtf8(b)));

const tokenIn = (authorization: string) =>
  /^Bearer\s+(.+?)\s*$/i.exec(authorization)?.[1] ?? basicCredentials(authorization)?.password;

/** Refuses what another site's page, or a DNS name rebound to this machine, could make a browser send. */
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

/** Throws unless the request may control `run`; or with no run, the whole mock. */
export async function authorise(exchange: Exchange, run?: string, tokenInQuery?: string): Promise<void> {
  const { env, request } = exchange;
  const admin = adminToken(env);
  if (!admin) {
    if (isOpen(env)) return checkSameSite(exchange, true);
    throw new InputError(
      "Control is closed until this deployment has a token. Set one: npx wrangler secret put ADMIN_TOKEN --env NAME",
      { status: 503 },
    );
  }
  const authorization = request.headers.get("authorization") ?? "";
  // A browser repeats Basic credentials on its own.
  if (/^Basic/i.test(authorization)) checkSameSite(exchange, false);
  const token = tokenIn(authorization) ?? tokenInQuery;
  if (token && isSame(token, admin)) return;

  const [, owner, nonce = ""] = RUN_TOKEN.exec(token ?? "") ?? [];
  if (token && owner && isSame(token, runToken(env, owner, nonce))) {
    if (owner !== run) throw new InputError(`This token is for the run "${owner}" alone.`, { status: 403 });
    if (nonce === (await new RunHandle(env, owner).nonce())) return;
  }
  // Classic clients send Basic credentials only when challenged for them; the dashboard must not raise that dialog.
  const headers = { "WWW-Authenticate": `${exchange.path.startsWith("/api/") ? "Bearer" : "Basic"} realm="edgemock"` };
  const cause = token ? "The token is wrong, or its run has ended." : "This needs a token.";
  throw new InputError(`${cause} Send ADMIN_TOKEN or the run's token as a Bearer token or the Basic password.`, {
    status: 401,
    headers,
  });
}

/** Whether `authorise` passes, for an answer that shows more to some. */
export async function mayControl(exchange: Exchange, run?: string): Promise<boolean> {
  try {
    await authorise(exchange, run);
    return true;
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}
