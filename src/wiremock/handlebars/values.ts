// Values as Java holds and prints them, since that is what a WireMock template writes into a reply.

import { InputError } from "../../core/errors.ts";
import { readKeepingNumbers } from "../../core/exact-json.ts";
import { checkNesting, type Json, own, parseWith, withinValueLimit } from "../../core/json.ts";
import { isMap, JavaNumber, javaDouble, membersOf, unboxed } from "../jayway/tree.ts";
import type { Spend } from "../steps.ts";

/** The values of a repeated name, such as a header's. It prints as its first. */
export class ListOrSingle extends Array<unknown> {
  static override get [Symbol.species]() {
    return Array;
  }
}

export const listOrSingle = (items: unknown[]): ListOrSingle => Object.assign(new ListOrSingle(), items);

/** Something with a text of its own, and perhaps members or items, such as the request's path. */
export class Printed {
  constructor(
    readonly text: string,
    readonly members: Record<string, unknown> = {},
    readonly items?: unknown[],
  ) {}
}

/** Lists and objects that `jsonPath` gave, which print as JSON. */
const selectedJson = new WeakSet<object>();

export function printingAsJson(value: unknown): unknown {
  if (!Array.isArray(value) && !isMap(value)) return value;
  const copy = Array.isArray(value) ? [...value] : { ...value };
  selectedJson.add(copy);
  return copy;
}

/** Makes every list inside a document print as JSON, as those of Jayway's parser do. */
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

/** Objects whose names are in lower case, and are found in any. */
export const caseless = new WeakSet<object>();

export function memberOf(value: unknown, name: string): unknown {
  const items = itemsOf(value);
  if (items && /^\d+$/.test(name)) return items[Number(name)];
  if (value instanceof ListOrSingle) {
    // WireMock counts back from the last value, so -1 is the one before it.
    if (/^-\d+$/.test(name)) return value.at(Number(name) - 1);
    if (name === "first" || name === "last") return value.at(name === "first" ? 0 : -1);
  }
  if (value instanceof Printed) return own(value.members, name);
  return isMap(value) ? own(value, caseless.has(value) ? name.toLowerCase() : name) : undefined;
}

/** Compact, or with `indent` as Jackson's pretty printer writes it. */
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

/** Parses JSON, keeping what Java would print for `10.0` and for long integers. `revive` reads those numbers. */
export function readJson(text: string, revive = asJavaPrints): Json {
  const isKept = (digits: string) => !/^-?\d{1,15}$/.test(digits);
  return parseWith((json) => readKeepingNumbers(json, isKept, revive), withinValueLimit(text, "[{,"));
}

/** A mistake that WireMock writes into the reply, where the helper's result would be. */
export class HelperError extends InputError {}

/** One use of a helper. */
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
  /** Makes a reading once in a rendering, however many helpers ask for it. */
  once<T>(kind: string, text: string, read: () => T): T;
  spend: Spend;
}

export type Helper = (use: HelperCall) => unknown;

/** A list that a template has made, which could otherwise be nested without end. */
export function checkedList(items: unknown[], spend: Spend): unknown[] {
  spend(items.length);
  writeJson(items, spend);
  checkNesting(items);
  return items;
}

/** The block's text, or else the first argument's. */
export const blockOrArgument = ({ block, text }: HelperCall): string => (block ? block.render() : text(0));

export function numberOf(text: string): number {
  if (text.trim() === "" || !Number.isFinite(Number(text))) throw new InputError(`"${text}" is not a number.`);
  return Number(text);
}
