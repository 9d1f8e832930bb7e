// A pattern compiles to a check that lists each place where a value differs, so that a failure can show them all.
import { InputError, inField } from "../../core/errors.ts";
import { asText, isObject, type Json, type JsonObject, own } from "../../core/json.ts";
import { isLongDigits } from "../../core/long-number.ts";
import { compileRegex } from "../../core/regex.ts";
import type { Mismatch } from "../../inputs/api.ts";
import { check } from "../../inputs/check.ts";
import { type ANY_TYPES, isPlaceholder, type Placeholder, placeholderSchema } from "../../inputs/pattern.ts";
import { asNumber, equal } from "./compare.ts";
import { orderInTime } from "./instant.ts";
import { shown } from "./shown.ts";

type Value = Json | undefined;
/** `isText` says that the value's source has no types, as a form has none. A mismatch is worded only when asked for. */
export type Check = (value: Value, isText: boolean) => (() => Mismatch)[];
type Holds = (value: Value, isText: boolean) => boolean;

export const memberPath = (path: string, key: string): string =>
  path + (/^[A-Za-z_]\w*$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`);

/** A number too long for a double is read as its digits. */
const numberIn = (value: Value, isText: boolean) =>
  typeof value === "number" || isText || isLongDigits(value) ? asNumber(value) : undefined;

const TYPES: Record<(typeof ANY_TYPES)[number], Holds> = {
  string: (value) => typeof value === "string",
  number: (value, isText) => numberIn(value, isText) !== undefined,
  bigint: (value, isText) => numberIn(value, isText) !== undefined && /^-?\d+$/.test(String(value)),
  boolean: (value, isText) => typeof value === "boolean" || (isText && (value === "true" || value === "false")),
  object: (value) => typeof value === "object" && value !== null,
  array: (value) => Array.isArray(value),
  date: (value) => typeof value === "string" && orderInTime(value, value) === 0,
};

function leaf(path: string, test: string, expected: Json, holds: Holds, isNegated = false): Check {
  const mismatch = (value: Value): Mismatch => {
    const wanted = shown(expected);
    const condition = `jsonpath ${path} ${test} ${JSON.stringify(wanted)}`;
    return {
      condition: isNegated ? `not (${condition})` : condition,
      expected: wanted,
      actual: shown(value ?? null),
      difference: value === undefined ? "it is missing" : undefined,
    };
  };
  return (value, isText) => (holds(value, isText) === isNegated ? [() => mismatch(value)] : []);
}

function compileFields(fields: JsonObject, path: string): Check {
  const checks = Object.entries(fields).map(([key, field]) => ({
    key,
    test: inField(key, () => compilePattern(field, memberPath(path, key))),
  }));
  return (value, isText) =>
    checks.flatMap(({ key, test }) => test(isObject(value) ? own(value, key) : undefined, isText));
}

function compilePlaceholder(given: Placeholder, path: string): Check {
  const test = (word: string, expected: Json, holds: Holds) => leaf(path, word, expected, holds, given.not);
  switch (given.$match) {
    case "ignored":
      return test("is", "ignored", () => true);
    case "anything":
      return test("fits", "anything", (value) => value !== undefined && value !== null);
    case "any":
      return test("fits", `any ${given.value}`, TYPES[given.value]);
    case "stringContaining":
      return test("contains", given.value, (value) => typeof value === "string" && value.includes(given.value));
    case "stringMatching":
    case "regex": {
      const regex = compileRegex(given.value);
      const isTried = given.$match === "regex" ? (value: Json) => value !== null : TYPES.string;
      return test("matches", given.value, (value = null) => isTried(value, false) && regex.test(asText(value)));
    }
    case "instant":
      if (!TYPES.date(given.value, false)) throw new InputError(`"${given.value}" is no date-time.`);
      return test("equals", given.value, (value) => typeof value === "string" && orderInTime(value, given.value) === 0);
    case "closeTo": {
      const margin = 10 ** -(given.digits ?? 2) / 2;
      // As in Jest, what is no number fails the negated form too.
      return leaf(path, `is ${given.not ? "not " : ""}within ${margin} of`, given.value, (value, isText) => {
        const number = numberIn(value, isText);
        return number !== undefined && Math.abs(number - given.value) < margin !== Boolean(given.not);
      });
    }
    case "arrayContaining": {
      const items = given.value.map((item) => compilePattern(item, `${path}[*]`));
      const holds: Holds = (value, isText) =>
        items.every((item) => Array.isArray(value) && value.some((each) => item(each, isText).length === 0));
      return test("contains", given.value, holds);
    }
    case "objectContaining": {
      const fields = compileFields(given.value, path);
      const whole = test("contains", given.value, (value, isText) => isObject(value) && !fields(value, isText).length);
      return (value, isText) => (given.not || !isObject(value) ? whole : fields)(value, isText);
    }
  }
}

/** Throws an `InputError` for a placeholder that is not understood. */
export function compilePattern(pattern: Json, path = "$"): Check {
  if (isPlaceholder(pattern)) return compilePlaceholder(check(placeholderSchema, pattern), path);
  if (isObject(pattern)) return compileFields(pattern, path);
  if (!Array.isArray(pattern))
    return leaf(path, "equals", pattern, (value) => value !== undefined && equal(pattern, value));
  const items = [
    ...pattern.map((item, index) => compilePattern(item, `${path}[${index}]`)),
    leaf(`${path}[${pattern.length}]`, "exists", false, (value) => value === undefined),
  ];
  return (value, isText) =>
    items.flatMap((item, index) => item(Array.isArray(value) ? value[index] : undefined, isText));
}
