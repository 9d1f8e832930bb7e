import { orElse } from "../../core/errors.ts";
import { type Condition, SELECTORS, TESTS } from "../../inputs/rule.ts";
import type { PartRequirement, Requirement } from "../../protocols/miss.ts";
import type { RuleHooks } from "../../protocols/rule-hooks.ts";
import { kept, shownSource } from "./shown.ts";

export function selectionOf(condition: Condition): PartRequirement {
  const part = SELECTORS.find((key) => condition[key] !== undefined) ?? "body";
  const name = condition[part];
  const tests = TESTS.flatMap(
    (test): NonNullable<PartRequirement["tests"]> =>
      condition[test] === undefined ? [] : [[test, kept(condition[test])]],
  );
  return {
    part,
    name: typeof name === "string" ? shownSource(name) : undefined,
    tests: tests.length > 0 ? tests : [["exists"]],
  };
}

/** Describes, as data, what a condition requires of a call. */
export function requirementOf(condition: Condition, hooks: RuleHooks | undefined): Requirement {
  const { not, any, all, expression, native, pattern } = condition;
  const each = (members: Condition[]) => members.map((member) => requirementOf(member, hooks));
  if (not) return { not: requirementOf(not, hooks) };
  if (any) return { any: each(any) };
  if (all) return { all: each(all) };
  if (expression !== undefined) return { part: "expression", name: shownSource(expression) };
  if (pattern !== undefined) return { part: "pattern", tests: [["", kept(pattern)]] };
  if (native === undefined) return selectionOf(condition);
  return orElse(() => hooks?.native?.condition(native).requirement(), undefined) ?? { part: "native" };
}
