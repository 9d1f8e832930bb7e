import { didYouMean, InputError } from "../../core/errors.ts";
import { isObject, type Json, own, UNKNOWN } from "../../core/json.ts";
import { isLongNumber } from "../../core/long-number.ts";
import type { JsonSchema } from "./json-schema.ts";
import { Sampler } from "./sample.ts";
import { type Schemas, typeOf } from "./schemas.ts";

/** Text as the number or boolean that the schema wants, as templates, XML and parameters give only text. */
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

function mergeAt(schemas: Schemas, schema: JsonSchema, sample: Json | undefined, data: Json, path: string): Json {
  if (data === UNKNOWN) return sample ?? new Sampler(schemas, "reply").sample(schema, "", 1);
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
  if (!isObject(data)) return typeOf(wide) === "array" || isLongNumber(data) ? data : coerce(schemas, schema, data);

  const { properties, additionalProperties, patternProperties, oneOf, anyOf } = wide;
  // An example shows one alternative, and the data may mean another.
  const isUsable = isObject(sample) && !oneOf && !anyOf;
  const base = isUsable ? sample : properties ? new Sampler(schemas, "reply").sample(schema, "", 1, 0, data) : {};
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
  return { ...(isObject(base) ? base : {}), ...Object.fromEntries(merged) };
}

/** Merges `data` into a reply's sample. Throws for a field that the schema lacks, or a value that it refuses. */
export function mergeIntoSample(schemas: Schemas, schema: JsonSchema, sample: Json, data: Json): Json {
  const merged = mergeAt(schemas, schema, sample, data, "");
  const problemsOf = (value: Json) => schemas.problems(schema, schemas.withLongNumbers(schema, value, Number), "reply");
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
