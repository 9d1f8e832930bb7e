import { sizeOf } from "../../core/size.ts";
import type { Answer } from "../../rules/answer.ts";
import { knownVersion } from "../catalog/versions.ts";
import { nextStamp } from "../clock.ts";
import { recentResults } from "../isolate.ts";
import { RPC_BYTES } from "../rpc.ts";
import { Borrowed } from "./borrowed.ts";
import type { CallRequest, CallResult, CallResults, Settlement } from "./call-request.ts";
import { countAnswer } from "./counters.ts";
import { type Decision, decide } from "./decide.ts";
import { type Context, isNeed, type Need, type Outcome } from "./needs.ts";
import type { OperationState } from "./operation-state.ts";
import { hasWebhooks, planWebhooks, storeWebhooks } from "./plan-webhooks.ts";

/** Once a group's replies take this much, the rest of its calls are left for another request. */
const FULL_ANSWER_BYTES = 8 * 1024 * 1024;
/** How far back the first attempt of a call that is sent again is looked for. */
const RETRY_WINDOW_MICROSECONDS = 120_000_000;

/** Any attempt may be the second to arrive, because a first attempt can be overtaken by its own retry. */
function earlierResult(state: OperationState, { key, seen }: CallRequest): CallResult | undefined {
  const since = Math.max(seen, Date.now() * 1000 - RETRY_WINDOW_MICROSECONDS);
  const mayHave = state.journal.mayHave(key, since);
  if (mayHave) state.commit();
  const entry = mayHave && state.journal.find(key, since);
  if (!entry) return recentResults.get(key)?.result as CallResult | undefined;
  return entry.answer ? { answer: entry.answer } : { stamp: entry.stamp, relayed: entry.relayed };
}

async function recordCall(
  state: OperationState,
  request: CallRequest,
  borrowed: Borrowed | undefined,
): Promise<CallResult | Need> {
  const { key, seen, call, refusal } = request;
  const { journal, queue, membership } = state;
  let decision: Decision = { answer: refusal?.answer };
  if (!refusal) {
    const service = knownVersion(request.hash);
    if (!service) return { needs: "version" };
    const queued = queue.get(journal.counters.number + 1);
    const decided = await decide(state, service, request, { queued }, borrowed);
    if (isNeed(decided)) return decided;
    decision = decided;
  }
  const { answer: chosen, data, nearest, relayed } = decision;
  const plan =
    chosen && hasWebhooks(call, chosen) ? await planWebhooks(state, request.address, call, chosen) : undefined;
  const answer = plan?.answer ?? chosen;
  if (!refusal) journal.counters.number++;
  const stamp = nextStamp(Math.max(journal.head, membership.place?.sealed ?? 0, seen));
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

/** Takes a group's calls in order, up to the first that needs something. Only for the first of all is that the outcome. */
export async function recordCalls(
  state: OperationState,
  requests: CallRequest[],
  { lock }: Context,
): Promise<Outcome<CallResults>> {
  const borrowed = lock && new Borrowed(state.store, lock);
  const results: CallResults = [];
  let bytes = 0;
  try {
    for (const request of requests) {
      const earlier = earlierResult(state, request);
      const result = earlier ?? (await recordCall(state, request, borrowed));
      if (isNeed(result)) {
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
  { stamp, given, data }: Settlement,
  { lock }: Context,
): Promise<Outcome<Answer>> {
  const { journal } = state;
  const borrowed = lock && new Borrowed(state.store, lock);
  state.commit();
  const entry = journal.find(request.key, stamp - 1);
  // The operation was reset while the upstream was answering, or this is a retry.
  if (!entry || entry.answer) return { served: entry?.answer ?? given, variables: borrowed?.changed };
  const service = knownVersion(request.hash);
  if (!service) return { needs: "version" };
  const { call } = journal.withRequest(entry);
  const decision = await decide(state, service, { ...request, call }, { given, data }, borrowed);
  if (isNeed(decision)) return decision;
  const { answer: chosen = given } = decision;
  const plan = hasWebhooks(call, chosen) ? await planWebhooks(state, request.address, call, chosen) : undefined;
  const answer = plan?.answer ?? chosen;
  countAnswer(journal.counters, chosen);
  if (plan?.webhooks.length) storeWebhooks(state, stamp, plan.webhooks);
  if (borrowed?.isSaved === false) borrowed.save();
  journal.settle(stamp, answer);
  return { served: answer, variables: borrowed?.changed };
}
