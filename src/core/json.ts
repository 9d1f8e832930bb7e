import { InputError, LimitError, messageOf, TooLargeError } from "./errors.ts";
import { readExactJson } from "./exact-json.ts";
import { LIMITS } from "./limits.ts";
import { isLongNumber } from "./long-number.ts";

export type Json = null | boolean | number | string | Json[] | JsonObject;
export type JsonObject = { [key: string]: Json };

/**
 * A placeholder in `data` for the result of a template that has not been rendered yet. It lets the other fields be
 * checked against the schema when the reply is set up.
 */
export const UNKNOWN = undefined as unknown as Json;

/**
 * A placeholder in `data` for a template whose value is missing, such as an echo of a field that the call did not send.
 * It is an empty array, so compare with `=== ABSENT` to tell it from a real empty list.
 */
export const ABSENT = Object.freeze([]) as unknown as Json;

/** Whether a value is an array or an object. A long number is neither. */
export const hasMembers = (value: unknown): value is Json[] | JsonObject =>
  typeof value === "object" && value !== null && !isLongNumber(value);

export const isObject = (value: unknown): value is JsonObject => hasMembers(value) && !Array.isArray(value);

/** Reads a key that a user named, without reaching the prototype. */
export const own = <T>(record: Readonly<Record<string, T>>, key: string): T | undefined =>
  Object.hasOwn(record, key) ? record[key] : undefined;

/** Writes a key that a user named; `__proto__` becomes an ordinary key. */
export function setOwn<T>(record: Record<string, T>, key: string, value: T): void {
  if (key !== "__proto__") record[key] = value;
  else Object.defineProperty(record, key, { value, enumerable: true, writable: true, configurable: true });
}

/**
 * Maps the members of an array or object. Returns `value` itself if no member changes, and otherwise a copy. If
 * `change` returns undefined, an object loses that key and an array gets null.
 */
export function mapMembers(value: Json, change: (member: Json, key: string | undefined) => Json | undefined): Json {
  if (!hasMembers(value)) return value;
  if (Array.isArray(value)) {
    let items = value;
    value.forEach((item, index) => {
      const changed = change(item, undefined);
      if (changed === item) return;
      if (items === value) items = value.slice();
      items[index] = changed ?? null;
    });
    return items;
  }
  let record = value;
  for (const key of Object.keys(value)) {
    const changed = change(value[key] as Json, key);
    if (changed === value[key]) continue;
    if (record === value) record = { ...value };
    if (changed === undefined) delete record[key];
    else setOwn(record, key, changed);
  }
  return record;
}

/** Replaces each long number in a value by a plain string of its digits, without changing the original. */
export const withDigits = <T>(value: T): T =>
  (isLongNumber(value) ? String(value) : mapMembers(value as Json, withDigits)) as T;

export function checkNesting(value: unknown, level = 1): void {
  if (!hasMembers(value)) return;
  if (level > LIMITS.nestingLevels) {
    throw new LimitError(`The data is nested deeper than the limit of ${LIMITS.nestingLevels} levels.`);
  }
  for (const child of Object.values(value)) checkNesting(child, level + 1);
}

const [QUOTE, BACKSLASH] = [0x22, 0x5c];

/**
 * Returns the text of a JSON or form body, or throws if it has too many values for a Worker to hold once parsed. The
 * values are counted without parsing: every value except the first follows one of the `separators`.
 */
export function withinValueLimit(text: string, separators: "[{," | "&"): string {
  if (text.length < LIMITS.dataValues) return text;
  const isJson = separators !== "&";
  let values = 1;
  for (let at = 0, isInString = false; at < text.length && values <= LIMITS.dataValues; at++) {
    const code = text.charCodeAt(at);
    if (isJson && code === QUOTE) isInString = !isInString;
    else if (isInString) at += Number(code === BACKSLASH);
    else if (separators.includes(text.charAt(at))) values++;
  }
  if (values <= LIMITS.dataValues) return text;
  throw new TooLargeError(`The body has more than the limit of ${LIMITS.dataValues} values.`);
}

/** Runs a JSON parser, enforces the limit on nesting, and turns a syntax error into an `InputError`. */
export function parseWith(parse: (text: string) => Json, text: string): Json {
  let value: Json;
  try {
    value = parse(text);
  } catch (error) {
    throw new InputError(`The JSON is malformed: ${messageOf(error)}.`);
  }
  checkNesting(value);
  return value;
}

/** Parses JSON with its numbers rounded to doubles, which is all that a validator understands. */
export const parseRoundedJson = (text: string): Json => parseWith(JSON.parse, text);

/** Parses the JSON of a rule, a contract or a reply file. Long numbers keep their digits: see `long-number.ts`. */
export const parseExactJson = (text: string): Json => parseWith(readExactJson, text);

/** Parses the JSON that a call sent. A long number becomes a plain string of its digits. */
export const parseJson = (text: string): Json => parseWith((json) => readExactJson(json, String), text);

/** A string as it is, and any other value as JSON. */
export const asText = (value: Json): string => (hasMembers(value) ? JSON.stringify(value) : String(value));
