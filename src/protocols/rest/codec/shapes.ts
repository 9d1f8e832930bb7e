import type { JsonSchema } from "../../../contracts/openapi/json-schema.ts";
import { combine } from "../../../contracts/openapi/schema-graph.ts";
import { type Schemas, typeOf } from "../../../contracts/openapi/schemas.ts";

const known = new WeakMap<JsonSchema, JsonSchema[]>();

function expand(schemas: Schemas, flat: JsonSchema, seen: Set<JsonSchema>): JsonSchema[] {
  const { oneOf = [], anyOf = [], ...common } = flat;
  const branches = [...oneOf, ...anyOf].filter((branch) => !seen.has(branch) && seen.add(branch));
  if (branches.length === 0) return [common];
  return branches.flatMap((branch) => expand(schemas, combine(common, schemas.flatten(branch)), seen));
}

/**
 * The shapes of a schema: one flat schema for each `oneOf` or `anyOf` alternative. Each shape includes the keywords
 * that apply to all the alternatives.
 */
export function shapesOf(schemas: Schemas, schema: JsonSchema): JsonSchema[] {
  const shapes = known.get(schema) ?? expand(schemas, schemas.flatten(schema), new Set());
  known.set(schema, shapes);
  return shapes;
}

/** Whether a shape names this type, or implies it. */
export const isOfType = (shape: JsonSchema, type: string): boolean =>
  typeOf(shape) === type || [shape.type].flat().includes(type);

export const mayBe = (schemas: Schemas, schema: JsonSchema, type: string): boolean =>
  shapesOf(schemas, schema).some((shape) => isOfType(shape, type));

/** The names of the properties in all of a schema's alternatives. */
export const propertyNames = (schemas: Schemas, schema: JsonSchema): string[] =>
  shapesOf(schemas, schema).flatMap(({ properties = {}, required = [] }) => [...Object.keys(properties), ...required]);
