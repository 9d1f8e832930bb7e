// Fits what a call sent to the schema of a reply, so that the reply shows it and stays valid.
import { narrowed } from "../../../contracts/openapi/discriminators.ts";
import type { JsonSchema } from "../../../contracts/openapi/json-schema.ts";
import { coerce } from "../../../contracts/openapi/merge.ts";
import { Sampler } from "../../../contracts/openapi/sample.ts";
import type { Schemas } from "../../../contracts/openapi/schemas.ts";
import { hasMembers, isObject, type Json, type JsonObject, own, setOwn } from "../../../core/json.ts";
import { lettersOf } from "../fields.ts";

/**
 * Looks up the fields that an object may have in a reply. `schemaOf` gives undefined for a field that is not allowed.
 */
function fieldSchemas(schemas: Schemas, schema: JsonSchema, value: JsonObject, sample: JsonObject) {
  const { properties, additionalProperties, required = [] } = schemas.widest(narrowed(schemas, schema, value));
  const names = Object.keys({ ...sample, ...properties });
  const isOpen = additionalProperties ?? !properties;
  return {
    required,
    /**
     * The reply's name for a field that was sent. For example, Twilio takes `FriendlyName` and gives `friendly_name`.
     */
    nameOf: (key: string) =>
      names.includes(key) || !properties ? key : (names.find((name) => lettersOf(name) === lettersOf(key)) ?? key),
    schemaOf(name: string): JsonSchema | undefined {
      const found =
        own(properties ?? {}, name) ??
        (isObject(isOpen) ? isOpen : isOpen || Object.hasOwn(sample, name) ? {} : undefined);
      return schemas.isAbsent(found, "reply") ? undefined : found;
    },
  };
}

/**
 * The fields of `sent` that the schema allows, converted to the schema's names and types. A null is kept for
 * `withFittedFields` to handle. Pass `isFitted` if the fields were already fitted to another reply: a value that this
 * schema accepts is then used as it is.
 */
export function fittedFields(
  schemas: Schemas,
  schema: JsonSchema,
  sent: JsonObject,
  sample: JsonObject,
  isFitted = false,
): JsonObject {
  const { nameOf, schemaOf } = fieldSchemas(schemas, schema, sent, sample);
  const fields: JsonObject = {};
  for (const [key, given] of Object.entries(sent)) {
    const name = nameOf(key);
    const field = name !== key && Object.hasOwn(sent, name) ? undefined : schemaOf(name);
    if (!field) continue;
    const isReady = given === null || (isFitted && schemas.accepts(field, given, "reply"));
    const value = isReady ? given : fitted(schemas, field, given, own(sample, name));
    if (value !== undefined) setOwn(fields, name, value);
  }
  return fields;
}

/** Applies fitted fields to `base`. If the schema refuses null for an optional field, a null removes that field. */
export function withFittedFields(
  schemas: Schemas,
  schema: JsonSchema,
  base: JsonObject,
  fields: JsonObject,
): JsonObject {
  const { required, schemaOf } = fieldSchemas(schemas, schema, fields, base);
  const object = { ...base };
  for (const [name, value] of Object.entries(fields)) {
    if (value !== null || schemas.accepts(schemaOf(name) ?? {}, null, "reply")) setOwn(object, name, value);
    else if (!required.includes(name)) delete object[name];
  }
  return object;
}

/** Fits an object that was sent. The sample fills in the fields that a reply requires or that only the service sets. */
function fittedObject(schemas: Schemas, schema: JsonSchema, sent: JsonObject, given: Json | undefined): JsonObject {
  const { oneOf, anyOf, discriminator } = schemas.flatten(schema);
  const usable = isObject(given) && !oneOf && !anyOf && !discriminator;
  const made = usable ? given : new Sampler(schemas, "reply").sample(schema, "", 1, 0, sent);
  const sample = isObject(made) ? made : {};
  const { required, schemaOf } = fieldSchemas(schemas, schema, sent, sample);
  const kept = Object.entries(sample).filter(
    ([name]) => required.includes(name) || schemas.isAbsent(schemaOf(name), "request"),
  );
  return withFittedFields(schemas, schema, Object.fromEntries(kept), fittedFields(schemas, schema, sent, sample));
}

/** Converts a value so that the schema accepts it in a reply. Undefined if that is not possible. */
export function fitted(schemas: Schemas, schema: JsonSchema, value: Json, sample?: Json): Json | undefined {
  const accepts = (each: Json | undefined) => each !== undefined && schemas.accepts(schema, each, "reply");
  if (!hasMembers(value)) return [value, coerce(schemas, schema, value), String(value)].find(accepts);
  if (isObject(value)) return [fittedObject(schemas, schema, value, sample)].find(accepts);
  const { items = {} } = schemas.widest(schema);
  const all = value.map((item) => fitted(schemas, items, item, Array.isArray(sample) ? sample[0] : undefined));
  return all.includes(undefined) ? undefined : [all as Json[]].find(accepts);
}
