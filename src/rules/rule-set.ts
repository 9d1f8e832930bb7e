import type { HttpReply } from "../calls/reply.ts";
import { InputError, orElse } from "../core/errors.ts";
import { isObject, type Json, type JsonObject, withDigits } from "../core/json.ts";
import { shortened, sizeOf } from "../core/size.ts";
import type { RuleReference } from "../inputs/api.ts";
import type { Stage } from "../inputs/rule.ts";
import type { Facts } from "../protocols/facts.ts";
import type { Miss, MissedRule } from "../protocols/miss.ts";
import type { ItemAnswer } from "../protocols/resources.ts";
import type { ReplyBuilder } from "../replies/reply-builder.ts";
import type { Answer } from "./answer.ts";
import { byPriority, prioritiesOf, priorityOf } from "./order.ts";
import type { CompiledRule } from "./rule.ts";

/** How far choosing a reply has come. It is a plain value, as it travels to the rules of the run `all` and back. */
export interface Progress {
  answer?: Answer;
  /** The call's data, once a `before` rule has changed it. */
  data?: Json;
  /** Run variables to store. */
  set?: JsonObject;
  /** What the run's items answer, unless a queued reply or a rule gives other content. */
  fromItems?: ItemAnswer;
  /** Whether any rule applied, even one that only counts. */
  applied?: boolean;
  nearest?: MissedRule;
}

/** How often each rule has applied, and those that apply to the call at hand. */
export interface Hits {
  before: Readonly<Record<string, number>>;
  added: string[];
}

/** Sets a reply's variables, which its own body then sees. */
export function setVariables(builder: ReplyBuilder, facts: Facts, progress: Progress): void {
  if (!builder.spec.set) return;
  const set = builder.variables(facts);
  progress.set = { ...progress.set, ...set };
  facts.variables = withVariables(facts.variables, set);
}

/** The reply from the run's items, if they have one. Its changes to the items are made. */
export function useItems(progress: Progress): HttpReply | undefined {
  const { reply, set } = progress.fromItems ?? {};
  if (set) progress.set = { ...progress.set, ...set };
  return reply;
}

/** Variables after changes, in which null removes one. */
export function withVariables(variables: JsonObject, changes: JsonObject = {}): JsonObject {
  return Object.fromEntries(Object.entries({ ...variables, ...changes }).filter(([, value]) => value !== null));
}

/** The rules of one operation from one place: a run, the run `all`, or the service's file. */
export class RuleSet {
  readonly #byStage: Record<Stage, CompiledRule[]> = { before: [], reply: [], after: [] };
  readonly #withVariables: CompiledRule[];
  /** Whether what it does with a call depends on the calls before it. */
  readonly isOrdered: boolean;

  /** The rules are given in the order in which equal priorities are tried. */
  constructor(
    given: CompiledRule[],
    readonly scope: RuleReference["scope"],
  ) {
    const rules = given.filter(({ spec }) => spec.enabled !== false);
    for (const rule of byPriority(rules)) this.#byStage[rule.stage].push(rule);
    this.#withVariables = rules.filter((rule) => rule.usesVariables);
    this.isOrdered = rules.some(
      ({ spec, replies }) => spec.times !== undefined || replies.count > 1 || replies.isStateful,
    );
  }

  has(stage: Stage): boolean {
    return this.#byStage[stage].length > 0;
  }

  /**
   * Whether a rule of this stage may read or set variables. With `facts`, which no earlier rule may change, one whose
   * conditions fail without them does not count.
   */
  usesVariables(stage: Stage, hits: Hits, isAnswered: boolean, facts?: Facts): boolean {
    return this.#withVariables.some(
      (rule) =>
        rule.stage === stage &&
        !isPassedOver(rule, hits, isAnswered) &&
        (!facts || rule.matcher.usesVariables || orElse(() => rule.matcher.holds(facts), false)),
    );
  }

  #reference({ id, spec }: CompiledRule): RuleReference {
    return { id, name: spec.name, scope: this.scope };
  }

  /** The priorities that a stage's rules have, highest first. */
  priorities(stage: Stage): number[] {
    return prioritiesOf(this.#byStage[stage]);
  }

  /** Applies one stage's rules, or those whose priority `takes` accepts. Those that only count do so whatever answers. */
  apply(stage: Stage, facts: Facts, progress: Progress, hits: Hits, takes?: (priority: number) => boolean): void {
    const missed: CompiledRule[] = [];
    for (const rule of this.#byStage[stage]) {
      if (takes?.(priorityOf(rule)) === false) continue;
      if (isPassedOver(rule, hits, progress.answer !== undefined)) continue;
      const [{ set }, { variables }] = [progress, facts];
      try {
        if (rule.matcher.holds(facts)) {
          hits.added.push(rule.id);
          progress.applied = true;
          this.#applyRule(rule, hits.before[rule.id] ?? 0, facts, progress);
        } else if (rule.replies.count > 0) missed.push(rule);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        [progress.set, facts.variables] = [set, variables];
        progress.answer = {
          ...failure(`The rule "${rule.spec.name ?? rule.id}"`, error, facts),
          rule: this.#reference(rule),
        };
      }
    }
    if (stage !== "reply" || progress.answer) return;
    const distanceOf = (misses: Miss[]) => facts.service.ruleHooks.distance?.(misses) ?? misses.length;
    let least = progress.nearest ? distanceOf(progress.nearest.misses) : Number.POSITIVE_INFINITY;
    for (const rule of missed) {
      if (least === 1) break;
      const misses = rule.matcher.misses(facts);
      const distance = distanceOf(misses);
      if (distance < least) {
        least = distanceOf(misses.slice(0, MOST_MISSES));
        progress.nearest = {
          ...this.#reference(rule),
          misses: misses.slice(0, MOST_MISSES).map(withinRow),
        };
      }
    }
  }

  #applyRule(rule: CompiledRule, hit: number, facts: Facts, progress: Progress): void {
    const { builder, delayMs } = rule.replyFor(hit) ?? {};
    if (!builder) return;
    setVariables(builder, facts, progress);
    if (rule.stage === "before" && (builder.spec.data !== undefined || !builder.hasContent)) {
      const changes = builder.data(facts);
      if (isObject(changes)) facts.data = progress.data = facts.merged(changes);
      return;
    }
    const previous = rule.stage === "after" ? progress.answer : undefined;
    const changesData = builder.spec.data !== undefined;
    // A fault has no data to change.
    if (previous && changesData && previous.reply.status >= 400) return;
    const reply = builder.build(facts, previous?.reply ?? (builder.addsToDefault ? useItems(progress) : undefined));
    const keepsSource = previous && (changesData || !builder.hasContent);
    const origin = keepsSource ? previous : { source: "rule" as const, rule: this.#reference(rule) };
    const sending = builder.sending(facts, delayMs);
    progress.answer = {
      ...origin,
      ...sending,
      reply,
      delayMs: sending.delayMs ?? previous?.delayMs,
      network: sending.network ?? previous?.network,
      signature: sending.signature ?? previous?.signature,
      webhooks: builder.webhooks(facts, reply, previous?.webhooks),
      claims: builder.claims(facts, reply, previous?.claims),
    };
    if (previous) seeReply(facts, progress);
  }
}

const MOST_MISSES = 10;
const LARGEST_REQUIREMENT_BYTES = 16 * 1024;

/** The journal keeps these with the call, and a group under `not` may be as large as its rule. */
const withinRow = (miss: Miss): Miss =>
  "not" in miss.requirement && sizeOf(miss.requirement) > LARGEST_REQUIREMENT_BYTES
    ? { ...miss, requirement: { not: { part: "…" } } }
    : miss;

function isPassedOver({ id, spec, stage, replies }: CompiledRule, hits: Hits, isAnswered: boolean): boolean {
  const isUsedUp = (hits.before[id] ?? 0) >= (spec.times ?? Number.POSITIVE_INFINITY);
  return isUsedUp || (isAnswered && replies.count > 0 && stage !== "after");
}

/** After the reply is chosen, conditions see its data on top of the call's. */
export function seeReply(facts: Facts, progress: Progress): void {
  const { operation, service } = facts;
  const replied = operation && progress.answer && service.replies.replyData(operation, progress.answer.reply);
  if (isObject(replied)) facts.data = progress.data = facts.merged(withDigits(replied));
}

/** The 500 for a reply that could not be made. */
export function failure(subject: string, error: InputError, { service, view }: Facts): Answer {
  const place = error.details.field ? ` at ${error.details.field}` : "";
  return {
    source: "error",
    reply: service.replies.errorReply(500, shortened(`${subject} failed${place}. ${error.message}`), view.call),
  };
}
