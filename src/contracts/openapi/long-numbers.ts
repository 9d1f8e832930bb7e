// The validator knows only doubles. It gets long numbers rounded, and their digits are held to their bounds here.

import { isNotedNumber } from "../../core/exact-json.ts";
import { isObject, type Json, type JsonObject, own } from "../../core/json.ts";
import { isLongNumber } from "../../core/long-number.ts";
import type { Problem } from "../problem.ts";
import { narrowed } from "./discriminators.ts";
import type { JsonSchema } from "./json-schema.ts";
import type { SchemaGraph } from "./schema-graph.ts";

/** A long number where it stands. `isNoted` says that it was written as a number. */
interface Found {
  digits: string;
  schema: JsonSchema;
  isNoted: boolean;
  location: string;
}

const INT64 = { minimum: "-9223372036854775808", maximum: "9223372036854775807" };
const BREACHES = {
  minimum: ["less than", (value, bound) => value < bound],
  maximum: ["greater than", (value, bound) => value > bound],
  exclusiveMinimum: ["less than or equal to", (value, bound) => value <= bound],
  exclusiveMaximum: ["greater than or equal to", (value, bound) => value >= bound],
} satisfies Record<string, [string, (value: bigint, bound: bigint) => boolean]>;

const holdsLongNumber = (value: Json): boolean =>
  typeof value === "object" && value !== null ? Object.values(value).some(holdsLongNumber) : isLongNumber(value);

/** A copy of a value, with each string of long digits as `change` gives it. */
export function mapLongNumbers(
  schemas: SchemaGraph,
  root: JsonSchema,
  whole: Json,
  change: (found: Found) => Json,
): Json {
  const visit = (schema: JsonSchema, value: Json, isNoted: boolean, location: string): Json => {
    if (!holdsLongNumber(value)) return value;
    const wide = schemas.widest(narrowed(schemas, schema, value));
    if (typeof value === "string") return change({ digits: value, schema: wide, isNoted, location });
    const below = (inner: unknown, key: string | number, each: Json) =>
      visit(isObject(inner) ? inner : {}, each, isNotedNumber(value as object, key), `${location}/${key}`);
    const { items, prefixItems, properties = {}, additionalProperties } = wide;
    if (Array.isArray(value)) return value.map((item, index) => below(prefixItems?.[index] ?? items, index, item));
    const entries = Object.entries(value as JsonObject);
    return Object.fromEntries(
      entries.map(([key, each]) => [key, below(own(properties, key) ?? additionalProperties, key, each)]),
    );
  };
  return visit(root, whole, false, "");
}

/** The schema's type decides. Where it allows both or names none, the digits are what they were written as. */
export function isNumberInReply({ digits, schema, isNoted }: Found): boolean {
  const types = [schema.type ?? []].flat();
  const takesNumber = types.includes("integer") || types.includes("number");
  if (takesNumber !== types.includes("string")) return takesNumber;
  return isNoted || Boolean(schema.longNumbers?.includes(digits));
}

/** What rounding hides: a whole number that is just past a bound, or just beside a listed one. */
export function exactProblems({ digits, schema, location }: Found): Problem[] {
  const isWhole = (text: string | undefined): text is string => /^-?\d+$/.test(text ?? "");
  if (!isWhole(digits) || schema.oneOf || schema.anyOf?.some(({ type }, index) => index > 0 && type !== "null"))
    return [];
  const problem = (message: string) => ({ message, location: location || undefined });
  const isRoundedTo = (other: unknown) => Number(other) === Number(digits);
  const listed = schema.const === undefined ? schema.enum : [schema.const];
  if (listed?.some(isRoundedTo) && !listed.includes(digits))
    return [problem(`${digits} is none of ${listed.join(", ")}.`)];
  return [schema.exactBounds ?? {}, schema.format === "int64" ? INT64 : {}].flatMap((bounds: Record<string, string>) =>
    Object.entries(BREACHES).flatMap(([keyword, [words, isBreached]]) => {
      const bound = bounds[keyword];
      const isHidden = isWhole(bound) && isRoundedTo(bound) && isBreached(BigInt(digits), BigInt(bound));
      return isHidden ? problem(`${digits} is ${words} ${bound}.`) : [];
    }),
  );
}
