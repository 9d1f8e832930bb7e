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
  /** The rules pass these to the outbox. They are removed from the answer before it is journaled or sent. */
  webhooks?: Webhook[];
}

/** The part of an answer that is known when a rule forwards the call, before the Worker has fetched the reply. */
export type Relayed = Pick<Answer, "rule" | "delayMs" | "pace"> & { relay: Relay };

/** The error that ends a connection for `network: cut` or `hang`. */
export const CUT_ON_PURPOSE = "edgemock cut the connection, as the reply asked";

/**
 * How long a client is given to read a reply. After this, the reply's webhooks are sent even if the client has not
 * finished reading.
 */
export const readingMs = ({ body }: HttpReply): number => 1000 + body.length / 1000;
