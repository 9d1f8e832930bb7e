import { nextStamp } from "./clock.ts";
import type { Env } from "./env.ts";
import type { CallRequest } from "./operation/decide.ts";
import type { CallResult } from "./operation/operation-object.ts";
import { operationName, operationStub, retrying } from "./stubs.ts";

// An RPC costs several times what the rest of a call does, so calls that reach one isolate together, for one object,
// share one. The first of them sends it, and the others wait on its promise. That relies on
// `handle_cross_request_promise_resolution`, which our compatibility date turns on.

/** How far apart the Worker's clock and an object's may be. */
const CLOCK_SKEW_MICROSECONDS = 60_000_000;
const MOST_GROUP_CALLS = 100;
const MOST_GROUP_BYTES = 1024 * 1024;
/** A call whose group has not answered by then goes on its own: the request that was sending it may have been ended. */
const GROUP_TIMEOUT_MS = 10_000;

interface Group {
  requests: CallRequest[];
  bytes: number;
  results: Promise<(CallResult | undefined)[]>;
}

const gathering = new Map<string, Group>();
let isolateId: string | undefined;
let sent = 0;

/** A call's key lets a second attempt find the first one's record, instead of counting twice. */
function deliver(
  env: Env,
  requests: CallRequest[],
  since: number,
  isRepeat: boolean,
): Promise<(CallResult | undefined)[]> {
  const { address } = requests[0] as CallRequest;
  return retrying((attempt) => operationStub(env, address).call(requests, isRepeat || attempt > 0 ? since : undefined));
}

function close(name: string, group: Group): void {
  if (gathering.get(name) === group) gathering.delete(name);
}

function lead(
  env: Env,
  context: ExecutionContext,
  name: string,
  request: CallRequest,
  since: number,
): Group["results"] {
  const requests = [request];
  const results = scheduler.wait(0).then(() => {
    close(name, group);
    return deliver(env, requests, since, false);
  });
  const group: Group = { requests, bytes: request.call.body.length, results };
  gathering.set(name, group);
  // The others' calls must go on if this one's client hangs up.
  context.waitUntil(results.catch(() => {}));
  return results;
}

function follow(name: string, group: Group, request: CallRequest): Promise<CallResult | undefined> {
  const index = group.requests.push(request) - 1;
  group.bytes += request.call.body.length;
  return new Promise((resolve, reject) => {
    // The timer also keeps workerd from ending a request that has no I/O of its own.
    const timer = setTimeout(() => {
      close(name, group);
      resolve(undefined);
    }, GROUP_TIMEOUT_MS);
    group.results.finally(() => clearTimeout(timer)).then((results) => resolve(results[index]), reject);
  });
}

/** Hands a call to its operation object. */
export async function sendCall(
  env: Env,
  context: ExecutionContext,
  unkeyed: Omit<CallRequest, "key">,
): Promise<{ request: CallRequest; result: CallResult }> {
  isolateId ??= crypto.randomUUID().slice(0, 13);
  const request = { ...unkeyed, key: `${isolateId}.${++sent}` };
  const since = nextStamp() - CLOCK_SKEW_MICROSECONDS;
  const name = operationName(request.address);
  const group = gathering.get(name);
  const fits =
    group && group.requests.length < MOST_GROUP_CALLS && group.bytes + request.call.body.length <= MOST_GROUP_BYTES;
  const result = fits ? await follow(name, group, request) : (await lead(env, context, name, request, since))[0];
  return { request, result: result ?? ((await deliver(env, [request], since, true))[0] as CallResult) };
}
