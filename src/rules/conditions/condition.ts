import { inField, orElse } from "../../core/errors.ts";
import { type Json, withDigits } from "../../core/json.ts";
import type { Mismatch } from "../../inputs/api.ts";
import { type Condition, SELECTORS, TESTS, type When } from "../../inputs/rule.ts";
import { type Dialect, requireDialect } from "../../protocols/dialect.ts";
import type { Facts } from "../../protocols/facts.ts";
import { compileSelector, valueOfSelected } from "../../protocols/selectors.ts";
import { compileCallPattern } from "./call-pattern.ts";
import { Expression } from "./jexl.ts";
import { shown, startOf } from "./shown.ts";
import { compileTests } from "./tests.ts";
import { every, failuresOf, some } from "./three-valued.ts";

/** Both methods throw an `InputError` where the call cannot be checked. */
export interface Matcher {
  usesVariables: boolean;
  holds(facts: Facts): boolean;
  /** Expected against actual, for each condition that fails. */
  mismatches(facts: Facts): Mismatch[];
}

const MOST_SHOWN = 5;

export function describeCondition(condition: Condition): string {
  if (condition.not) return `not (${describeCondition(condition.not)})`;
  const group = condition.any ?? condition.all;
  if (group) return group.map((member) => `(${describeCondition(member)})`).join(condition.any ? " or " : " and ");
  if (condition.expression !== undefined) return condition.expression;
  if (condition.native !== undefined) return JSON.stringify(shown(condition.native));
  if (condition.pattern !== undefined) return `pattern ${JSON.stringify(shown(condition.pattern))}`;
  const selector = SELECTORS.find((key) => condition[key] !== undefined) ?? "body";
  const tests = TESTS.flatMap((key) =>
    condition[key] === undefined ? [] : `${key} ${JSON.stringify(shown(condition[key]))}`,
  );
  return [
    selector,
    ...(condition[selector] === true ? [] : [condition[selector]]),
    tests.join(" and ") || "exists",
  ].join(" ");
}

function compileSelection(condition: Condition): Matcher {
  const select = compileSelector(condition);
  const tests = compileTests(condition);
  const holds = (facts: Facts) => {
    const selected = select(facts);
    // An XPath that is itself a comparison selects its verdict.
    const exists =
      selected.length > 0 && !(condition.xpath !== undefined && selected[0] === false && tests.length === 0);
    if (condition.exists === false) return !exists;
    return exists && some(selected, (each) => every(tests, (test) => test(each, facts) === true));
  };
  return {
    usesVariables: condition.variable !== undefined,
    holds,
    mismatches(facts) {
      if (holds(facts)) return [];
      const selected = select(facts).slice(0, MOST_SHOWN);
      const [first] = selected;
      const values = selected.map((each) => shown(valueOfSelected(each)));
      const difference =
        first === undefined
          ? "it is missing"
          : tests.map((test) => orElse(() => test(first, facts), true)).find((result) => typeof result === "string");
      const expected = TESTS.map((key) => condition[key]).find((value) => value !== undefined);
      const actual = values.length > 1 ? values : (values[0] ?? null);
      return [
        {
          condition: describeCondition(condition),
          expected: shown(expected === undefined ? true : expected),
          actual,
          difference: difference && startOf(difference),
        },
      ];
    },
  };
}

function compileGroup(field: string, conditions: Condition[], kind: "every" | "some", dialect?: Dialect): Matcher {
  const members = conditions.map((member, index) =>
    inField(`${field}[${index}]`, () => compileCondition(member, dialect)),
  );
  const holds = (facts: Facts) => ({ every, some })[kind](members, (member) => member.holds(facts));
  return {
    usesVariables: members.some((member) => member.usesVariables),
    holds,
    mismatches: (facts) =>
      kind === "some" && holds(facts) ? [] : failuresOf(members, (member) => member.mismatches(facts)),
  };
}

function compileCondition(given: Condition, dialect?: Dialect): Matcher {
  const { all, any, not, native } = given;
  const condition = withDigits(given);
  const { expression, pattern } = condition;
  if (all) return compileGroup("all", all, "every", dialect);
  if (any) return compileGroup("any", any, "some", dialect);
  if (native !== undefined)
    return { usesVariables: false, ...inField("native", () => requireDialect(dialect).condition(native)) };
  if (pattern !== undefined) {
    const differences = inField("pattern", () => compileCallPattern(pattern));
    return {
      usesVariables: false,
      holds: (facts) => differences(facts).length === 0,
      mismatches: (facts) => differences(facts).map((worded) => worded()),
    };
  }
  const asWhole = (usesVariables: boolean, holds: Matcher["holds"], actual: (facts: Facts) => Json): Matcher => ({
    usesVariables,
    holds,
    mismatches: (facts) =>
      holds(facts) ? [] : [{ condition: describeCondition(condition), expected: true, actual: shown(actual(facts)) }],
  });
  if (not) {
    const inner = inField("not", () => compileCondition(not, dialect));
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
export function compileWhen(when: When = [], dialect?: Dialect): Matcher {
  return Array.isArray(when)
    ? compileGroup("when", when, "every", dialect)
    : inField("when", () => compileCondition(when, dialect));
}
