// Writes a test's pattern as the JSON of a `pattern` condition, which the server evaluates.
import type { Json, JsonObject } from "../core/json.ts";
import type { Condition } from "../inputs/rule.ts";
import { enter, isAsymmetric, isPlainObject, isScalar, isValidDate, notPlain, tagOf } from "./plain.ts";

/** The fields that Jest's and Vitest's asymmetric matchers share. `String(matcher)` gives a matcher's name. */
interface Asymmetric {
  sample?: unknown;
  inverse?: boolean;
  precision?: number;
}

const ANY_CLASSES = ["String", "Number", "BigInt", "Boolean", "Object", "Array", "Date"];
const SUPPORTED =
  " A pattern takes any, anything, stringContaining, stringMatching, objectContaining, arrayContaining and closeTo.";

/** Writes a regular expression for the server's RE2, which takes flags inline: `/a/i` becomes `(?i)a`. */
function toRe2({ source, flags, sticky }: RegExp): string {
  const modes = flags.replace(/[^ims]/g, "");
  return (modes && `(?${modes})`) + (sticky ? `\\A(?:${source})` : source);
}

function writeFields(fields: Record<string, unknown>, path: string, ancestors: object[]): JsonObject {
  const inside = enter(fields, path, ancestors);
  const given = Object.entries(fields).filter(([, value]) => value !== undefined);
  return Object.fromEntries(given.map(([key, value]) => [key, write(value, `${path}.${key}`, inside)]));
}

function writeMatcher(matcher: Asymmetric, path: string, ancestors: object[]): JsonObject {
  const { sample, precision = 2 } = matcher;
  const name = String(matcher).replace(/^(String|Object|Array|Number)Not/, "$1");
  if (name === "Anything") return { $match: "anything" };
  if (name === "Any" && typeof sample === "function") {
    if (ANY_CLASSES.includes(sample.name)) return { $match: "any", value: sample.name.toLowerCase() };
    throw new TypeError(`${path} is any(${sample.name}), which no call can hold. Use ${ANY_CLASSES.join(", ")}.`);
  }
  if (name === "StringContaining") return { $match: "stringContaining", value: String(sample) };
  if (name === "StringMatching") return { $match: "stringMatching", value: toRe2(sample as RegExp) };
  if (name === "NumberCloseTo") {
    for (const number of [sample, precision]) if (!Number.isFinite(number)) throw notPlain(path, number);
    return { $match: "closeTo", value: sample as number, digits: precision };
  }
  if (name === "ArrayContaining" && Array.isArray(sample))
    return { $match: "arrayContaining", value: write(sample, path, ancestors) };
  if (name === "ObjectContaining" && isPlainObject(sample))
    return { $match: "objectContaining", value: writeFields(sample, path, ancestors) };
  if (/^(Array|Object)Containing$/.test(name))
    throw new TypeError(
      `${path} is ${name} of something that is not a plain ${name.replace("Containing", "").toLowerCase()}.`,
    );
  throw notPlain(path, matcher, SUPPORTED);
}

function write(value: unknown, path: string, ancestors: object[]): Json {
  if (value === undefined) return { $match: "ignored" };
  if (isScalar(value)) return typeof value === "bigint" ? String(value) : (value as Json);
  if (isAsymmetric(value)) {
    const matcher = value as Asymmetric;
    return { ...writeMatcher(matcher, path, ancestors), ...(matcher.inverse && { not: true }) };
  }
  if (isValidDate(value)) return { $match: "instant", value: value.toISOString() };
  if (tagOf(value) === "RegExp") return { $match: "regex", value: toRe2(value as RegExp) };
  if (tagOf(value) === "Uint8Array")
    return btoa(Array.from(value as Uint8Array, (byte) => String.fromCharCode(byte)).join(""));
  if (Array.isArray(value)) {
    const inside = enter(value, path, ancestors);
    return Array.from(value, (item, index) => write(item, `${path}[${index}]`, inside));
  }
  if (!isPlainObject(value)) throw notPlain(path, value);
  const fields = writeFields(value, path, ancestors);
  return Object.hasOwn(fields, "$match") ? { $match: "objectContaining", value: fields } : fields;
}

/**
 * Turns a pattern into a list of one condition, or into an empty list if the pattern is absent or `{}`. If the pattern
 * holds a value that cannot be sent, such as a function, this throws a `TypeError` with the path of that value.
 */
export function conditionsOf(given: unknown): Condition[] {
  if (given === undefined) return [];
  const pattern = write(given, "pattern", []);
  return isPlainObject(pattern) && Object.keys(pattern).length === 0 ? [] : [{ pattern }];
}
