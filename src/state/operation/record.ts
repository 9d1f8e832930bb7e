// Answering calls and journaling them. Both functions are called in a turn, in an object that has its seat.
import type { Json } from "../../core/json.ts";
import { sizeOf } from "../../core/size.ts";
import type { Answer } from "../../rules/answer.ts";
import { knownVersion } from "../catalog/versions.ts";
import { nextStamp } from "../clock.ts";
import { recentResults } from "../isolate.ts";
import { RPC_BYTES } from "../rpc.ts";
import { Borrowed } from "./borrowed.ts";
import type { CallRequest, CallResult, CallResults } from "./call-request.ts";
import { countAnswer } from "./counters.ts";
import { type Decision, decide } from "./decide.ts";
import { type Detour, isDetour, type Outcome, type Pass } from "./errand.ts";
import type { OperationState } from "./operation-state.ts";
import { hasWebhooks, planWebhooks, storeWebhooks } from "./plan-webhooks.ts";

/** Once a group's replies take this much, the rest of its calls are left for another request. */
const FULL_ANSWER_BYTES = 8 * 1024 * 1024;
/** How far back the first attempt of a call that is sent again is looked for. */
const RETRY_WINDOW_MICROSECONDS = 120_000_000;

function earlierResult(state: OperationState, key: string): CallResult | undefined {
  state.commit();
  const entry = state.journal.find(key, Date.now() * 1000 - RETRY_WINDOW_MICROSECONDS);
  if (!entry) return recentResults.get(key)?.result as CallResult | undefined;
  return entry.answer ? { answer: entry.answer } : { stamp: entry.stamp, relayed: entry.relayed };
}

async function recordCall(
  state: OperationState,
  request: CallRequest,
  seen: number,
  borrowed: Borrowed | undefined,
): Promise<CallResult | Detour> {
  const { key, call, refusal } = request;
  const { journal, queue, membership } = state;
  let decision: Decision = { answer: refusal?.answer };
  if (!refusal) {
    const service = knownVersion(request.hash);
    if (!service) return { needs: "version" };
    const queued = queue.get(journal.counters.number + 1);
    const decided = await decide(state, service, request, { queued }, borrowed);
    if (isDetour(decided)) return decided;
    decision = decided;
  }
  const { answer: chosen, data, nearest, relayed } = decision;
  const plan =
    chosen && hasWebhooks(call, chosen) ? await planWebhooks(state, request.address, call, chosen) : undefined;
  const answer = plan?.answer ?? chosen;
  if (!refusal) journal.counters.number++;
  const stamp = nextStamp(Math.max(journal.head, membership.seat?.sealed ?? 0, seen));
  const webhookBytes = plan?.webhooks.length ? storeWebhooks(state, stamp, plan.webhooks) : undefined;
  journal.add({ stamp, key, call, answer, hint: refusal?.hint, nearest, relayed, webhookBytes });
  if (chosen) countAnswer(journal.counters, chosen);
  if (borrowed?.isSaved === false || webhookBytes) {
    // With no await between them, these are one transaction.
    if (borrowed?.isSaved === false) borrowed.save();
    state.commit();
  }
  return answer ? { answer } : { stamp, data, relayed };
}

/** Takes a group's calls in order, up to the first that needs a detour. Only for the first of all is that the outcome. */
export async function recordCalls(
  state: OperationState,
  requests: CallRequest[],
  isRepeat: boolean,
  { seen = 0, loan }: Pass,
): Promise<Outcome<CallResults>> {
  const borrowed = loan && new Borrowed(state.store, loan);
  const results: CallResults = [];
  let bytes = 0;
  try {
    for (const request of requests) {
      const earlier = isRepeat ? earlierResult(state, request.key) : undefined;
      const result = earlier ?? (await recordCall(state, request, seen, borrowed));
      if (isDetour(result)) {
        if (results.length === 0) return result;
        break;
      }
      bytes += sizeOf(result);
      results.push(bytes > RPC_BYTES && results.length > 0 ? null : result);
      if (bytes > FULL_ANSWER_BYTES) break;
    }
  } finally {
    state.commitSoon();
  }
  return { served: results, variables: borrowed?.changed };
}

/** Takes what an upstream or callout answered to a journaled call, and gives the answer to send. */
export async function settleCall(
  state: OperationState,
  request: CallRequest,
  { stamp, given, data }: { stamp: number; given: Answer; data: Json | undefined },
  { loan }: Pass,
): Promise<Outcome<Answer>> {
  const { journal } = state;
  const borrowed = loan && new Borrowed(state.store, loan);
  state.commit();
  const entry = journal.find(request.key, stamp - 1);
  // The operation was reset while the upstream was answering, or this is a retry.
  if (!entry || entry.answer) return { served: entry?.answer ?? given, variables: borrowed?.changed };
  const service = knownVersion(request.hash);
  if (!service) return { needs: "version" };
  const { call } = journal.withRequest(entry);
  const decision = await decide(state, service, { ...request, call }, { given, data }, borrowed);
  if (isDetour(decision)) return decision;
  const { answer: chosen = given } = decision;
  const plan = hasWebhooks(call, chosen) ? await planWebhooks(state, request.address, call, chosen) : undefined;
  const answer = plan?.answer ?? chosen;
  countAnswer(journal.counters, chosen);
  if (plan?.webhooks.length) storeWebhooks(state, stamp, plan.webhooks);
  if (borrowed?.isSaved === false) borrowed.save();
  journal.settle(stamp, answer);
  return { served: answer, variables: borrowed?.changed };
}
