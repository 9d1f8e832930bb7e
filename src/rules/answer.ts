import type { HttpReply } from "../calls/reply.ts";
import type { Relay, Sending } from "../calls/sending.ts";
import type { Webhook } from "../calls/webhook.ts";
import type { RuleReference, Source } from "../inputs/api.ts";

/** A reply, how to send it, and where it came from. */
export interface Answer extends Sending {
  reply: HttpReply;
  source: Source;
  rule?: RuleReference;
  /** Keys that the call's run claims before the reply leaves. */
  claims?: string[];
  /** These go from the rules to the outbox, and are no part of the answer that is journaled or sent. */
  webhooks?: Webhook[];
}

/** An answer whose reply the Worker is still to fetch. */
export type Relayed = Pick<Answer, "rule" | "delayMs" | "pace"> & { relay: Relay };

/** The error that ends a connection for `network: cut` or `hang`. */
export const CUT_ON_PURPOSE = "edgemock cut the connection, as the reply asked";

/** How long a client is given to read a reply. Its webhooks do not wait for one that is slower, or does not read. */
export const readingMs = ({ body }: HttpReply): number => 1000 + body.length / 1000;
