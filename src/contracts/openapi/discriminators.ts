// A discriminator is declared either next to `oneOf` or `anyOf`, or on a parent schema that its subtypes include with
// `allOf`. In the second case a subtype inherits the discriminator that selected it, which must not be applied again.

import { hasMembers, isObject, type Json, own } from "../../core/json.ts";
import type { JsonSchema } from "./json-schema.ts";
import type { SchemaGraph } from "./schema-graph.ts";

export type Discriminator = NonNullable<JsonSchema["discriminator"]>;

export const alternativesOf = ({ oneOf = [], anyOf = [] }: JsonSchema): JsonSchema[] => [...oneOf, ...anyOf];

/** Whether the discriminator of `base` maps some value to the definition at `$ref`. */
export function isSubtype(schemas: SchemaGraph, $ref: string, base: JsonSchema): boolean {
  return Object.values(schemas.flatten(base).discriminator?.mapping ?? {}).includes($ref);
}

/** The discriminator that still has to select a subtype for a value of this schema, if there is one. */
export function openDiscriminator(schemas: SchemaGraph, schema: JsonSchema, seen = new Set<string>()) {
  const { $ref, allOf = [], discriminator } = schema;
  if (discriminator || !schemas.flatten(schema).discriminator) return discriminator;
  const bases = [...allOf];
  if ($ref && !seen.has($ref)) {
    seen.add($ref);
    const definition = schemas.definition($ref);
    if (definition.discriminator || !isSubtype(schemas, $ref, definition)) bases.push(definition);
  }
  return bases.reduce<Discriminator | undefined>(
    (found, base): Discriminator | undefined => found ?? openDiscriminator(schemas, base, seen),
    undefined,
  );
}

/** The `$ref` of the subtype that a value names in its discriminator property. */
export function namedSubtype({ propertyName, mapping }: Discriminator, value: Json | undefined): string | undefined {
  const given = isObject(value) ? own(value, propertyName) : undefined;
  return given === undefined || given === null || hasMembers(given) ? undefined : own(mapping, String(given));
}

/** Combines a schema with the subtype that `value` names. Returns the schema itself if `value` names no subtype. */
export function narrowed(schemas: SchemaGraph, schema: JsonSchema, value: Json): JsonSchema {
  const discriminator = isObject(value) ? openDiscriminator(schemas, schema) : undefined;
  const $ref = discriminator && namedSubtype(discriminator, value);
  return $ref ? schemas.flattenWith(schema, { $ref }) : schema;
}

/**
 * Every value that the discriminator property may have. Many contracts have no `mapping`, and list the values in each
 * subtype instead. Returns undefined if the contract does not restrict the values.
 */
export function knownValues(
  schemas: SchemaGraph,
  schema: JsonSchema,
  discriminator: Discriminator,
): Json[] | undefined {
  const { propertyName, mapping, ownValue } = discriminator;
  const alternatives = alternativesOf(schema);
  const subtypes = alternatives.length > 0 ? alternatives : Object.values(mapping).map(($ref) => ({ $ref }));
  const listedBy = (each: JsonSchema): Json[] => {
    const property = own(schemas.widest(each).properties ?? {}, propertyName) ?? {};
    const listed = ({ examples = [], ...flat }: JsonSchema) => [
      flat.const,
      flat.default,
      ...(flat.enum ?? []),
      ...examples,
    ];
    const all = (one: JsonSchema, depth: number): (Json | undefined)[] => {
      const flat = schemas.flatten(one);
      return [...listed(flat), ...(depth > 0 ? alternativesOf(flat).flatMap((inner) => all(inner, depth - 1)) : [])];
    };
    // An inherited discriminator also maps the subtype's siblings, whose values do not count here.
    const isOwn = !each.$ref || schemas.definition(each.$ref).discriminator !== undefined;
    const nested = Object.entries(schemas.flatten(each).discriminator?.mapping ?? {}).flatMap(([value, $ref]) =>
      isOwn || $ref === each.$ref ? value : [],
    );
    return [...all(property, 3).filter((value) => value !== undefined), ...nested];
  };
  const isNameless = (each: JsonSchema) => !each.$ref && each.type !== "null" && listedBy(each).length === 0;
  if (subtypes.length === 0 || subtypes.some(isNameless)) return undefined;
  const parent = alternatives.length > 0 || ownValue === undefined ? [] : [ownValue];
  return [...new Set([...Object.keys(mapping), ...parent, ...[schema, ...subtypes].flatMap(listedBy)])];
}
