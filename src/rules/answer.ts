import type { Reply } from "../calls/reply.ts";
import type { RuleReference, Source } from "../inputs/api.ts";
import type { ReplySpec } from "../inputs/rule.ts";

/** A reply, how to send it, and where it came from. */
export interface Answer {
  reply: Reply;
  source: Source;
  rule?: RuleReference;
  delayMs?: number;
  network?: ReplySpec["network"];
}

/** The error that ends a connection for `network: cut` or `hang`. */
export const CUT_ON_PURPOSE = "edgemock cut the connection, as the reply asked";
