// The validator knows only doubles, so it is given long numbers rounded. Their exact digits are checked here.

import { hasMembers, isObject, type Json, own } from "../../core/json.ts";
import { isLong, isLongNumber } from "../../core/long-number.ts";
import type { Problem } from "../problem.ts";
import { narrowed } from "./discriminators.ts";
import type { JsonSchema } from "./json-schema.ts";
import type { SchemaGraph } from "./schema-graph.ts";

/** A long number that was found in a value. `isNumber` is true if it was written as a number and not as a string. */
interface Found {
  digits: string;
  schema: JsonSchema;
  isNumber: boolean;
  location: string;
}

const INT64 = { minimum: "-9223372036854775808", maximum: "9223372036854775807" };
const BREACHES = {
  minimum: ["less than", (value, bound) => value < bound],
  maximum: ["greater than", (value, bound) => value > bound],
  exclusiveMinimum: ["less than or equal to", (value, bound) => value <= bound],
  exclusiveMaximum: ["greater than or equal to", (value, bound) => value >= bound],
} satisfies Record<string, [string, (value: bigint, bound: bigint) => boolean]>;

const holdsLong = (value: Json): boolean => (hasMembers(value) ? Object.values(value).some(holdsLong) : isLong(value));

/** A copy of a value in which `change` has replaced each long number, and each string that holds such digits. */
export function mapLongNumbers(
  schemas: SchemaGraph,
  root: JsonSchema,
  whole: Json,
  change: (found: Found) => Json,
): Json {
  const visit = (schema: JsonSchema, value: Json, location: string): Json => {
    if (!holdsLong(value)) return value;
    const wide = schemas.widest(narrowed(schemas, schema, value));
    if (!hasMembers(value))
      return change({ digits: String(value), schema: wide, isNumber: isLongNumber(value), location });
    const below = (inner: unknown, key: string | number, each: Json) =>
      visit(isObject(inner) ? inner : {}, each, `${location}/${key}`);
    const { items, prefixItems, properties = {}, additionalProperties } = wide;
    if (Array.isArray(value)) return value.map((item, index) => below(prefixItems?.[index] ?? items, index, item));
    const entries = Object.entries(value);
    return Object.fromEntries(
      entries.map(([key, each]) => [key, below(own(properties, key) ?? additionalProperties, key, each)]),
    );
  };
  return visit(root, whole, "");
}

/**
 * Whether to write long digits as a number and not as a string. The schema's type decides. If the schema allows both or
 * neither, the digits keep the type that they were written with.
 */
export function isNumberInReply({ schema, isNumber }: Found): boolean {
  const types = [schema.type ?? []].flat();
  const takesNumber = types.includes("integer") || types.includes("number");
  if (takesNumber !== types.includes("string")) return takesNumber;
  return isNumber;
}

/**
 * The problems that rounding hides from the validator: an integer that is just outside a bound, or that differs only
 * slightly from a value in `enum` or `const`.
 */
export function exactProblems({ digits, schema, location }: Found): Problem[] {
  const isWhole = (text: string | undefined): text is string => /^-?\d+$/.test(text ?? "");
  if (!isWhole(digits) || schema.oneOf || schema.anyOf?.some(({ type }, index) => index > 0 && type !== "null"))
    return [];
  const problem = (message: string) => ({ message, location: location || undefined });
  const isRoundedTo = (other: unknown) => Number(other) === Number(digits);
  const listed = schema.const === undefined ? schema.enum : [schema.const];
  if (listed?.some(isRoundedTo) && !listed.map(String).includes(digits))
    return [problem(`${digits} is none of ${listed.join(", ")}.`)];
  return [schema.exactBounds ?? {}, schema.format === "int64" ? INT64 : {}].flatMap((bounds: Record<string, string>) =>
    Object.entries(BREACHES).flatMap(([keyword, [words, isBreached]]) => {
      const bound = bounds[keyword];
      const isHidden = isWhole(bound) && isRoundedTo(bound) && isBreached(BigInt(digits), BigInt(bound));
      return isHidden ? problem(`${digits} is ${words} ${bound}.`) : [];
    }),
  );
}
