import { inField, orElse } from "../../core/errors.ts";
import { type Json, withDigits } from "../../core/json.ts";
import type { Condition, When } from "../../inputs/rule.ts";
import type { Facts } from "../../protocols/facts.ts";
import { type Difference, MISSING, type Miss } from "../../protocols/miss.ts";
import { nativeCompilerOf, type RuleHooks } from "../../protocols/rule-hooks.ts";
import { compileSelector, valueOfSelected } from "../../protocols/selectors.ts";
import { compileCallPattern } from "./call-pattern.ts";
import { Expression } from "./jexl.ts";
import { requirementOf, selectionOf } from "./requirement.ts";
import { kept, shown, shownSource } from "./shown.ts";
import { compileTests } from "./tests.ts";
import { every, failuresOf, some } from "./three-valued.ts";

/** A compiled condition. Both methods throw an `InputError` if the call cannot be checked. */
export interface Matcher {
  usesVariables: boolean;
  holds(facts: Facts): boolean;
  /** What was expected and what was found, for each condition that fails. */
  misses(facts: Facts): Miss[];
}

const MOST_SHOWN = 5;

const shownDifference = (difference: Difference): Difference => {
  const at = difference.at && shownSource(difference.at);
  return "says" in difference
    ? { at, says: shownSource(difference.says) }
    : { at: at ?? "", expected: kept(difference.expected), actual: shown(difference.actual) };
};

function compileSelection(condition: Condition): Matcher {
  const select = compileSelector(condition);
  const tests = compileTests(condition);
  const holds = (facts: Facts) => {
    const selected = select(facts);
    // An XPath that is itself a comparison, such as `count(//item) > 2`, selects true or false. With no tests, false
    // fails the condition.
    const exists =
      selected.length > 0 && !(condition.xpath !== undefined && selected[0] === false && tests.length === 0);
    if (condition.exists === false) return !exists;
    return exists && some(selected, (each) => every(tests, (test) => test(each, facts) === true));
  };
  return {
    usesVariables: condition.variable !== undefined,
    holds,
    misses(facts) {
      if (holds(facts)) return [];
      const selected = select(facts).slice(0, MOST_SHOWN);
      const [first] = selected;
      const values = selected.map((each) => shown(valueOfSelected(each)));
      const results = first === undefined ? [MISSING] : tests.map((test) => orElse(() => test(first, facts), true));
      const difference = results.find((result) => typeof result !== "boolean");
      const requirement = selectionOf(condition);
      const [[, expected = true] = []] = requirement.tests ?? [];
      const actual = values.length > 1 ? values : (values[0] ?? null);
      return [{ requirement, expected, actual, difference: difference && shownDifference(difference) }];
    },
  };
}

function compileGroup(field: string, conditions: Condition[], kind: "every" | "some", hooks?: RuleHooks): Matcher {
  const members = conditions.map((member, index) =>
    inField(`${field}[${index}]`, () => compileCondition(member, hooks)),
  );
  const holds = (facts: Facts) => ({ every, some })[kind](members, (member) => member.holds(facts));
  return {
    usesVariables: members.some((member) => member.usesVariables),
    holds,
    misses: (facts) => (kind === "some" && holds(facts) ? [] : failuresOf(members, (member) => member.misses(facts))),
  };
}

function compileCondition(given: Condition, hooks?: RuleHooks): Matcher {
  const { all, any, not, native } = given;
  if (all) return compileGroup("all", all, "every", hooks);
  if (any) return compileGroup("any", any, "some", hooks);
  if (native !== undefined)
    return { usesVariables: false, ...inField("native", () => nativeCompilerOf(hooks).condition(native)) };
  const condition = withDigits(given);
  const { expression, pattern } = condition;
  if (pattern !== undefined) {
    const differences = inField("pattern", () => compileCallPattern(pattern));
    return {
      usesVariables: false,
      holds: (facts) => differences(facts).length === 0,
      misses: (facts) => differences(facts).map((miss) => miss()),
    };
  }
  const asWhole = (usesVariables: boolean, holds: Matcher["holds"], actual: (facts: Facts) => Json): Matcher => ({
    usesVariables,
    holds,
    misses: (facts) =>
      holds(facts)
        ? []
        : [{ requirement: requirementOf(condition, hooks), expected: true, actual: shown(actual(facts)) }],
  });
  if (not) {
    const inner = inField("not", () => compileCondition(not, hooks));
    return asWhole(
      inner.usesVariables,
      (facts) => !inner.holds(facts),
      () => false,
    );
  }
  if (expression === undefined) return compileSelection(condition);
  const compiled = inField("expression", () => new Expression(expression));
  return asWhole(
    compiled.usesVariables,
    (facts) => compiled.holds(facts),
    (facts) => compiled.operands(facts),
  );
}

/** Throws an `InputError`, with its field under `when`, for a condition that cannot be compiled. */
export function compileWhen(when: When = [], hooks?: RuleHooks): Matcher {
  return Array.isArray(when)
    ? compileGroup("when", when, "every", hooks)
    : inField("when", () => compileCondition(when, hooks));
}
