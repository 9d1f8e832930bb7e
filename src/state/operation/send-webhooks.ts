// Sends an operation's webhooks. The Worker says when a call's reply has left, and that starts them. In case that Worker
// is lost, each is also stored with a later time at which the alarm sends it anyway.
//
// A request is sent outside any turn, since it may be a call to this very object, and nothing waits for it. It stays in
// the outbox until its outcome is recorded, so a crash between the two sends it again.

import { waitUntil } from "cloudflare:workers";
import type { HttpReply } from "../../calls/reply.ts";
import type { Webhook } from "../../calls/webhook.ts";
import { toBase64 } from "../../core/bytes.ts";
import { orElse } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import { isJsonLarger, shortened } from "../../core/size.ts";
import type { KeptMessage } from "../../journal/entry.ts";
import { signed } from "../../replies/signature.ts";
import type { Env } from "../env.ts";
import type { Host } from "../host.ts";
import { type Attempt, attemptWebhook } from "../outgoing/webhooks.ts";
import type { Turns } from "../turns.ts";
import type { Waiters } from "../waiters.ts";
import type { Outbox, Slot } from "./outbox.ts";
import type { StoredJournal } from "./stored-journal.ts";

/** Cloudflare opens this many connections for one invocation. */
const MOST_AT_ONCE = 6;
/** The Free plan gives an invocation 50 requests to the outside, and each webhook may be redirected five times. */
const MOST_AN_INVOCATION = 8;
/** While webhooks are on their way, the alarm is no further off than this, in case the object is reset. */
const WATCH_MS = 15_000;
const DEFAULT_RETRY_DELAY_MS = 1000;
export const KEPT_ANSWER_BYTES = 4096;

/** As much of a message as the journal keeps. */
export const keptMessage = ({ headers, body }: Omit<HttpReply, "status">, most: number): KeptMessage => ({
  headers,
  body: toBase64(body.subarray(0, most)),
});

/** What the sender uses of its object. The outbox and the journal are replaced when the object is emptied. */
interface SenderState {
  env: Env;
  host: Host;
  turns: Turns;
  waiters: Waiters;
  outbox: Outbox;
  journal: StoredJournal;
}

function record({ outbox, journal }: SenderState, slot: Slot, webhook: Webhook, attempt: Attempt): void {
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
    headers: webhook.headers,
    state: isDelivered ? "delivered" : isRetried ? "waiting" : "failed",
    status: answer?.status,
    error: failure && shortened(failure.error),
    attempts: slot.attempts + 1,
    at: new Date().toISOString(),
    answer: answer && keptMessage({ headers, body: answer.body }, KEPT_ANSWER_BYTES),
  };
  journal.saveWebhooks(slot.stamp, all);
}

export class WebhookSender {
  /** The stamps of the calls that have one on its way. A call's webhooks go one at a time, so they arrive in order. */
  readonly #flying = new Set<number>();
  /** How many more this invocation may send. */
  #allowed = 0;
  #alarmAt = Number.POSITIVE_INFINITY;

  constructor(readonly state: SenderState) {}

  release(stamp: number): void {
    this.state.outbox.release(stamp);
    this.#begin();
  }

  alarm(): void {
    this.#alarmAt = Number.POSITIVE_INFINITY;
    this.#begin();
  }

  #begin(): void {
    this.#allowed = MOST_AN_INVOCATION;
    this.#sendDue();
  }

  get #next(): Slot | undefined {
    if (this.#flying.size >= MOST_AT_ONCE) return undefined;
    return this.state.outbox.slots.find(({ stamp }) => !this.#flying.has(stamp));
  }

  #sendDue(): void {
    for (let slot = this.#next; slot && slot.dueAt <= Date.now() && this.#allowed > 0; slot = this.#next) {
      this.#allowed--;
      this.#flying.add(slot.stamp);
      // An outcome that cannot be stored is left for the alarm, which sends the webhook again.
      waitUntil(this.#send(slot).then(() => this.#sendDue(), console.error));
    }
    this.setAlarm();
  }

  async #send(slot: Slot): Promise<void> {
    const { state } = this;
    try {
      const stored = state.outbox.read(slot);
      const webhook = orElse(() => signed(stored), stored);
      const attempt = await attemptWebhook(state.env, webhook);
      await state.turns.take(() => record(state, slot, webhook, attempt));
      state.waiters.wake();
    } finally {
      this.#flying.delete(slot.stamp);
    }
  }

  /** Call it after adding to the outbox. It only moves the alarm earlier, since one that rings too soon sets the next. */
  setAlarm(): void {
    const watchAt = this.#flying.size > 0 ? Date.now() + WATCH_MS : Number.POSITIVE_INFINITY;
    const alarmAt = Math.max(Math.min(this.#next?.dueAt ?? watchAt, watchAt), Date.now());
    if (alarmAt >= this.#alarmAt) return;
    this.#alarmAt = alarmAt;
    this.state.host.setAlarm(alarmAt);
  }

  /** Call it before the object is emptied. */
  deleteAlarm(): void {
    if (Number.isFinite(this.#alarmAt)) this.state.host.deleteAlarm();
    this.#alarmAt = Number.POSITIVE_INFINITY;
  }
}
