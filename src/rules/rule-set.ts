import { orElse } from "../core/errors.ts";
import { sizeOf } from "../core/size.ts";
import type { RuleReference } from "../inputs/api.ts";
import type { Stage } from "../inputs/rule.ts";
import type { Facts } from "../protocols/facts.ts";
import type { Miss, MissedRule } from "../protocols/miss.ts";
import { applyReply } from "./apply-reply.ts";
import { type Decision, factsAfter, failure } from "./decision.ts";
import { byPriority, prioritiesOf, priorityOf } from "./order.ts";
import type { CompiledRule } from "./rule.ts";

/** How many earlier calls each rule has applied to, by the rule's id. */
export type HitCounts = Readonly<Record<string, number>>;

/** One operation's rules from one scope: a run, the run `all`, or the service's file. */
export class RuleSet {
  readonly #byStage: Record<Stage, CompiledRule[]> = { before: [], reply: [], after: [] };
  readonly #withVariables: CompiledRule[];
  /** Whether the result for a call depends on earlier calls. */
  readonly isOrdered: boolean;

  /** Rules of equal priority are tried in the order in which they are given. */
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
   * Whether a rule of this stage may read or set variables. Pass `facts` only if no earlier rule can change them. A
   * rule is then ignored if its conditions use no variables and fail for this call.
   */
  usesVariables(stage: Stage, hits: HitCounts, isAnswered: boolean, facts?: Facts): boolean {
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

  /**
   * Tries one stage's rules, or only those whose priority `takes` accepts, and returns the new decision. A rule with no
   * reply counts the call even if another rule has answered it.
   */
  apply(stage: Stage, call: Facts, given: Decision, hits: HitCounts, takes?: (priority: number) => boolean): Decision {
    if (!this.has(stage)) return given;
    let decision = given;
    let facts = factsAfter(call, decision);
    const missed: CompiledRule[] = [];
    for (const rule of this.#byStage[stage]) {
      if (takes?.(priorityOf(rule)) === false || isPassedOver(rule, hits, decision.answer !== undefined)) continue;
      try {
        if (!rule.matcher.holds(facts)) {
          if (rule.replies.count > 0) missed.push(rule);
          continue;
        }
        decision = { ...decision, applied: true, hits: [...decision.hits, rule.id] };
        const reply = rule.replyFor(hits[rule.id] ?? 0);
        const origin = { source: "rule" as const, rule: this.#reference(rule) };
        if (reply) decision = applyReply({ ...reply, stage, origin }, call, decision);
      } catch (error) {
        const answer = failure(`The rule "${rule.spec.name ?? rule.id}"`, error, facts);
        decision = { ...decision, answer: { ...answer, rule: this.#reference(rule) } };
      }
      facts = factsAfter(call, decision);
    }
    if (stage !== "reply" || decision.answer) return decision;
    return { ...decision, nearest: this.#nearest(missed, facts, decision.nearest) };
  }

  /** The rule that came closest to matching the call. That is `earlier`, unless a rule in `missed` comes closer. */
  #nearest(missed: CompiledRule[], facts: Facts, earlier: MissedRule | undefined): MissedRule | undefined {
    const distanceOf = (misses: Miss[]) => facts.service.ruleHooks.distance?.(misses) ?? misses.length;
    let nearest = earlier;
    let least = nearest ? distanceOf(nearest.misses) : Number.POSITIVE_INFINITY;
    for (const rule of missed) {
      if (least === 1) break;
      const misses = rule.matcher.misses(facts);
      if (distanceOf(misses) >= least) continue;
      const kept = misses.slice(0, MOST_MISSES);
      least = distanceOf(kept);
      nearest = { ...this.#reference(rule), misses: kept.map(withinRow) };
    }
    return nearest;
  }
}

const MOST_MISSES = 10;
const LARGEST_REQUIREMENT_BYTES = 16 * 1024;

/** Shortens a miss for the journal, which stores it with the call. A group under `not` may be as large as its rule. */
const withinRow = (miss: Miss): Miss =>
  "not" in miss.requirement && sizeOf(miss.requirement) > LARGEST_REQUIREMENT_BYTES
    ? { ...miss, requirement: { not: { part: "…" } } }
    : miss;

function isPassedOver({ id, spec, stage, replies }: CompiledRule, hits: HitCounts, isAnswered: boolean): boolean {
  const isUsedUp = (hits[id] ?? 0) >= (spec.times ?? Number.POSITIVE_INFINITY);
  return isUsedUp || (isAnswered && replies.count > 0 && stage !== "after");
}
