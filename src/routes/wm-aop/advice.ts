import { InputError } from "../../core/errors.ts";
import type { JsonObject } from "../../core/json.ts";
import type { Condition, ReplySpec, RuleSpec, Stage } from "../../inputs/rule.ts";

// An advice is wm-aop's way to intercept a service. edgemock stores an advice as one or more ordinary rules, which have
// the advice's id in their `meta`.

/** The run variable that `POST /state` sets. */
export const ENABLED = "wm-aop.enabled";
export const SESSION_COOKIE = "ssnid";

export type AdviceScope = { kind: "global" } | { kind: "user"; username?: string } | { kind: "session" };

/** What an advice does when its condition holds. */
export interface Branch {
  when: Condition[];
  /** A branch without replies only counts calls. */
  replies: ReplySpec[];
  order?: "cycle" | "random";
  /** The ids of the branch's `<assert>` counters. The advice also has a count of its own. */
  counters: string[];
}

export interface Advice {
  id: string;
  serviceName: string;
  stage: Stage;
  scope?: AdviceScope;
  /** Conditions that must hold for any branch to apply. */
  gate: Condition[];
  branches: Branch[];
}

export type AdviceMeta = { id: string; serviceName: string; remit: string; session?: string; counters: string[] };

export const metaOf = ({ meta }: RuleSpec): AdviceMeta | undefined => meta?.advice as AdviceMeta | undefined;

export function oneOf<Choice extends string>(
  field: string,
  value: string | null | undefined,
  choices: Choice[],
): Choice {
  const choice = choices.find((each) => each === value?.trim().toLowerCase());
  if (choice) return choice;
  throw new InputError(`${value ? `"${value}" is unknown` : "The value is missing"}. Use ${choices.join(", ")}.`, {
    field,
    value,
  });
}

export function stageOf(field: string, interceptPoint: string | null | undefined): Stage {
  const point = oneOf(field, interceptPoint, ["before", "invoke", "after"]);
  return point === "invoke" ? "reply" : point;
}

export const conditionOf = (expression: string | null | undefined): Condition[] =>
  expression?.trim() ? [{ expression }] : [];

const literal = (text: string) => text.replace(/[^\w]/g, (character) => `\\x{${character.charCodeAt(0).toString(16)}}`);

/** Holds where a service in the `X-Called-By` list starts with the prefix. */
export const calledBy = (prefix: string | null): Condition[] =>
  prefix ? [{ header: "X-Called-By", matches: `(^|,)\\s*${literal(prefix)}` }] : [];

const THROWN = /^((?:[\p{L}_$][\p{L}\d_$]*\.)*[\p{L}_$][\p{L}\d_$]*)\s*(?:\((.*)\)|:(.*))?$/su;

/**
 * Builds the reply that throws a Java exception. `thrown` is `Class`, `Class("text")` or `Class: text`. If it has no
 * text, `message` is used, or else a text with the service's name.
 */
export function exception(field: string, thrown: string, serviceName: string, message?: string | null): ReplySpec {
  const [, className, inBrackets, afterColon] = THROWN.exec(thrown.trim()) ?? [];
  if (!className) {
    throw new InputError(
      'Give the full name of a Java class, such as java.lang.RuntimeException or java.io.IOException("Disk full").',
      { field, value: thrown },
    );
  }
  const text = (inBrackets ?? afterColon ?? "")
    .trim()
    .replace(/^(["'])(.*)\1$/s, (_match, quote: string, inner: string) => inner.replaceAll(`\\${quote}`, quote));
  return { fault: { code: "Server", message: `${className}: ${text || message || `WMAOP ${serviceName}`}` } };
}

export const returning = (pipeline: JsonObject): ReplySpec => ({ data: pipeline });

interface Placement {
  service: string;
  operation: string;
  remit: string;
  session?: string;
  /** Lower than the priority of every existing advice, so that the oldest advice is tried first. */
  priority: number;
}

export function rulesOfAdvice(
  advice: Advice,
  { service, operation, remit, session, priority }: Placement,
): (RuleSpec & { service: string })[] {
  const { id, serviceName, stage, gate, branches } = advice;
  const inSession: Condition[] = session
    ? [{ header: "Cookie", matches: `(^|[;,])\\s*${SESSION_COOKIE}="?${literal(session)}"?\\s*([;,]|$)` }]
    : [];
  return branches.map(({ when, replies, order, counters }) => {
    // At the intercept point `invoke`, even an assertion replaces the service. It returns the pipeline unchanged.
    const given = replies.length > 0 ? replies : stage === "reply" ? [returning({})] : undefined;
    const meta: AdviceMeta = { id, serviceName, remit, counters, ...(session && { session }) };
    return {
      name: id,
      service,
      operation,
      stage,
      // A branch that only counts is tried before the other branches. Otherwise they might change the pipeline so that
      // its condition holds too.
      priority: given && branches.length > 1 ? priority - 0.5 : priority,
      when: [...gate, ...when, ...inSession, { not: { variable: ENABLED, equals: false } }],
      replies: given,
      order,
      meta: { advice: meta },
    };
  });
}
