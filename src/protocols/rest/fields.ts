import type { JsonSchema } from "../../contracts/openapi/json-schema.ts";
import { type Schemas, typeOf } from "../../contracts/openapi/schemas.ts";
import { wordsOf } from "../../contracts/samples/words.ts";
import { isObject, type Json, own } from "../../core/json.ts";
import type { KeyPath } from "../../core/json-places.ts";

/** Past this many fields no deeper ones are listed, since a schema may refer to hundreds of others. */
const AMPLE_FIELDS = 300;

/** A value in a message, as its schema declares it or its sample has it. */
export interface Field {
  place: KeyPath;
  /** Its name in lower case, with the words joined by "_". */
  words: string;
  /** JSON Schema's name, with "number" for integers too. */
  type: string | undefined;
  schema: JsonSchema;
  sample: Json | undefined;
}

/** A name as its letters and digits alone, so that `friendly_name` and `FriendlyName` are the same. */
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

/** A message and its fields to some depth, the shallowest first. The items of arrays are not entered. */
export function fieldsOf(schemas: Schemas, schema: JsonSchema, sample: Json | undefined, depth: number): Field[] {
  const fields = [fieldAt(schemas, [], schema, sample)];
  for (const field of fields)
    if (field.place.length < depth && fields.length < AMPLE_FIELDS) fields.push(...childFields(schemas, field));
  return fields;
}
