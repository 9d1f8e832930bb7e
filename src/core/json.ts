import { InputError, LimitError, messageOf, TooLargeError } from "./errors.ts";
import { readExactJson } from "./exact-json.ts";
import { LIMITS } from "./limits.ts";
import { isLongNumber } from "./long-number.ts";

export type Json = null | boolean | number | string | Json[] | JsonObject;
export type JsonObject = { [key: string]: Json };

/** Stands in `data` for a value that a template will give, so that the fields around it can be checked at set-up. */
export const UNKNOWN = undefined as unknown as Json;

/** Stands in `data` for a template that echoed a value which is not there. It is told from other empty lists by identity. */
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

/** Changes each member of an array or object, and copies it only if one does change. Undefined removes a key. */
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

/** A value with each long number as the text of its digits. */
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

/** Refuses JSON or a form whose tree a Worker could not hold. Each value but the first follows one of `separators`. */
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

/** Holds a parser to our limit on nesting, and makes its failure an `InputError`. */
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

/** Parses JSON for a validator, which knows only doubles. */
export const parseRoundedJson = (text: string): Json => parseWith(JSON.parse, text);

/** Parses a rule, a contract or a reply file, in which a long number stays a number. */
export const parseExactJson = (text: string): Json => parseWith(readExactJson, text);

/** Parses what a call sent. A long number becomes the text of its digits. */
export const parseJson = (text: string): Json => parseWith((json) => readExactJson(json, String), text);

/** A string as it is, and any other value as JSON. */
export const asText = (value: Json): string => (hasMembers(value) ? JSON.stringify(value) : String(value));
