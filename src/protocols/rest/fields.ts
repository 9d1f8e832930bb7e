import type { JsonSchema } from "../../contracts/openapi/json-schema.ts";
import { type Schemas, typeOf } from "../../contracts/openapi/schemas.ts";
import { wordsOf } from "../../contracts/samples/words.ts";
import { isObject, type Json, own } from "../../core/json.ts";
import type { KeyPath } from "../../core/json-places.ts";

/** Once this many fields are listed, `fieldsOf` goes no deeper, because a schema may refer to hundreds of others. */
const ENOUGH_FIELDS = 300;

/** One field of a message. It may be known from the schema, from the sample, or from both. */
export interface Field {
  place: KeyPath;
  /** The field's name in snake case: `nextPage` gives `next_page`. */
  words: string;
  /** The JSON Schema type, except that an integer is a "number" too. */
  type: string | undefined;
  schema: JsonSchema;
  sample: Json | undefined;
}

/** Reduces a name to lower-case letters and digits, so that `friendly_name` and `FriendlyName` are the same. */
export const lettersOf = (name: string): string => name.replace(/[^\p{L}\d]/gu, "").toLowerCase();

export function fieldAt(schemas: Schemas, place: KeyPath, schema: JsonSchema, sample?: Json): Field {
  const shown = sample === null || sample === undefined ? undefined : Array.isArray(sample) ? "array" : typeof sample;
  const type = (shown ?? typeOf(schemas.widest(schema)))?.replace("integer", "number");
  const words = wordsOf(place.at(-1) ?? "").replace(/^_|_$/g, "");
  return { place, words, type, schema, sample };
}

export function childFields(schemas: Schemas, { place, schema, sample }: Field): Field[] {
  const { properties = {} } = schemas.widest(schema);
  const shown = isObject(sample) ? sample : {};
  const names = new Set([...Object.keys(properties), ...Object.keys(shown)]);
  return [...names].map((name) => fieldAt(schemas, [...place, name], own(properties, name) ?? {}, own(shown, name)));
}

/** Lists the message itself and its fields down to `depth`, the shallowest first. It does not look inside arrays. */
export function fieldsOf(schemas: Schemas, schema: JsonSchema, sample: Json | undefined, depth: number): Field[] {
  const fields = [fieldAt(schemas, [], schema, sample)];
  for (const field of fields)
    if (field.place.length < depth && fields.length < ENOUGH_FIELDS) fields.push(...childFields(schemas, field));
  return fields;
}
