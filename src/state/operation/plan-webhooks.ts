// Prepares a chosen answer's webhooks and puts them in the outbox. `planAnswer` does all the asynchronous work.
// `storeWebhooks` is synchronous, so that the webhooks are stored in the same transaction as the call.

import type { Call } from "../../calls/call.ts";
import { emptyReply, type HttpReply } from "../../calls/reply.ts";
import type { Webhook } from "../../calls/webhook.ts";
import { NO_BYTES } from "../../core/bytes.ts";
import { InputError, messageOf } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import { shortened, sizeOf } from "../../core/size.ts";
import type { KeptWebhook } from "../../journal/entry.ts";
import type { Service } from "../../protocols/service.ts";
import { asyncReply } from "../../protocols/soap/async-reply.ts";
import { type Answer, readingMs } from "../../rules/answer.ts";
import type { Address } from "../address.ts";
import type { Env } from "../env.ts";
import { hopsOf, isAllowed } from "../outgoing/allowed-fetch.ts";
import { checkWebhook, completed, sealed } from "../outgoing/webhooks.ts";
import type { OperationState } from "./operation-state.ts";
import { KEPT_ANSWER_BYTES, keptMessage } from "./send-webhooks.ts";

/** If the Worker never says that a reply has left, its webhooks are sent this long after the reply was due. */
const LOST_WORKER_MS = 10_000;
const KEPT_BYTES = 32 * 1024;

const failed = ({ url, method }: Webhook, error: string): Webhook => ({
  url: shortened(url),
  method,
  headers: [],
  body: NO_BYTES,
  error: shortened(error),
});

export interface Plan {
  answer: Answer;
  /** Each `delayMs` counts from when the reply has left. */
  webhooks: Webhook[];
}

/** Most answers leave as they were chosen, and need not wait for `planAnswer`. */
export const needsPlan = (service: Service | undefined, call: Call, answer: Answer): boolean =>
  Boolean(answer.webhooks ?? call.soap?.addressing?.hasReplyAddress ?? service?.replies.sign);

/** Returns the answer as it will be sent, signed if its service signs replies, and the webhooks that follow it. */
export async function planAnswer(
  env: Env,
  address: Address,
  service: Service | undefined,
  call: Call,
  { webhooks: given = [], ...chosen }: Answer,
): Promise<Plan> {
  // A call's WS-Addressing ReplyTo and FaultTo are ignored in two cases. An upstream has already received those
  // addresses, and a network fault must happen on the caller's own connection.
  const isInLine = chosen.source === "upstream" || chosen.network;
  const sign = async (reply: HttpReply) => (await service?.replies.sign?.(reply, call, chosen.signature)) ?? reply;
  const instead = isInLine ? undefined : await asyncReply(call, chosen.reply, (url) => isAllowed(env, url), sign);
  const [posted] = instead ?? [];
  const answer = instead
    ? { ...chosen, reply: emptyReply(202), delayMs: posted ? undefined : chosen.delayMs }
    : { ...chosen, reply: await sign(chosen.reply) };
  const hops = hopsOf(call);
  const all = posted ? [posted, ...given] : given;
  const webhooks: Webhook[] = [];
  for (const [index, draft] of all.entries()) {
    try {
      if (draft.error) throw new InputError(draft.error);
      if (index >= LIMITS.webhooksPerCall + Number(Boolean(posted))) {
        webhooks.push(
          failed(draft, `The limit is ${LIMITS.webhooksPerCall} webhooks for a call, and it has ${given.length}.`),
        );
        break;
      }
      if (hops >= LIMITS.hops)
        throw new InputError(
          `A chain of ${LIMITS.hops} webhooks led to this call, which is the limit. Check the rules for a loop.`,
        );
      const webhook = await completed(env, draft);
      if (draft !== posted) checkWebhook(env, webhook);
      const delayMs = (posted ? (chosen.delayMs ?? 0) : 0) + (webhook.delayMs ?? 0);
      webhooks.push({ ...sealed(env, webhook, address.run, hops), delayMs });
    } catch (error) {
      const field = error instanceof InputError && error.details.field;
      webhooks.push(
        failed(sealed(env, failed(draft, ""), address.run, hops), `${field ? `${field}: ` : ""}${messageOf(error)}`),
      );
    }
  }
  return { answer, webhooks };
}

/** Stores a call's webhooks in the outbox and the journal. Returns about how many bytes they take in the journal. */
export function storeWebhooks({ journal, outbox, sender }: OperationState, stamp: number, plan: Plan): number {
  const { delayMs = 0, pace, reply } = plan.answer;
  const latestReplyAt = Date.now() + delayMs + (pace?.totalMs ?? 0) + readingMs(reply) + LOST_WORKER_MS;
  const full = `The operation is at its limit of ${LIMITS.waitingWebhooks} waiting webhooks.`;
  const kept = plan.webhooks.map((planned, index): KeptWebhook => {
    const webhook = planned.error || outbox.entries.length < LIMITS.waitingWebhooks ? planned : failed(planned, full);
    const { url, method = "POST", error, body, delayMs = 0 } = webhook;
    if (!error) outbox.add({ dueAt: Math.ceil(latestReplyAt + delayMs), stamp, index, attempts: 0 }, webhook);
    const isCut = body.length > KEPT_BYTES || undefined;
    return {
      url,
      method,
      state: error ? "failed" : "waiting",
      error,
      attempts: 0,
      ...keptMessage(webhook, KEPT_BYTES),
      isCut,
    };
  });
  journal.saveWebhooks(stamp, kept);
  sender.setAlarm();
  return sizeOf(kept) + kept.length * KEPT_ANSWER_BYTES;
}
