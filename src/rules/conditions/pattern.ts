// A pattern compiles to a check that lists each place where a value differs, so that a failure can show them all.

import { elementText } from "../../calls/element-text.ts";
import { InputError, inField } from "../../core/errors.ts";
import { asText, isObject, type Json, type JsonObject, own } from "../../core/json.ts";
import { isLongDigits } from "../../core/long-number.ts";
import { compileRegex } from "../../core/regex.ts";
import { check } from "../../inputs/check.ts";
import { type ANY_TYPES, isPlaceholder, type Placeholder, placeholderSchema } from "../../inputs/pattern.ts";
import { MISSING, type Miss, type PartRequirement } from "../../protocols/miss.ts";
import { asNumber, equal, inFormOf } from "./compare.ts";
import { orderInTime } from "./instant.ts";
import { kept, shown, shownSource } from "./shown.ts";

type Value = Json | undefined;
/** How a call's data was written, which decides how strictly a pattern reads that data. */
export interface DataFormat {
  /** Every value is text, as in a form, and a list of one item looks the same as that item. */
  isText: boolean;
  /** The data came from XML, where an absent element stands for an empty list. */
  isXml: boolean;
}

/**
 * Returns one function for each difference, which builds its `Miss`. Choosing a rule only counts the differences, so a
 * miss is not built until it is needed.
 */
type Check = (value: Value, format: DataFormat) => (() => Miss)[];
type Holds = (value: Value, format: DataFormat) => boolean;

export const memberPath = (path: string, key: string): string =>
  path + (/^[A-Za-z_]\w*$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`);

/** A value as a number. Text counts only if the format has no types, or if it is a number too long for a double. */
const numberIn = (value: Value, { isText }: DataFormat) =>
  typeof value === "number" || isText || isLongDigits(value) ? asNumber(value) : undefined;

function listIn(value: Value, { isText, isXml }: DataFormat): Json[] | undefined {
  if (value === undefined) return isXml ? [] : undefined;
  return Array.isArray(value) ? value : isText ? [value] : undefined;
}

const onText =
  (holds: Holds): Holds =>
  (value, format) =>
    holds(elementText(value), format);

const isDate = (value: Value) => typeof value === "string" && orderInTime(value, value) === 0;

const TYPES: Record<(typeof ANY_TYPES)[number], Holds> = {
  string: onText((value) => typeof value === "string"),
  number: onText((value, format) => numberIn(value, format) !== undefined),
  bigint: onText((value, format) => numberIn(value, format) !== undefined && /^-?\d+$/.test(String(value))),
  boolean: onText(
    (value, { isText }) => typeof value === "boolean" || (isText && (value === "true" || value === "false")),
  ),
  object: (value) => typeof value === "object" && value !== null,
  array: (value) => Array.isArray(value),
  date: onText(isDate),
};

function leaf(path: string, test: string, expected: Json, holds: Holds, isNegated = false): Check {
  const miss = (value: Value): Miss => {
    const start = kept(expected);
    const place: PartRequirement = { part: "jsonpath", name: shownSource(path), tests: [[test, start]] };
    return {
      requirement: isNegated ? { not: place } : place,
      expected: start,
      actual: shown(value ?? null),
      difference: value === undefined ? MISSING : undefined,
    };
  };
  return (value, format) => (holds(value, format) === isNegated ? [() => miss(value)] : []);
}

function compileFields(fields: JsonObject, path: string): Check {
  const checks = Object.entries(fields).map(([key, field]) => ({
    key,
    test: inField(key, () => compilePattern(field, memberPath(path, key))),
  }));
  // With no schema, an empty element reads as empty text.
  const isRecord: Holds = (value, { isText, isXml }) => isObject(value) || (isText && isXml && value === "");
  const shape = leaf(path, "fits", "any object", isRecord);
  return (given, format) => {
    const value = inFormOf(fields, given);
    const failed = checks.flatMap(({ key, test }) => test(isObject(value) ? own(value, key) : undefined, format));
    return failed.length > 0 ? failed : shape(value, format);
  };
}

function compileItems(patterns: Json[], path: string): Check {
  const { length } = patterns;
  const items = patterns.map((item, index) => compilePattern(item, `${path}[${index}]`));
  const shape = leaf(path, "fits", "any array", () => false);
  const last = leaf(`${path}[${length - 1}]`, "exists", true, (value) => length === 0 || value !== undefined);
  const next = leaf(`${path}[${length}]`, "exists", false, (value) => value === undefined);
  return (value, format) => {
    const list = listIn(value, format);
    if (!list) return shape(value, format);
    const failed = [...items.flatMap((item, index) => item(list[index], format)), ...next(list[length], format)];
    return failed.length > 0 ? failed : last(list.at(length - 1), format);
  };
}

function compilePlaceholder(given: Placeholder, path: string): Check {
  const { not = false } = given;
  // As in `toMatchObject`, a missing field fails the negated form too. The exception is `arrayContaining` in XML, where
  // a missing field is an empty list.
  const test = (word: string, expected: Json, holds: Holds) =>
    leaf(
      path,
      word,
      expected,
      (value, format) =>
        holds(value, format) || (not && value === undefined && !(format.isXml && given.$match === "arrayContaining")),
      not,
    );
  switch (given.$match) {
    case "ignored":
      return leaf(path, "is", "ignored", () => true, not);
    case "anything":
      return leaf(path, "fits", "anything", (value) => (elementText(value) ?? null) !== null, not);
    case "any":
      return test("fits", `any ${given.value}`, TYPES[given.value]);
    case "stringContaining":
      return test(
        "contains",
        given.value,
        onText((value) => typeof value === "string" && value.includes(given.value)),
      );
    case "stringMatching":
    case "regex": {
      const regex = compileRegex(given.value);
      const isTried = (value: Json) => (given.$match === "regex" ? value !== null : typeof value === "string");
      return test(
        "matches",
        given.value,
        onText((value = null) => isTried(value) && regex.test(asText(value))),
      );
    }
    case "instant":
      if (!isDate(given.value))
        throw new InputError(`"${given.value}" is not a date-time such as 2030-01-31T12:00:00Z.`);
      return test(
        "equals",
        given.value,
        onText((value) => typeof value === "string" && orderInTime(value, given.value) === 0),
      );
    case "closeTo": {
      const margin = 10 ** -(given.digits ?? 2) / 2;
      // As in Jest, a value that is not a number fails the negated form too.
      return leaf(path, `is ${not ? "not " : ""}within ${margin} of`, given.value, (value, format) => {
        const number = numberIn(elementText(value), format);
        return number !== undefined && Math.abs(number - given.value) < margin !== not;
      });
    }
    case "arrayContaining": {
      const items = given.value.map((item) => compilePattern(item, `${path}[*]`));
      return test("contains", given.value, (value, format) => {
        const list = listIn(value, format);
        return list !== undefined && items.every((item) => list.some((each) => item(each, format).length === 0));
      });
    }
    case "objectContaining": {
      const fields = compileFields(given.value, path);
      const whole = test("contains", given.value, (value, format) => fields(value, format).length === 0);
      return (value, format) => (not || !isObject(value) ? whole : fields)(value, format);
    }
  }
}

/** Throws an `InputError` for a placeholder that is not understood. */
export function compilePattern(pattern: Json, path = "$"): Check {
  if (isPlaceholder(pattern)) return compilePlaceholder(check(placeholderSchema, pattern), path);
  if (isObject(pattern)) return compileFields(pattern, path);
  if (Array.isArray(pattern)) return compileItems(pattern, path);
  return leaf(path, "equals", pattern, (value) => value !== undefined && equal(pattern, value));
}
