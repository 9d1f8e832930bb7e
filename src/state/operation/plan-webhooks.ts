// From a chosen answer to the outbox. Planning may wait; storing does not, so that it is one transaction with the call.
import type { Call } from "../../calls/call.ts";
import { emptyReply, type Reply } from "../../calls/reply.ts";
import type { Webhook } from "../../calls/webhook.ts";
import { NO_BYTES, toBase64 } from "../../core/bytes.ts";
import { InputError, messageOf } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import { shortened, sizeOf } from "../../core/size.ts";
import type { KeptMessage, KeptWebhook } from "../../journal/entry.ts";
import { asyncReply } from "../../protocols/soap/async-reply.ts";
import type { Answer } from "../../rules/answer.ts";
import { type Address, operationName } from "../address.ts";
import { catalogStub } from "../catalog/catalog-object.ts";
import type { Env } from "../env.ts";
import { isAllowed } from "../outgoing/allowed-fetch.ts";
import { checkWebhook, completed, HOPS_HEADER, sealed } from "../outgoing/webhooks.ts";
import { within } from "../retry.ts";
import type { OperationState } from "./operation-state.ts";

/** Time for the reply to reach its caller first. */
const HEAD_START_MS = 30;
const CATALOG_MS = 1000;
const KEPT_BYTES = 32 * 1024;
export const KEPT_ANSWER_BYTES = 4096;

export const keptMessage = ({ headers, body }: Omit<Reply, "status">, most: number): KeptMessage => ({
  headers,
  body: toBase64(body.subarray(0, most)),
});

/** The catalog adds up a run's waiting webhooks. Without it, each operation is held to the limit on its own. */
async function reserve(env: Env, address: Address, wanted: number): Promise<number> {
  const ask = async () => catalogStub(env).reserveWebhooks(address.run, operationName(address), wanted);
  return (await within(ask(), CATALOG_MS).catch(() => undefined)) ?? Math.min(wanted, LIMITS.waitingWebhooks);
}

const failed = ({ url, method }: Webhook, error: string): Webhook => ({
  url: shortened(url),
  method,
  headers: [],
  body: NO_BYTES,
  error: shortened(error),
});

export interface Plan {
  answer: Answer;
  /** Each `delayMs` counts from now. */
  webhooks: Webhook[];
}

export const hasWebhooks = (call: Call, answer: Answer): boolean =>
  Boolean(answer.webhooks ?? call.soap?.addressing?.hasReplyAddress);

export async function planWebhooks(
  { env, outbox }: OperationState,
  address: Address,
  call: Call,
  { webhooks: given = [], ...chosen }: Answer,
): Promise<Plan> {
  // An upstream has had the call's addresses, and a broken connection is the caller's own.
  const isInLine = chosen.source === "upstream" || chosen.network;
  const posted = isInLine ? undefined : asyncReply(call, chosen.reply, (url) => isAllowed(env, url));
  const answer = posted ? { ...chosen, reply: emptyReply(202), delayMs: undefined } : chosen;
  const hops = Math.max(Number.parseInt(call.headers[HOPS_HEADER] ?? "", 10) || 0, 0);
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
      if (hops >= LIMITS.webhookChain)
        throw new InputError(`The call follows from a chain of ${LIMITS.webhookChain} webhooks, which is the limit.`);
      const webhook = await completed(env, draft);
      if (draft !== posted) checkWebhook(env, webhook);
      const delayMs = HEAD_START_MS + (chosen.delayMs ?? 0) + (webhook.delayMs ?? 0);
      webhooks.push({ ...sealed(env, webhook, address.run, hops), delayMs });
    } catch (error) {
      const field = error instanceof InputError && error.details.field;
      webhooks.push(
        failed(sealed(env, failed(draft, ""), address.run, hops), `${field ? `${field}: ` : ""}${messageOf(error)}`),
      );
    }
  }
  const [waiting, wanted] = [outbox.slots.length, webhooks.filter(({ error }) => !error).length];
  let room = wanted > 0 ? (await reserve(env, address, waiting + wanted)) - waiting : 0;
  const full = `The run is at its limit of ${LIMITS.waitingWebhooks} waiting webhooks.`;
  return { answer, webhooks: webhooks.map((each) => (each.error || room-- > 0 ? each : failed(each, full))) };
}

/** Returns about how many bytes the journal will keep of them. */
export function storeWebhooks({ journal, outbox }: OperationState, stamp: number, webhooks: Webhook[]): number {
  const kept = webhooks.map((webhook, index): KeptWebhook => {
    const { url, method = "POST", error, body, delayMs = 0 } = webhook;
    if (!error) outbox.add({ dueAt: Math.ceil(Date.now() + delayMs), stamp, index, attempts: 0 }, webhook);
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
  outbox.setAlarm();
  return sizeOf(kept) + kept.length * KEPT_ANSWER_BYTES;
}

/** In a turn: tells the catalog how many are waiting now. */
export async function reportWaiting({ env, membership, outbox }: OperationState): Promise<void> {
  if (membership.place) await reserve(env, membership.place.address, outbox.slots.length);
}
