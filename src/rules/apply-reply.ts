// What a rule's reply, or a queued one, does to the decision about a call.

import type { Stage } from "../inputs/rule.ts";
import type { Facts } from "../protocols/facts.ts";
import type { ReplyBuilder } from "../replies/reply-builder.ts";
import type { Answer } from "./answer.ts";
import { type Decision, factsAfter, withData, withItemChanges, withReplyData, withVariablesOf } from "./decision.ts";

interface ReplyToApply {
  builder: ReplyBuilder;
  delayMs?: number;
  stage: Stage;
  /** Where the journal says that the reply came from. */
  origin: Pick<Answer, "source" | "rule">;
}

/** Whether a reply changes the call's data or the run's variables, and leaves answering to later rules. */
export const onlyChangesCall = (stage: Stage, { spec, hasContent }: ReplyBuilder): boolean =>
  stage === "before" && (spec.data !== undefined || !hasContent);

/** Throws an `InputError` if the reply cannot be made for this call. */
export function applyReply({ builder, delayMs, stage, origin }: ReplyToApply, call: Facts, before: Decision): Decision {
  const decision = withVariablesOf(builder, call, before);
  const facts = factsAfter(call, decision);
  if (onlyChangesCall(stage, builder)) return withData(call, decision, builder.data(facts));

  // An `after` rule edits the answer that is already chosen.
  const previous = stage === "after" ? decision.answer : undefined;
  const changesData = builder.spec.data !== undefined;
  // A fault has no data to change.
  if (previous && changesData && previous.reply.status >= 400) return decision;
  const addsToItems = !previous && builder.addsToDefault;
  const reply = builder.build(facts, addsToItems ? decision.fromItems?.reply : previous?.reply);
  const sending = builder.sending(facts, delayMs);
  const answer: Answer = {
    ...(previous && (changesData || !builder.hasContent) ? previous : origin),
    ...sending,
    reply,
    delayMs: sending.delayMs ?? previous?.delayMs,
    network: sending.network ?? previous?.network,
    signature: sending.signature ?? previous?.signature,
    webhooks: builder.webhooks(facts, reply, previous?.webhooks),
    claims: builder.claims(facts, reply, previous?.claims),
  };
  const answered = { ...(addsToItems ? withItemChanges(decision) : decision), answer };
  return previous ? withReplyData(call, answered) : answered;
}
