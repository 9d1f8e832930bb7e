// A pattern is JSON that names some fields of a call. In a pattern, an object with the key `$match` is a placeholder
// for a kind of value. For example, `{ "$match": "any", "value": "number" }` matches any number.
import * as z from "zod";
import { isObject, type Json } from "../core/json.ts";
import { closedObject } from "./check.ts";

const json = z.unknown() as z.ZodType<Json, Json>;
const kind = <Name extends string, Shape extends z.ZodRawShape>(name: Name, shape: Shape) =>
  closedObject({ $match: z.literal(name), not: z.boolean().optional(), ...shape });

export const ANY_TYPES = ["string", "number", "bigint", "boolean", "object", "array", "date"] as const;

export const placeholderSchema = z.discriminatedUnion("$match", [
  kind("anything", {}),
  kind("any", { value: z.enum(ANY_TYPES) }),
  kind("stringContaining", { value: z.string() }),
  kind("stringMatching", { value: z.string() }),
  kind("objectContaining", { value: z.record(z.string(), json) }),
  kind("arrayContaining", { value: z.array(json) }),
  kind("closeTo", { value: z.number(), digits: z.number().optional() }),
  kind("regex", { value: z.string() }),
  kind("instant", { value: z.string() }),
  kind("ignored", {}),
]);

export type Placeholder = z.output<typeof placeholderSchema>;

export const isPlaceholder = (pattern: Json): boolean => isObject(pattern) && Object.hasOwn(pattern, "$match");
