// An operation object's alarm. A request is sent outside any turn, since it may be a call to this very object. It stays
// in the outbox until its outcome is recorded, so a crash between the two sends it again.
import type { Webhook } from "../../calls/webhook.ts";
import { LIMITS } from "../../core/limits.ts";
import { isJsonLarger, shortened } from "../../core/size.ts";
import { type Attempt, attemptWebhook } from "../outgoing/webhooks.ts";
import { within } from "../retry.ts";
import type { OperationState } from "./operation-state.ts";
import type { Slot } from "./outbox.ts";
import { KEPT_ANSWER_BYTES, keptMessage, reportWaiting } from "./plan-webhooks.ts";

/** Cloudflare opens this many connections for one invocation. */
const MOST_AT_ONCE = 6;
/** The Free plan gives an invocation 50 requests to the outside, and each webhook may be redirected five times. */
const MOST_AN_ALARM = 8;
const LOOK_AGAIN_MS = 50;
const DEFAULT_RETRY_DELAY_MS = 1000;

function record({ outbox, journal }: OperationState, slot: Slot, webhook: Webhook, attempt: Attempt): void {
  // Its run was deleted, or its operation reset, while it was on its way.
  if (!outbox.slots.includes(slot)) return;
  const { retries = 0, retryDelayMs = DEFAULT_RETRY_DELAY_MS } = webhook;
  const [answer, failure] = "answer" in attempt ? [attempt.answer] : [undefined, attempt];
  const isDelivered = answer !== undefined && answer.status >= 200 && answer.status < 300;
  const isRetried = !isDelivered && !failure?.isRefused && slot.attempts < retries;
  const pauseMs = Math.min(retryDelayMs * 2 ** slot.attempts, LIMITS.delayMs);
  outbox.finish(slot, isRetried ? Math.ceil(Date.now() + pauseMs) : undefined);
  const all = journal.webhooksOf(slot.stamp);
  const kept = all?.[slot.index];
  if (!all || !kept) return;
  const headers = answer && !isJsonLarger(answer.headers, KEPT_ANSWER_BYTES) ? answer.headers : [];
  all[slot.index] = {
    ...kept,
    state: isDelivered ? "delivered" : isRetried ? "waiting" : "failed",
    status: answer?.status,
    error: failure && shortened(failure.error),
    attempts: slot.attempts + 1,
    at: new Date().toISOString(),
    answer: answer && keptMessage({ headers, body: answer.body }, KEPT_ANSWER_BYTES),
  };
  journal.saveWebhooks(slot.stamp, all);
}

async function send(state: OperationState, slot: Slot): Promise<void> {
  const webhook = state.outbox.read(slot);
  const attempt = await attemptWebhook(state.env, webhook);
  await state.turns.take(() => record(state, slot, webhook, attempt));
}

/** Those of one call go one at a time, so that they arrive in order. */
export async function sendDueWebhooks(state: OperationState): Promise<void> {
  const flying = new Map<number, Promise<void>>();
  for (let started = 0; ; await within(Promise.race(flying.values()), LOOK_AGAIN_MS)) {
    for (const slot of state.outbox.slots) {
      if (slot.dueAt > Date.now() || flying.size >= MOST_AT_ONCE || started >= MOST_AN_ALARM) break;
      if (flying.has(slot.stamp)) continue;
      started++;
      flying.set(
        slot.stamp,
        send(state, slot).finally(() => flying.delete(slot.stamp)),
      );
    }
    if (flying.size === 0) break;
  }
  state.outbox.setAlarm();
  await state.turns.take(() => reportWaiting(state));
}
