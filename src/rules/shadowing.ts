// Finds rules that can never apply, because an earlier rule answers every call.

import type { RuleSpec } from "../inputs/rule.ts";
import type { Service } from "../protocols/service.ts";
import { byPriority } from "./order.ts";
import { repliesOf } from "./rule.ts";
import { isRuleFor } from "./service-rules.ts";

/**
 * Whether a rule answers calls. A rule with no reply counts a call even if another rule has answered it, so it can
 * neither hide a rule nor be hidden.
 */
const answers = (spec: RuleSpec) =>
  spec.enabled !== false && (spec.stage ?? "reply") === "reply" && repliesOf(spec).length > 0;

export const answersEveryCall = (spec: RuleSpec): boolean =>
  answers(spec) && spec.times === undefined && [spec.when ?? []].flat().length === 0;

/**
 * Maps each hidden rule to the rule that hides it. `rules` are one operation's, in the order in which they are tried.
 */
export function hiddenRules<Rule extends { spec: RuleSpec }>(rules: Rule[]): Map<Rule, Rule> {
  const at = rules.findIndex(({ spec }) => answersEveryCall(spec));
  const hidden = at < 0 ? [] : rules.slice(at + 1).filter(({ spec }) => answers(spec));
  return new Map(hidden.map((rule) => [rule, rules[at] as Rule]));
}

/** Warns of each rule of a service's file that is hidden in all the operations that it is for. */
export function hiddenRuleWarnings(service: Service): string[] {
  const all = (service.settings.rules ?? []).map((spec, index) => ({ spec, index }));
  if (!all.some(({ spec }) => answersEveryCall(spec))) return [];
  const [ranked, hiders, tried] = [byPriority(all), new Map<number, number>(), new Set<number>()];
  for (const operation of service.operations) {
    const rules = ranked.filter(({ spec }) => isRuleFor(spec, service, operation));
    const hidden = hiddenRules(rules);
    for (const [rule, hider] of hidden) hiders.set(rule.index, hider.index);
    for (const rule of rules) if (!hidden.has(rule)) tried.add(rule.index);
  }
  return [...hiders]
    .filter(([index]) => !tried.has(index))
    .map(
      ([index, hider]) =>
        `rules[${index}]: It can never apply, because rules[${hider}] has no conditions and is tried first.`,
    );
}
