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

/** One operation's rules as `Chooser` tries them. Those of one scope are given newest first, or in file order. */
export function inTriedOrder<Rule extends Scoped>(service: Service, rules: Rule[]): Rule[] {
  return (["before", "reply", "after"] as const).flatMap((stage) => {
    const of = (scope: Scoped["scope"]) =>
      rules.filter((rule) => rule.scope === scope && (rule.spec.stage ?? "reply") === stage);
    const lowest = Math.min(...(service.dialect?.ranksRulesTogether ? of("run").map(priorityOf) : []));
    const isEarly = (rule: Rule) => priorityOf(rule) > lowest;
    const own = of("service");
    return [[...of("run"), ...own.filter(isEarly)], of("all"), own.filter((rule) => !isEarly(rule))].flatMap(
      byPriority,
    );
  });
}
