import { asElement, elementText, isTextOrAttribute } from "../../calls/element-text.ts";
import { isObject, type Json, own } from "../../core/json.ts";
import type { Difference } from "../../protocols/miss.ts";
import { orderInTime } from "./instant.ts";

export interface CompareOptions {
  ignoreCase?: boolean;
  trim?: boolean;
  ignoreEmpty?: boolean;
  ignoreNull?: boolean;
  allowExtra?: boolean;
  /** Makes a number or boolean differ from its text, so that `1` does not equal `"1"`. */
  exactTypes?: boolean;
}

const NUMERIC = /^\s*[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?\s*$/;

export function asNumber(value: unknown): number | undefined {
  return typeof value === "number"
    ? value
    : typeof value === "string" && NUMERIC.test(value)
      ? Number(value)
      : undefined;
}

export function foldText(text: string, { ignoreCase, trim }: CompareOptions): string {
  const trimmed = trim ? text.trim() : text;
  return ignoreCase ? trimmed.toLowerCase() : trimmed;
}

function scalarsEqual(a: Json, b: Json, options: CompareOptions): boolean {
  if (typeof a === "string" && typeof b === "string") return foldText(a, options) === foldText(b, options);
  if (options.exactTypes || (typeof a !== "string" && typeof b !== "string")) return a === b;
  const [text, other] = typeof a === "string" ? [a, b] : [b as string, a];
  if (typeof other === "boolean") return text.trim() === String(other) || text.trim() === String(Number(other));
  return (
    typeof other === "number" &&
    (Math.abs(other) > Number.MAX_SAFE_INTEGER ? text === String(other) : asNumber(text) === other)
  );
}

function prune(value: Json, options: CompareOptions): Json {
  if (Array.isArray(value)) return value.map((item) => prune(item, options));
  if (!isObject(value)) return value;
  const isEmpty = (each: Json) =>
    typeof each === "string"
      ? foldText(each, options) === ""
      : typeof each === "object" && each !== null && Object.keys(each).length === 0;
  const entries = Object.entries(value).map(([key, each]) => [key, prune(each, options)] as const);
  return Object.fromEntries(
    entries.filter(([, each]) => !(options.ignoreNull && each === null) && !(options.ignoreEmpty && isEmpty(each))),
  );
}

/**
 * Converts an XML element's data to the form of the expected value: plain text, or an object with `#text` and
 * attributes.
 */
export function inFormOf<Value extends Json | undefined>(expected: Json, actual: Value): Value | Json {
  if (!isObject(expected)) return elementText(actual);
  const keys = Object.keys(expected);
  return keys.length > 0 && keys.every(isTextOrAttribute) ? asElement(actual) : actual;
}

function differ(
  expected: Json,
  given: Json | undefined,
  options: CompareOptions,
  path: string,
): Difference | undefined {
  // An element's attributes are ignored at the top. Deeper down they count as extra fields, which need `allowExtra`.
  const actual = options.allowExtra || path === "$" ? inFormOf(expected, given) : given;
  if (actual === undefined) return { at: path, says: "is missing" };
  if (Array.isArray(expected) && Array.isArray(actual)) {
    if (expected.length !== actual.length)
      return { at: path, says: `has ${actual.length} items, not ${expected.length}` };
    return firstOf(expected.entries(), ([index, item]) => differ(item, actual[index], options, `${path}[${index}]`));
  }
  if (isObject(expected) && isObject(actual)) {
    const extra = options.allowExtra ? undefined : Object.keys(actual).find((key) => !Object.hasOwn(expected, key));
    const difference = firstOf(Object.entries(expected), ([key, value]) =>
      differ(value, own(actual, key), options, `${path}.${key}`),
    );
    return difference ?? (extra === undefined ? undefined : { at: `${path}.${extra}`, says: "is extra" });
  }
  return scalarsEqual(expected, actual, options) ? undefined : { at: path, expected, actual };
}

export function firstOf<Item>(
  items: Iterable<Item>,
  find: (item: Item) => Difference | undefined,
): Difference | undefined {
  for (const item of items) {
    const found = find(item);
    if (found !== undefined) return found;
  }
  return undefined;
}

/** The first difference between two values; undefined where they are equal. */
export function jsonDifference(expected: Json, actual: Json, options: CompareOptions = {}): Difference | undefined {
  if (!options.ignoreEmpty && !options.ignoreNull) return differ(expected, actual, options, "$");
  return differ(prune(expected, options), prune(actual, options), options, "$");
}

export function equal(a: Json, b: Json, options: CompareOptions = {}): boolean {
  return typeof a === "object" && a !== null
    ? jsonDifference(a, b, options) === undefined
    : scalarsEqual(a, elementText(b), options);
}

/**
 * Compares two values, and returns a negative number, zero or a positive number. They are compared as numbers if both
 * are numeric, else as instants if both are dates, else as text if both are strings. Otherwise the result is NaN.
 */
export function order(a: Json, b: Json, options: CompareOptions = {}): number {
  const [x, y] = [asNumber(a), asNumber(b)];
  if (x !== undefined && y !== undefined) {
    const areWhole = /^-?\d+$/.test(String(a)) && /^-?\d+$/.test(String(b));
    return areWhole && x === y ? Number(BigInt(String(a)) - BigInt(String(b))) : x - y;
  }
  if (typeof a !== "string" || typeof b !== "string") return Number.NaN;
  const [first, second] = [foldText(a, options), foldText(b, options)];
  return orderInTime(a, b) ?? Number(first > second) - Number(first < second);
}
