import type { Reply } from "../calls/reply.ts";
import type { Webhook } from "../calls/webhook.ts";
import type { RuleReference, Source } from "../inputs/api.ts";
import type { ReplySpec } from "../inputs/rule.ts";

/** A reply, how to send it, and where it came from. */
export interface Answer {
  reply: Reply;
  source: Source;
  rule?: RuleReference;
  delayMs?: number;
  network?: ReplySpec["network"];
  /** These go from the rules to the outbox, and are no part of the answer that is journaled or sent. */
  webhooks?: Webhook[];
}

/** The error that ends a connection for `network: cut` or `hang`. */
export const CUT_ON_PURPOSE = "edgemock cut the connection, as the reply asked";
