import type { RuleReference } from "../inputs/api.ts";
import type { RuleSpec } from "../inputs/rule.ts";
import type { Service } from "../protocols/service.ts";

interface Scoped {
  scope: RuleReference["scope"];
  spec: Pick<RuleSpec, "priority" | "stage">;
}

export const priorityOf = ({ spec }: Pick<Scoped, "spec">): number => spec.priority ?? 0;
export const byPriority = <Rule extends Pick<Scoped, "spec">>(rules: Rule[]): Rule[] =>
  rules.toSorted((a, b) => priorityOf(b) - priorityOf(a));

/** The rules of one scope whose priority `takes` accepts, highest first. */
interface Turn {
  scope: Scoped["scope"];
  takes(priority: number): boolean;
}

const anyPriority = () => true;
const SCOPE_BY_SCOPE: Turn[] = (["run", "all", "service"] as const).map((scope) => ({ scope, takes: anyPriority }));

/** The order in which one stage's rules are tried. `priorities` gives those of the run's own rules, highest first. */
export function turnsOf({ dialect }: Service, priorities: () => number[]): Turn[] {
  if (!dialect?.ranksRulesTogether) return SCOPE_BY_SCOPE;
  const levels = [Number.POSITIVE_INFINITY, ...priorities()];
  const ranked = levels.slice(1).flatMap((level, above): Turn[] => [
    { scope: "service", takes: (priority) => priority > level && priority <= (levels[above] as number) },
    { scope: "run", takes: (priority) => priority === level },
  ]);
  const rest: Turn = { scope: "service", takes: (priority) => priority <= (levels.at(-1) as number) };
  return [...ranked, { scope: "all", takes: anyPriority }, rest];
}

export const prioritiesOf = (rules: Pick<Scoped, "spec">[]): number[] => [...new Set(rules.map(priorityOf))];

/** One operation's rules as they are tried. Those of one scope are given newest first, or in file order. */
export function inTriedOrder<Rule extends Scoped>(service: Service, rules: Rule[]): Rule[] {
  return (["before", "reply", "after"] as const).flatMap((stage) => {
    const ranked = byPriority(rules.filter(({ spec }) => (spec.stage ?? "reply") === stage));
    const turns = turnsOf(service, () => prioritiesOf(ranked.filter(({ scope }) => scope === "run")));
    return turns.flatMap(({ scope, takes }) =>
      ranked.filter((rule) => rule.scope === scope && takes(priorityOf(rule))),
    );
  });
}
