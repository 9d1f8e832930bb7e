import { didYouMean, InputError } from "../../core/errors.ts";
import { ABSENT, isObject, type Json, type JsonObject, own, UNKNOWN } from "../../core/json.ts";
import { isLong } from "../../core/long-number.ts";
import { namedSubtype, narrowed, openDiscriminator } from "./discriminators.ts";
import type { JsonSchema } from "./json-schema.ts";
import { Sampler } from "./sample.ts";
import { type Schemas, typeOf } from "./schemas.ts";

/** Converts strings to the numbers or booleans that a schema expects. Templates, XML and parameters give only text. */
export function coerce(schemas: Schemas, schema: JsonSchema, value: Json): Json {
  const wide = schemas.widest(schema);
  const types = [wide.type ?? []].flat();
  if (typeOf(wide) === "array" && types.length < 2 && value !== null)
    return [value].flat().map((item) => coerce(schemas, wide.items ?? {}, item));
  if (isObject(value)) {
    const extra = isObject(wide.additionalProperties) ? wide.additionalProperties : {};
    return Object.fromEntries(
      Object.entries(value).map(([key, each]) => [
        key,
        coerce(schemas, own(wide.properties ?? {}, key) ?? extra, each),
      ]),
    );
  }
  if (typeof value !== "string" || types.includes("string")) return value;
  if (types.includes("boolean") && /^(true|false)$/.test(value)) return value === "true";
  return (types.includes("integer") || types.includes("number")) && /^-?\d+(\.\d+)?([eE][+-]?\d+)?$/.test(value)
    ? Number(value)
    : value;
}

/** The value for a required field whose template gave no value: `""` if the schema allows it, or else the sample. */
function forAbsent(schemas: Schemas, schema: JsonSchema, sample: Json | undefined): Json {
  if (schemas.problems(schema, "", "reply")?.length === 0) return "";
  return sample ?? new Sampler(schemas, "reply").sample(schema, "", 1);
}

/**
 * Chooses the subtype for `data`, and the sample to merge `data` into. The subtype is the one that the discriminator in
 * `data` names, or otherwise the one that has the fields of `data`.
 */
function baseOf(schemas: Schemas, schema: JsonSchema, sample: Json | undefined, data: JsonObject) {
  const { properties, oneOf, anyOf } = schemas.widest(schema);
  const discriminator = openDiscriminator(schemas, schema);
  const fresh = () => new Sampler(schemas, "reply").sample(schema, "", 1, 0, data);
  // An example shows one alternative, and the data may mean another.
  if (!discriminator)
    return { subtype: schema, base: isObject(sample) && !oneOf && !anyOf ? sample : properties ? fresh() : {} };
  const named = namedSubtype(discriminator, data);
  const sampled = namedSubtype(discriminator, sample);
  const fields = isObject(sample) ? { ...schemas.widest(narrowed(schemas, schema, sample)).properties, ...sample } : {};
  const fits = named
    ? named === sampled
    : (sampled || !(oneOf || anyOf)) && Object.keys(data).every((key) => key in fields);
  const base = fits && isObject(sample) ? sample : fresh();
  return {
    subtype: narrowed(
      schemas,
      schema,
      Object.hasOwn(data, discriminator.propertyName) && typeof data[discriminator.propertyName] === "string"
        ? data
        : base,
    ),
    base,
  };
}

function mergeAt(schemas: Schemas, schema: JsonSchema, sample: Json | undefined, data: Json, path: string): Json {
  if (data === UNKNOWN) return sample ?? new Sampler(schemas, "reply").sample(schema, "", 1);
  if (data === ABSENT) return forAbsent(schemas, schema, sample);
  const wide = schemas.widest(schema);
  if (Array.isArray(data)) {
    const samples = Array.isArray(sample) ? sample : [];
    return data.map((item, index) =>
      mergeAt(
        schemas,
        wide.prefixItems?.[index] ?? wide.items ?? {},
        samples[index] ?? samples[0],
        item,
        `${path}[${index}]`,
      ),
    );
  }
  if (!isObject(data)) return typeOf(wide) === "array" || isLong(data) ? data : coerce(schemas, schema, data);

  const { subtype, base } = baseOf(schemas, schema, sample, data);
  const { properties, additionalProperties, patternProperties, required = [] } = schemas.widest(subtype);
  const merged = Object.entries(data).map(([key, value]) => {
    const field = path ? `${path}.${key}` : key;
    const property = own(properties ?? {}, key);
    const known = isObject(base) ? own(base, key) : undefined;
    if (!property && properties && !additionalProperties && !patternProperties && known === undefined) {
      throw new InputError(`The schema has no field "${key}" here.${didYouMean(key, Object.keys(properties))}`, {
        field,
        value,
      });
    }
    return [
      key,
      mergeAt(schemas, property ?? (isObject(additionalProperties) ? additionalProperties : {}), known, value, field),
    ];
  });
  const object: JsonObject = { ...(isObject(base) ? base : {}), ...Object.fromEntries(merged) };
  for (const [key, value] of Object.entries(data)) {
    const property = own(properties ?? {}, key);
    if (!property || required.includes(key)) continue;
    // Where an optional field cannot be null, null leaves the field out.
    if (value === ABSENT || (value === null && !schemas.accepts(property, null, "reply"))) delete object[key];
  }
  return object;
}

/** Merges `data` into a sample. Throws for a field that the schema lacks, or a value that it refuses. */
export function mergeIntoSample(
  schemas: Schemas,
  schema: JsonSchema,
  sample: Json,
  data: Json,
  direction: "request" | "reply" = "reply",
): Json {
  const merged = mergeAt(schemas, schema, sample, data, "");
  const problemsOf = (value: Json) => schemas.problems(schema, value, direction, true);
  // A vendor's own example may break its schema, which is not the caller's mistake.
  const inherited = new Set(problemsOf(sample)?.map((problem) => JSON.stringify(problem)));
  const problem = problemsOf(merged)?.find((each) => !inherited.has(JSON.stringify(each)));
  if (!problem) return merged;
  const field = problem.location
    ?.replace(/\/(\d+)(?=\/|$)/g, "[$1]")
    .replaceAll("/", ".")
    .replace(/^\./, "");
  throw new InputError(`The schema does not allow this data: ${problem.message}`, { field });
}
