import type { RuleReference } from "../inputs/api.ts";
import type { RuleSpec } from "../inputs/rule.ts";
import type { RuleGroup } from "../protocols/rule-hooks.ts";
import type { Service } from "../protocols/service.ts";

interface Scoped {
  scope: RuleReference["scope"];
  spec: Pick<RuleSpec, "priority" | "stage">;
}

export const priorityOf = ({ spec }: Pick<Scoped, "spec">): number => spec.priority ?? 0;
export const byPriority = <Rule extends Pick<Scoped, "spec">>(rules: Rule[]): Rule[] =>
  rules.toSorted((a, b) => priorityOf(b) - priorityOf(a));

const SCOPE_BY_SCOPE: RuleGroup[] = (["run", "all", "service"] as const).map((scope) => ({ scope, takes: () => true }));

/** The order in which one stage's rules are tried. `priorities` gives those of the run's own rules, highest first. */
export const ruleGroupsOf = ({ ruleHooks }: Service, priorities: () => number[]): RuleGroup[] =>
  ruleHooks.order?.(priorities()) ?? SCOPE_BY_SCOPE;

export const prioritiesOf = (rules: Pick<Scoped, "spec">[]): number[] => [...new Set(rules.map(priorityOf))];

/**
 * Sorts one operation's rules into the order in which they are tried. Pass each scope's rules newest first, or for the
 * service's file, in the order of the file.
 */
export function inTriedOrder<Rule extends Scoped>(service: Service, rules: Rule[]): Rule[] {
  return (["before", "reply", "after"] as const).flatMap((stage) => {
    const ranked = byPriority(rules.filter(({ spec }) => (spec.stage ?? "reply") === stage));
    const groups = ruleGroupsOf(service, () => prioritiesOf(ranked.filter(({ scope }) => scope === "run")));
    return groups.flatMap(({ scope, takes }) =>
      ranked.filter((rule) => rule.scope === scope && takes(priorityOf(rule))),
    );
  });
}
