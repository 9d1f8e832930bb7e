// A service whose mocks were written for another tool has a dialect. It compiles the `native` part of a condition or a
// reply, and all else about its rules is as for any other service.

import type { Reply } from "../calls/reply.ts";
import type { Sending } from "../calls/sending.ts";
import type { CallView } from "../calls/view.ts";
import type { Webhook } from "../calls/webhook.ts";
import { InputError } from "../core/errors.ts";
import type { Json, JsonObject } from "../core/json.ts";
import type { Miss, MissedRule, Requirement } from "./miss.ts";

/** A call, and the variables of its run. */
export interface Occasion {
  view: CallView;
  variables: JsonObject;
}

export interface NativeReply {
  readonly usesVariables: boolean;
  /** Whether every call gets the same bytes. */
  readonly isStatic: boolean;
  /** Throws an `InputError` for what would fail on every call. */
  check(): void;
  reply(occasion: Occasion): Reply;
  sending(occasion: Occasion): Sending;
  webhooks(occasion: Occasion): Webhook[];
}

export interface Dialect {
  /** Whether priority holds across a run's rules and the service's own. Otherwise all of the run's come first. */
  readonly ranksRulesTogether: boolean;
  /** `holds` and `misses` throw an `InputError` where the call cannot be checked. */
  condition(source: Json): {
    holds(occasion: Occasion): boolean;
    misses(occasion: Occasion): Miss[];
    requirement(): Requirement;
  };
  /** The condition that a call has this method. One operation takes them all. */
  methodCondition(method: string): Json;
  reply(source: Json): NativeReply;
  /** How far a rule is from applying: 1 or more. */
  distance(misses: Miss[]): number;
  /** The reply to a call that no rule answers. */
  unanswered(occasion: Occasion, nearest: MissedRule | undefined): Reply;
}

export function requireDialect(dialect: Dialect | undefined): Dialect {
  if (dialect) return dialect;
  throw new InputError("It is only for the rules of a service that is made of another tool's mocks.");
}
