import { nextStamp } from "./clock.ts";
import type { Env } from "./env.ts";
import type { CallRequest } from "./operation/decide.ts";
import type { CallResult } from "./operation/operation-object.ts";
import { operationStub, retrying } from "./stubs.ts";

/** How far apart the Worker's clock and an object's may be. */
const CLOCK_SKEW_MICROSECONDS = 60_000_000;

let isolateId: string | undefined;
let sent = 0;

/** Hands a call to its operation object. Its key lets a retry find the first attempt's record instead of counting twice. */
export async function sendCall(
  env: Env,
  unkeyed: Omit<CallRequest, "key">,
): Promise<{ request: CallRequest; result: CallResult }> {
  isolateId ??= crypto.randomUUID().slice(0, 13);
  const request = { ...unkeyed, key: `${isolateId}.${++sent}` };
  const retriedSince = nextStamp() - CLOCK_SKEW_MICROSECONDS;
  const result = await retrying((attempt) =>
    operationStub(env, request.address).call(attempt ? { ...request, retriedSince } : request),
  );
  return { request, result };
}
