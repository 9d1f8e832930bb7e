// Sends an operation's webhooks. Sending starts when the Worker reports that a call's reply has left. In case that
// report never comes, each webhook is also stored with a later time at which the alarm sends it anyway.
//
// A webhook is sent outside any turn, since it may be a call to this very object, and no request waits for it. It stays
// in the outbox until its outcome is recorded. So if the object crashes after sending and before recording, the webhook
// is sent again.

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
import type { Outbox, OutboxEntry } from "./outbox.ts";
import type { StoredJournal } from "./stored-journal.ts";

/** Cloudflare allows one invocation this many open connections. */
const MOST_AT_ONCE = 6;
/** The Free plan gives an invocation 50 requests to the outside, and each webhook may be redirected five times. */
const MOST_AN_INVOCATION = 8;
/** While webhooks are in flight, the alarm is at most this far off, so that sending resumes if the object is reset. */
const WATCH_MS = 15_000;
const DEFAULT_RETRY_DELAY_MS = 1000;
export const KEPT_ANSWER_BYTES = 4096;

/** The part of a message that the journal keeps: the headers, and the first `most` bytes of the body. */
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

function record({ outbox, journal }: SenderState, entry: OutboxEntry, webhook: Webhook, attempt: Attempt): void {
  // The run was deleted, or the operation reset, while the webhook was in flight.
  if (!outbox.entries.includes(entry)) return;
  const { retries = 0, retryDelayMs = DEFAULT_RETRY_DELAY_MS } = webhook;
  const [answer, failure] = "answer" in attempt ? [attempt.answer] : [undefined, attempt];
  const isDelivered = answer !== undefined && answer.status >= 200 && answer.status < 300;
  const isRetried = !isDelivered && !failure?.isRefused && entry.attempts < retries;
  const pauseMs = Math.min(retryDelayMs * 2 ** entry.attempts, LIMITS.delayMs);
  outbox.finish(entry, isRetried ? Math.ceil(Date.now() + pauseMs) : undefined);
  const all = journal.webhooksOf(entry.stamp);
  const kept = all?.[entry.index];
  if (!all || !kept) return;
  const headers = answer && !isJsonLarger(answer.headers, KEPT_ANSWER_BYTES) ? answer.headers : [];
  all[entry.index] = {
    ...kept,
    headers: webhook.headers,
    state: isDelivered ? "delivered" : isRetried ? "waiting" : "failed",
    status: answer?.status,
    error: failure && shortened(failure.error),
    attempts: entry.attempts + 1,
    at: new Date().toISOString(),
    answer: answer && keptMessage({ headers, body: answer.body }, KEPT_ANSWER_BYTES),
  };
  journal.saveWebhooks(entry.stamp, all);
}

export class WebhookSender {
  /** The stamps of the calls with a webhook in flight. A call's webhooks go one at a time, so they arrive in order. */
  readonly #inFlight = new Set<number>();
  /** How many more webhooks this invocation may send. */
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

  get #next(): OutboxEntry | undefined {
    if (this.#inFlight.size >= MOST_AT_ONCE) return undefined;
    return this.state.outbox.entries.find(({ stamp }) => !this.#inFlight.has(stamp));
  }

  #sendDue(): void {
    for (let entry = this.#next; entry && entry.dueAt <= Date.now() && this.#allowed > 0; entry = this.#next) {
      this.#allowed--;
      this.#inFlight.add(entry.stamp);
      // If the outcome cannot be stored, the webhook stays in the outbox, and the alarm sends it again.
      waitUntil(this.#send(entry).then(() => this.#sendDue(), console.error));
    }
    this.setAlarm();
  }

  async #send(entry: OutboxEntry): Promise<void> {
    const { state } = this;
    try {
      const stored = state.outbox.read(entry);
      const webhook = orElse(() => signed(stored), stored);
      const attempt = await attemptWebhook(state.env, webhook);
      await state.turns.take(() => record(state, entry, webhook, attempt));
      state.waiters.wake();
    } finally {
      this.#inFlight.delete(entry.stamp);
    }
  }

  /**
   * Call this after adding to the outbox. It only ever moves the alarm earlier, because an alarm that fires too soon
   * just sets the next one.
   */
  setAlarm(): void {
    const watchAt = this.#inFlight.size > 0 ? Date.now() + WATCH_MS : Number.POSITIVE_INFINITY;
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
