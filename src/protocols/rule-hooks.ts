// A kind of service can change how its rules are read, ranked and shown. Every hook is optional, and a SOAP or REST
// service has none. Variables, the journal and webhooks work the same for all kinds.

import type { HttpReply } from "../calls/reply.ts";
import type { Sending } from "../calls/sending.ts";
import type { CallView } from "../calls/view.ts";
import type { Webhook } from "../calls/webhook.ts";
import { InputError } from "../core/errors.ts";
import type { Json, JsonObject } from "../core/json.ts";
import type { RuleReference } from "../inputs/api.ts";
import type { Condition, RuleSpec } from "../inputs/rule.ts";
import type { Miss, MissedRule, Requirement } from "./miss.ts";

/** A call, and the variables of its run. */
export interface CallContext {
  view: CallView;
  variables: JsonObject;
}

/** The compiled part of a rule's reply that gives its status, headers and body. */
export interface ReplyMessage<Context = CallContext> {
  readonly usesVariables: boolean;
  /** Roughly how much memory it takes. */
  readonly bytes: number;
  /**
   * Throws an `InputError` for a mistake that would fail every call. Pass `isChange` if this message will edit another
   * reply.
   */
  check(isChange: boolean): void;
  /** With `previous`, this edits a reply that was already chosen. */
  build(context: Context, previous?: HttpReply): HttpReply;
  sending?(context: Context): Sending;
  webhooks?(context: Context): Webhook[];
}

/** Compiles the `native` part of a condition or a reply, which is written in another tool's format. */
interface NativeCompiler {
  /** `holds` and `misses` throw an `InputError` if the call cannot be checked. */
  condition(source: Json): {
    holds(context: CallContext): boolean;
    misses(context: CallContext): Miss[];
    requirement(): Requirement;
  };
  reply(source: Json): ReplyMessage;
}

/**
 * One step in the order of trying rules. It covers the rules of one scope whose priority `takes` accepts, and they are
 * tried from the highest priority down.
 */
export interface RuleGroup {
  scope: RuleReference["scope"];
  takes(priority: number): boolean;
}

export interface RuleHooks {
  native?: NativeCompiler;
  /**
   * The order in which rules are tried, given the priorities of the run's own rules, highest first. Without this hook,
   * the run's rules come first, then those of the run `all`, and then the service's.
   */
  order?(priorities: number[]): RuleGroup[];
  /** How far a rule is from applying, as a number of 1 or more. Without this hook, each failed condition counts 1. */
  distance?(misses: Miss[]): number;
  /** The reply to a call that no rule answers, in place of the operation's default reply. */
  unanswered?(context: CallContext, nearest: MissedRule | undefined): HttpReply;
  /**
   * For a service that accepts any path. In such a service, a default reply of 404 means that the call is unmatched,
   * and this sentence tells the user so.
   */
  unmatchedMessage?: string;
  /** The condition that a call has this method, for a service whose one operation takes every method. */
  methodCondition?(method: string): Condition;
  /**
   * If the rule was translated from another tool's format, this returns the rule without the parts that the translation
   * added. Such a rule can be changed only in the other tool's format.
   */
  translated?(spec: RuleSpec): RuleSpec | undefined;
}

export function nativeCompilerOf({ native }: RuleHooks = {}): NativeCompiler {
  if (native) return native;
  throw new InputError(
    '"native" works only in a service that is made of another tool\'s mocks. Remove it from this rule.',
  );
}
