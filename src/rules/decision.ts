// Choosing a reply has no side effects. Each step takes the decision so far and returns a new one, so a step that fails
// leaves no trace. The operation object then stores what the final decision says.

import { InputError } from "../core/errors.ts";
import { isObject, type Json, type JsonObject, withDigits } from "../core/json.ts";
import { shortened } from "../core/size.ts";
import type { Facts } from "../protocols/facts.ts";
import type { MissedRule } from "../protocols/miss.ts";
import type { ItemAnswer } from "../protocols/resources.ts";
import type { ReplyBuilder } from "../replies/reply-builder.ts";
import type { Answer } from "./answer.ts";

/** What is to be done about one call. It is plain data, because it is sent to the object of the run `all` and back. */
export interface Decision {
  readonly answer?: Answer;
  /** Set if the Worker must fetch the reply: from the relay in `answer`, or else from the upstream or callout. */
  readonly isForwarded?: true;
  /** The ids of the rules that applied, apart from rules of the run `all`, which counts its own. */
  readonly hits: readonly string[];
  /** Whether any rule applied, even one of `all` or one that only counts calls. */
  readonly applied?: true;
  /** The run variables to change. null removes one. */
  readonly set?: JsonObject;
  /** The call's data, if rules have changed it. */
  readonly data?: Json;
  /** What the run's items would answer. It is used unless a queued reply or a rule gives other content. */
  readonly fromItems?: ItemAnswer;
  /** The rule that came closest to answering. */
  readonly nearest?: MissedRule;
}

export const UNDECIDED: Decision = { hits: [] };

/** Applies changes to variables. A change to null removes a variable. */
export function withVariables(variables: JsonObject, changes: JsonObject = {}): JsonObject {
  return Object.fromEntries(Object.entries({ ...variables, ...changes }).filter(([, value]) => value !== null));
}

/** The facts that the next rule sees: those of the call, with the decision's variables and data on top. */
export function factsAfter(facts: Facts, { set, data }: Decision): Facts {
  if (!set && data === undefined) return facts;
  return facts.with({ variables: set ? withVariables(facts.variables, set) : facts.variables, changedData: data });
}

const withSet = (decision: Decision, set: JsonObject | undefined): Decision =>
  set ? { ...decision, set: { ...decision.set, ...set } } : decision;

/** Adds the variables that a reply sets. The reply's own templates then see their new values. */
export const withVariablesOf = (builder: ReplyBuilder, facts: Facts, decision: Decision): Decision =>
  withSet(decision, builder.spec.set && builder.variables(factsAfter(facts, decision)));

/** Adds the changes to the run's items, which are made only if the items' reply is used. */
export const withItemChanges = (decision: Decision): Decision => withSet(decision, decision.fromItems?.set);

/** Merges changes into the call's data. Anything but an object changes nothing. */
export const withData = (facts: Facts, decision: Decision, changes: Json | undefined): Decision =>
  isObject(changes) ? { ...decision, data: factsAfter(facts, decision).merged(changes) } : decision;

/** Merges the chosen reply's data into the call's, so that the conditions of `after` rules see both. */
export function withReplyData(facts: Facts, decision: Decision): Decision {
  const { operation, service } = facts;
  const replied = operation && decision.answer && service.replies.replyData(operation, decision.answer.reply);
  return isObject(replied) ? withData(facts, decision, withDigits(replied)) : decision;
}

/** The 500 for a reply that could not be made. An error that is not the user's mistake is thrown again. */
export function failure(subject: string, error: unknown, { service, view }: Facts): Answer {
  if (!(error instanceof InputError)) throw error;
  const place = error.details.field ? ` at ${error.details.field}` : "";
  return {
    source: "error",
    reply: service.replies.errorReply(500, shortened(`${subject} failed${place}. ${error.message}`), view.call),
  };
}
