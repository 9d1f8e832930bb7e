import { LIMITS } from "../../core/limits.ts";
import { sizeOf } from "../../core/size.ts";
import type { Answer } from "../../rules/answer.ts";
import { knownVersion } from "../catalog/versions.ts";
import { nextStamp } from "../clock.ts";
import { isOn } from "../env.ts";
import { recentResults } from "../isolate.ts";
import { RPC_BYTES } from "../rpc.ts";
import type { Answered, CallRequest, CallResult, CallResults, Settlement } from "./call-request.ts";
import { countAnswer, countHits } from "./counters.ts";
import { type DecisionToStore, decide, NEEDS_OWN_TURN } from "./decide.ts";
import { logViolations } from "./log-violations.ts";
import { type Context, type GivenVariables, isNeed, type Need, type Outcome } from "./needs.ts";
import type { OperationState } from "./operation-state.ts";
import { needsPlan, planAnswer, storeWebhooks } from "./plan-webhooks.ts";

/** Once a group's replies take this much, the rest of its calls are left for another request. */
const FULL_ANSWER_BYTES = 8 * 1024 * 1024;
/** How far back in the journal the object looks for the first attempt of a retried call. */
const RETRY_WINDOW_MICROSECONDS = 120_000_000;

const answered = (answer: Answer, stamp: number, webhooks: unknown): Answered => ({
  answer,
  releases: webhooks ? stamp : undefined,
  stamp: answer.claims && stamp,
});

/**
 * Finds the result of another attempt with the same key. Every attempt is checked, because a retry can arrive before
 * the first attempt does.
 */
function earlierResult(state: OperationState, { key, seen }: CallRequest): CallResult | undefined {
  const since = Math.max(seen, Date.now() * 1000 - RETRY_WINDOW_MICROSECONDS);
  const mayHave = state.journal.mayHave(key, since);
  if (mayHave) state.commit();
  const entry = mayHave && state.journal.find(key, since);
  if (!entry) return recentResults.get(key)?.result as CallResult | undefined;
  return entry.answer
    ? answered(entry.answer, entry.stamp, entry.webhookBytes)
    : { stamp: entry.stamp, relayed: entry.relayed };
}

/**
 * Counts a decision, and stores the variables that it changed. Do not await between this and the commit, so that both
 * are one transaction.
 */
function applyDecision(
  state: OperationState,
  { answer, hits = [], variables }: DecisionToStore,
  given: GivenVariables | undefined,
) {
  countHits(state.journal.counters, hits);
  if (answer) countAnswer(state.journal.counters, answer);
  if (given && variables) state.variables.save(given, variables);
}

async function recordCall(
  state: OperationState,
  request: CallRequest,
  given: GivenVariables | undefined,
  sharesTurn: boolean,
): Promise<CallResult | Need> {
  const { key, seen, call, refusal } = request;
  const { journal, queue, membership } = state;
  const earlier = earlierResult(state, request);
  if (earlier) return state.variables.needToRepeat(given) ?? earlier;
  if (refusal?.isStray && journal.counters.calls >= LIMITS.strayCalls) return { answer: refusal.answer };
  let decision: DecisionToStore = { answer: refusal?.answer };
  const needsService = !refusal || refusal.isSigned;
  const service = needsService ? knownVersion(request.hash) : undefined;
  if (needsService && !service) return { needs: "version" };
  if (service && !refusal) {
    const { number } = journal.counters;
    if (sharesTurn && queue.nextFree(number) > number + 1) return NEEDS_OWN_TURN;
    const decided = await decide(state, service, request, { queued: queue.get(number + 1), sharesTurn }, given);
    if (isNeed(decided)) return decided;
    decision = decided;
  }
  const { answer: chosen, data, nearest, relayed } = decision;
  const plan =
    chosen && needsPlan(service, call, chosen)
      ? await planAnswer(state.env, request.address, service, call, chosen)
      : undefined;
  // In a shared turn, another attempt of this call may have been recorded during the awaits above.
  const duplicate = sharesTurn && earlierResult(state, request);
  if (duplicate) return duplicate;
  const answer = plan?.answer ?? chosen;
  if (!refusal) journal.counters.number++;
  const stamp = nextStamp(Math.max(journal.head, membership.registration?.sealed ?? 0, seen));
  const webhookBytes = plan?.webhooks.length ? storeWebhooks(state, stamp, plan) : undefined;
  journal.add({ stamp, key, call, answer, hint: refusal?.hint, missed: nearest, relayed, webhookBytes });
  applyDecision(state, decision, given);
  if (decision.variables || webhookBytes) state.commit();
  return answer ? answered(answer, stamp, webhookBytes) : { stamp, data, relayed };
}

/**
 * Records a group's calls in order, and stops at the first call that needs something. If that is the group's first
 * call, the need is the outcome. Otherwise the outcome is the results so far, and the Worker sends the rest again.
 */
export async function recordCalls(
  state: OperationState,
  requests: CallRequest[],
  { given }: Context,
  sharesTurn: boolean,
): Promise<Outcome<CallResults>> {
  const results: CallResults = [];
  let bytes = 0;
  try {
    for (const request of requests) {
      const result = await recordCall(state, request, given, sharesTurn);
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
  return { served: results, changed: state.variables.changes(given) };
}

/** Replaces a reply that has not been sent with an error. The reply's webhooks are never sent. */
function withdraw({ journal, outbox, waiters }: OperationState, stamp: number, reply: Answer, error: Answer): void {
  for (const entry of outbox.entries.filter((each) => each.stamp === stamp)) outbox.finish(entry, undefined);
  if (journal.webhooksOf(stamp)) journal.saveWebhooks(stamp, []);
  if (reply.reply.status < 400) journal.counters.faults++;
  journal.settle(stamp, error);
  waiters.wake();
}

/** Takes what an upstream or callout answered to a journaled call, and gives the answer to send. */
export async function settleCall(
  state: OperationState,
  request: CallRequest,
  { stamp, upstream, data, withdraws }: Settlement,
  { given }: Context,
): Promise<Outcome<Answered>> {
  const { journal, variables } = state;
  state.commit();
  const entry = journal.find(request.key, stamp - 1);
  // The operation was reset while the upstream was answering.
  if (!entry) return { served: { answer: upstream } };
  const served = (answer: Answer) => ({
    served: answered(answer, stamp, journal.webhooksOf(stamp)),
    changed: variables.changes(given),
  });
  if (withdraws && entry.answer?.claims) {
    withdraw(state, stamp, entry.answer, upstream);
    return { served: { answer: upstream } };
  }
  if (entry.answer) return variables.needToRepeat(given) ?? served(entry.answer);
  const service = knownVersion(request.hash);
  if (!service) return { needs: "version" };
  const { call } = journal.withRequest(entry);
  const decision = await decide(state, service, { ...request, call }, { upstream, data }, given);
  if (isNeed(decision)) return decision;
  const { answer: chosen = upstream } = decision;
  const plan = needsPlan(service, call, chosen)
    ? await planAnswer(state.env, request.address, service, call, chosen)
    : undefined;
  const answer = plan?.answer ?? chosen;
  applyDecision(state, { ...decision, answer: chosen }, given);
  if (plan?.webhooks.length) storeWebhooks(state, stamp, plan);
  journal.settle(stamp, answer);
  if (isOn(state.env.LOG_CALLS) && service.hasContract)
    logViolations(state.env, request.address, [{ stamp, call, answer }], "reply");
  state.waiters.wake();
  return served(answer);
}
