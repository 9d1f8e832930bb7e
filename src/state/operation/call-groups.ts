// An RPC costs several times as much as the rest of a call. So calls that reach one isolate together, and are for the
// same object, share one RPC. The first call's request sends the RPC, and the other requests await its promise. That
// relies on `handle_cross_request_promise_resolution`, which our compatibility date turns on.

import { waitUntil } from "cloudflare:workers";
import type { Service } from "../../protocols/service.ts";
import { operationName } from "../address.ts";
import { isRecent } from "../clock.ts";
import type { Env } from "../env.ts";
import { within } from "../retry.ts";
import type { CallRequest, CallResult, CallResults } from "./call-request.ts";
import { dispatch } from "./dispatch.ts";

const MOST_GROUP_CALLS = 100;
const MOST_GROUP_BYTES = 1024 * 1024;
/** If a group gets no answer in this time, a call is sent alone. The group's sending request may have been ended. */
const GROUP_TIMEOUT_MS = 10_000;
/** Gathering a group costs a timer, so calls are grouped only if two calls have overlapped within this time. */
const BUSY_MS = 1000;

interface Group {
  requests: CallRequest[];
  bytes: number;
  results: Promise<CallResults>;
}

const gathering = new Map<string, Group>();
/**
 * How many RPCs are in flight. If the runtime ends a request midway, the count stays too high. The only harm is that
 * calls then wait for a timer needlessly.
 */
let inFlight = 0;
/** When a call last arrived while an RPC was in flight. */
let overlappedAt = Number.NEGATIVE_INFINITY;

async function send(env: Env, service: Service | undefined, requests: CallRequest[]): Promise<CallResults> {
  const { address, opensRun, shared } = requests[0] as CallRequest;
  const isUnlisted = service?.takesAnyOperation && !service.operations.some(({ id }) => id === address.operation);
  const isInvented = isUnlisted && address.operation !== null && !shared;
  const values = [requests];
  inFlight++;
  try {
    return await dispatch(env, {
      address,
      method: "call",
      values,
      opensRun,
      service,
      isInvented,
      startsAtRun: isInvented,
    });
  } finally {
    inFlight--;
  }
}

function close(name: string, group: Group): void {
  if (gathering.get(name) === group) gathering.delete(name);
}

const bytesOf = ({ call, refusal }: CallRequest) => call.body.length + (refusal?.answer.reply.body.length ?? 0);

function startGroup(env: Env, service: Service | undefined, name: string, request: CallRequest): Promise<CallResults> {
  const requests = [request];
  const results = scheduler.wait(0).then(() => {
    close(name, group);
    return send(env, service, requests);
  });
  const group: Group = { requests, bytes: bytesOf(request), results };
  gathering.set(name, group);
  // The group's other calls must continue even if this request's client disconnects.
  waitUntil(results.then(ignore, ignore));
  return results;
}

const ignore = () => {};

/** Hands a call to its operation object. */
export async function sendCall(env: Env, service: Service | undefined, request: CallRequest): Promise<CallResult> {
  const { address, hash, opensRun, shared } = request;
  if (inFlight > 0) overlappedAt = Date.now();
  // A call that needs the rules of `all` is never grouped. The object decides a group's calls one by one, so each call
  // would wait for the previous call's request to `all`.
  if (shared || !isRecent(overlappedAt, BUSY_MS)) return (await send(env, service, [request]))[0] as CallResult;
  const name = `${hash}${opensRun}${operationName(address)}`;
  const group = gathering.get(name);
  const bytes = bytesOf(request);
  if (!group || group.requests.length >= MOST_GROUP_CALLS || group.bytes + bytes > MOST_GROUP_BYTES)
    return (await startGroup(env, service, name, request))[0] as CallResult;

  const index = group.requests.push(request) - 1;
  group.bytes += bytes;
  const results = await within(group.results, GROUP_TIMEOUT_MS);
  close(name, group);
  // A call with no result is sent again under the same key. It may already be recorded even if the answer leaves it
  // out, because the group's RPC may have been sent twice.
  return results?.[index] ?? ((await send(env, service, [request]))[0] as CallResult);
}
