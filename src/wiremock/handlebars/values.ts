// The values that templates work with. They print as they would in Java, because that is the text which a WireMock
// template writes into a reply.

import { InputError } from "../../core/errors.ts";
import { readKeepingNumbers } from "../../core/exact-json.ts";
import { checkNesting, type Json, own, parseWith, withinValueLimit } from "../../core/json.ts";
import { isMap, JavaNumber, javaDouble, membersOf, unboxed } from "../jayway/tree.ts";
import type { Spend } from "../steps.ts";

/** The values of a name that may be repeated, such as a header. The list prints as its first value. */
export class ListOrSingle extends Array<unknown> {
  static override get [Symbol.species]() {
    return Array;
  }
}

export const listOrSingle = (items: unknown[]): ListOrSingle => Object.assign(new ListOrSingle(), items);

/**
 * A value that prints as `text`, and may also have members or items. For example, `request.path` prints as the whole
 * path, and `request.path.0` is its first segment.
 */
export class Printed {
  constructor(
    readonly text: string,
    readonly members: Record<string, unknown> = {},
    readonly items?: unknown[],
  ) {}
}

/** The lists and objects that `jsonPath` returned. They print as JSON, not in Java's `{a=1}` style. */
const selectedJson = new WeakSet<object>();

export function printingAsJson(value: unknown): unknown {
  if (!Array.isArray(value) && !isMap(value)) return value;
  const copy = Array.isArray(value) ? [...value] : { ...value };
  selectedJson.add(copy);
  return copy;
}

/** Marks every list in a document to print as JSON, as the lists from Jayway's parser do. */
export function withJsonLists(json: Json): Json {
  if (Array.isArray(json)) selectedJson.add(json);
  for (const member of membersOf(json)) withJsonLists(member);
  return json;
}

export const isNothing = (value: unknown): value is null | undefined => value === undefined || value === null;

export const itemsOf = (value: unknown): unknown[] | undefined =>
  Array.isArray(value) ? value : value instanceof Printed ? value.items : undefined;

export const entriesOf = (value: unknown): [string, unknown][] | undefined =>
  value instanceof Printed ? Object.entries(value.members) : isMap(value) ? Object.entries(value) : undefined;

export function isTruthy(value: unknown): boolean {
  return Boolean(unboxed(value)) && itemsOf(value)?.length !== 0;
}

/** Objects whose keys are stored in lower case and can be looked up in any case, such as headers. */
export const caseless = new WeakSet<object>();

export function memberOf(value: unknown, name: string): unknown {
  const items = itemsOf(value);
  if (items && /^\d+$/.test(name)) return items[Number(name)];
  if (value instanceof ListOrSingle) {
    // WireMock counts negative indexes back from the last value, so -1 is the second to last.
    if (/^-\d+$/.test(name)) return value.at(Number(name) - 1);
    if (name === "first" || name === "last") return value.at(name === "first" ? 0 : -1);
  }
  if (value instanceof Printed) return own(value.members, name);
  return isMap(value) ? own(value, caseless.has(value) ? name.toLowerCase() : name) : undefined;
}

/** Writes compact JSON. If `indent` is given, even as "", the layout is that of Jackson's pretty printer. */
export function writeJson(value: unknown, spend: Spend, indent?: string): string {
  if (value instanceof ListOrSingle && value.length === 1) return writeJson(value[0], spend, indent);
  const items = itemsOf(value);
  const entries = items || value instanceof Printed ? undefined : entriesOf(value);
  let text: string;
  if (items) {
    const written = items.map((item) => writeJson(item, spend, indent));
    text = indent === undefined ? `[${written.join(",")}]` : `[ ${written.join(", ")}${items.length ? " " : ""}]`;
  } else if (entries) {
    const [inner, colon] = indent === undefined ? [undefined, ":"] : [`${indent}  `, " : "];
    const written = entries.map(([key, member]) => JSON.stringify(key) + colon + writeJson(member, spend, inner));
    if (indent === undefined) text = `{${written.join(",")}}`;
    else text = entries.length ? `{\n${inner}${written.join(`,\n${inner}`)}\n${indent}}` : "{ }";
  } else if (value instanceof JavaNumber) text = String(value);
  else text = JSON.stringify(value instanceof Printed ? value.text : (value ?? null));
  spend(1 + text.length / CHARACTERS_PER_STEP);
  return text;
}

export const CHARACTERS_PER_STEP = 16;

export function printValue(value: unknown, spend: Spend): string {
  const inner = (item: unknown) => (isNothing(item) ? "null" : printValue(item, spend));
  let text: string;
  if (isNothing(value)) text = "";
  else if (value instanceof Printed) text = value.text;
  else if (value instanceof ListOrSingle) text = printValue(value[0], spend);
  else if (typeof unboxed(value) !== "object") text = String(value);
  else if (selectedJson.has(value)) text = writeJson(value, spend, Array.isArray(value) ? undefined : "");
  else if (Array.isArray(value)) text = `[${value.map(inner).join(", ")}]`;
  else
    text = `{${Object.entries(value)
      .map(([key, member]) => `${key}=${inner(member)}`)
      .join(", ")}}`;
  spend(1 + text.length / CHARACTERS_PER_STEP);
  return text;
}

const asJavaPrints = (digits: string) =>
  /^-?\d+$/.test(digits) || digits.length > 18 ? new JavaNumber(digits) : javaDouble(Number(digits));

/**
 * Parses JSON so that numbers such as `10.0` and long integers print as they do in Java. `revive` converts every number
 * that is not an integer of up to 15 digits.
 */
export function readJson(text: string, revive = asJavaPrints): Json {
  const isKept = (digits: string) => !/^-?\d{1,15}$/.test(digits);
  return parseWith((json) => readKeepingNumbers(json, isKept, revive), withinValueLimit(text, "[{,"));
}

/** An error that does not fail the call. As in WireMock, `[ERROR: message]` replaces the helper's result. */
export class HelperError extends InputError {}

/** What a helper receives each time that a template calls it. */
export interface HelperCall {
  args: unknown[];
  hash: Record<string, unknown>;
  /** An argument as text. */
  text(index: number): string;
  /** A named argument as text, if it is given. */
  option(name: string): string | undefined;
  /** Present where the helper is used as a block. */
  block?: {
    render(context?: { value: unknown; data?: Record<string, unknown>; params?: unknown[] }): string;
    otherwise(): string;
  };
  assign(name: string, value: unknown): void;
  /** Caches the result of `read` by `kind` and `text`, so that one rendering parses the same text only once. */
  once<T>(kind: string, text: string, read: () => T): T;
  spend: Spend;
}

export type Helper = (use: HelperCall) => unknown;

/** Checks a list that a template has built against the limits. Otherwise a template could nest lists without end. */
export function checkedList(items: unknown[], spend: Spend): unknown[] {
  spend(items.length);
  writeJson(items, spend);
  checkNesting(items);
  return items;
}

/** The rendered block, or the first argument as text if the helper has no block. */
export const blockOrArgument = ({ block, text }: HelperCall): string => (block ? block.render() : text(0));

export function numberOf(text: string): number {
  if (text.trim() === "" || !Number.isFinite(Number(text))) throw new InputError(`"${text}" is not a number.`);
  return Number(text);
}
