import { InputError, LimitError, messageOf, TooLargeError } from "./errors.ts";
import { keepingNumbers, readExactJson } from "./exact-json.ts";
import { LIMITS } from "./limits.ts";
import { isLongNumber, mayHoldLongNumber } from "./long-number.ts";

export type Json = null | boolean | number | string | Json[] | JsonObject;
export type JsonObject = { [key: string]: Json };

/** Stands in `data` for a value that a template will give, so that the fields around it can be checked at set-up. */
export const UNKNOWN = undefined as unknown as Json;

/** Stands in `data` for a template that echoed a value which is not there. It is told from other empty lists by identity. */
export const ABSENT = Object.freeze([]) as unknown as Json;

export const isObject = (value: unknown): value is JsonObject =>
  typeof value === "object" && value !== null && !Array.isArray(value);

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
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) {
    let items = value;
    value.forEach((item, index) => {
      const changed = change(item, undefined) ?? null;
      if (changed === item) return;
      if (items === value) items = value.slice();
      items[index] = changed;
    });
    return keepingNumbers(items, value);
  }
  let record = value;
  for (const key of Object.keys(value)) {
    const changed = change(value[key] as Json, key);
    if (changed === value[key]) continue;
    if (record === value) record = { ...value };
    if (changed === undefined) delete record[key];
    else setOwn(record, key, changed);
  }
  return keepingNumbers(record, value);
}

export function checkNesting(value: unknown, level = 1): void {
  if (typeof value !== "object" || value === null) return;
  if (level > LIMITS.nestingLevels) {
    throw new LimitError(`The data is nested deeper than the limit of ${LIMITS.nestingLevels} levels.`);
  }
  for (const child of Object.values(value)) checkNesting(child, level + 1);
}

function keepDigits(_key: string, value: unknown, context?: { source?: string }): unknown {
  return typeof value === "number" && isLongNumber(context?.source) ? context?.source : value;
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

function parsedBy(parse: (text: string) => Json, text: string): Json {
  let value: Json;
  try {
    value = parse(text);
  } catch (error) {
    throw new InputError(`The JSON is malformed: ${messageOf(error)}.`);
  }
  checkNesting(value);
  return value;
}

/** As `parseJson`, but a long number is rounded. */
export const parseRoundedJson = (text: string): Json => parsedBy(JSON.parse, text);

/** As `parseJson`, and it notes which strings of digits were numbers. */
export const parseExactJson = (text: string): Json => parsedBy(readExactJson, text);

/** Returns nothing, so that a large value is garbage before its text is parsed again. */
function checkJson(text: string): void {
  parseRoundedJson(text);
}

export function parseJson(text: string): Json {
  if (!mayHoldLongNumber(text)) return parseRoundedJson(text);
  checkJson(text);
  return JSON.parse(text, keepDigits);
}

/** A string as it is, and any other value as JSON. */
export const asText = (value: Json): string => (typeof value === "object" ? JSON.stringify(value) : String(value));
