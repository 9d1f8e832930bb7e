import { format, type Schema, validate } from "@cfworker/json-schema";
import { orElse } from "../../core/errors.ts";
import { isObject, type Json, own } from "../../core/json.ts";
import { isLongNumber } from "../../core/long-number.ts";
import { cachedRegex } from "../../core/regex.ts";
import type { Problem } from "../problem.ts";
import { type JsonSchema, REF_PREFIX, refName } from "./json-schema.ts";
import type { Api } from "./model.ts";

export type Direction = "request" | "reply";

const MOST_PROBLEMS = 20;
const PATTERN_FORMAT = "pattern ";
/** Keywords whose errors only say that a schema below them failed. */
const WRAPPERS = ["properties", "items", "prefixItems", "$ref", "allOf", "false", "patternProperties"];

/** The validator runs `pattern` on a backtracking engine, so each one becomes a format that RE2 checks. */
function patternFormat(pattern: string): string {
  const name = PATTERN_FORMAT + pattern;
  format[name] ??= (text) => orElse(() => cachedRegex(pattern).test(text), true);
  return name;
}

const holdsLongNumber = (value: Json): boolean =>
  typeof value === "object" && value !== null ? Object.values(value).some(holdsLongNumber) : isLongNumber(value);

/** The schemas as the validator gets them, for one direction and strictness. */
interface Dialect {
  direction: Direction;
  /** Whether a `oneOf` must match exactly once even where a discriminator tells its alternatives apart. */
  isStrict: boolean;
  prepared: WeakMap<JsonSchema, Schema>;
  lookup: Record<string, Schema>;
}

/** A contract's schemas: follows their references and validates against them. */
export class Schemas {
  readonly #dialects = new Map<string, Dialect>();
  readonly #flattened = new WeakMap<JsonSchema, JsonSchema>();

  constructor(readonly definitions: Api["definitions"]) {}

  /** One schema for a schema, its `$ref` and its `allOf`. It guides sampling; validation reads the original. */
  flatten(schema: JsonSchema): JsonSchema {
    let flat = this.#flattened.get(schema);
    if (flat) return flat;
    const { $ref, allOf = [], ...own } = schema;
    // A schema that is made of itself finds this entry, and so ends.
    this.#flattened.set(schema, own);
    const bases = [...($ref ? [this.definitions[refName($ref)] ?? {}] : []), ...allOf].map((base) =>
      this.flatten(base),
    );
    flat = [...bases, own].reduce(combine);
    // An example of one base shows only that base's fields.
    if (allOf.length > 1 && flat.properties && !own.examples) flat = { ...flat, examples: undefined };
    this.#flattened.set(schema, flat);
    return flat;
  }

  /** A schema with what all its alternatives declare, for looking fields up. */
  widest(schema: JsonSchema, seen = new Set<JsonSchema>()): JsonSchema {
    const flat = this.flatten(schema);
    const branches = [...(flat.oneOf ?? []), ...(flat.anyOf ?? [])].filter(
      (branch) => !seen.has(branch) && seen.add(branch),
    );
    return branches.reduce((wide, branch) => {
      const other = this.widest(branch, seen);
      if (other.type === "null") return wide;
      const properties = Object.entries(other.properties ?? {}).map(([name, property]) => {
        const known = own(wide.properties ?? {}, name);
        return [name, known ? { anyOf: [known, property] } : property];
      });
      const types = [...new Set([wide.type ?? [], other.type ?? []].flat())];
      const merged = combine({ ...other, properties: undefined }, wide);
      return {
        ...merged,
        type: types,
        properties: properties.length > 0 ? { ...wide.properties, ...Object.fromEntries(properties) } : wide.properties,
      };
    }, flat);
  }

  /** A value with each long number that the schema types as a number passed through `convert`. */
  withLongNumbers(schema: JsonSchema, value: Json, convert: (digits: string) => number): Json {
    if (!holdsLongNumber(value)) return value;
    const { type = [], items, prefixItems, properties = {}, additionalProperties } = this.widest(schema);
    const below = (inner: unknown, each: Json) => this.withLongNumbers(isObject(inner) ? inner : {}, each, convert);
    if (Array.isArray(value)) return value.map((item, index) => below(prefixItems?.[index] ?? items, item));
    if (isObject(value)) {
      return Object.fromEntries(
        Object.entries(value).map(([key, each]) => [key, below(own(properties, key) ?? additionalProperties, each)]),
      );
    }
    const types = [type].flat();
    const isNumber = !types.includes("string") && (types.includes("integer") || types.includes("number"));
    return isNumber ? convert(String(value)) : value;
  }

  /** Whether a property has no place in this direction. */
  isAbsent(property: JsonSchema | undefined, direction: Direction): boolean {
    return Boolean(property && this.flatten(property)[direction === "request" ? "readOnly" : "writeOnly"]);
  }

  #prepare(schema: JsonSchema, dialect: Dialect): Schema {
    const { direction } = dialect;
    const known = dialect.prepared.get(schema);
    if (known) return known;
    const prepare = (value: unknown) => (isObject(value) ? this.#prepare(value, dialect) : value);
    const { pattern, required, ...rest } = schema;
    const entries = Object.entries(rest).map(([key, value]) => {
      if (/^(enum|const|default|examples|xml|discriminator|dependentRequired)$/.test(key)) return [key, value];
      if (Array.isArray(value)) return [key, value.map(prepare)];
      const isMap = /^(properties|patternProperties|dependentSchemas)$/.test(key);
      return [
        key,
        isMap
          ? Object.fromEntries(Object.entries(value ?? {}).map(([name, each]) => [name, prepare(each)]))
          : prepare(value),
      ];
    });
    const prepared: Schema = Object.fromEntries(entries);
    if (pattern !== undefined) prepared.allOf = [...(prepared.allOf ?? []), { format: patternFormat(String(pattern)) }];
    // The library's `url` refuses private hosts, and backtracks.
    if (prepared.format === "url") prepared.format = "uri";
    if (required)
      prepared.required = required.filter(
        (name) => !this.isAbsent(own(this.flatten(schema).properties ?? {}, name), direction),
      );
    if (schema.discriminator && prepared.oneOf && !prepared.anyOf && !dialect.isStrict) {
      [prepared.anyOf, prepared.oneOf] = [prepared.oneOf, undefined];
    }
    dialect.prepared.set(schema, prepared);
    return prepared;
  }

  #validate(schema: JsonSchema, value: Json, direction: Direction, isStrict: boolean) {
    let dialect = this.#dialects.get(direction + isStrict);
    if (!dialect) {
      dialect = { direction, isStrict, prepared: new WeakMap(), lookup: {} };
      // Reading a definition may inflate a part of the pack, so only those that a value reaches are read.
      const made = dialect;
      for (const name of Object.keys(this.definitions)) {
        const get = () => this.#prepare(this.definitions[name] ?? {}, made);
        Object.defineProperty(dialect.lookup, REF_PREFIX + name, { get });
      }
      this.#dialects.set(direction + isStrict, dialect);
    }
    return validate(value, this.#prepare(schema, dialect), "2020-12", dialect.lookup, isStrict);
  }

  /** By JSON Schema's own rules, so that a sample passes any validator. */
  accepts(schema: JsonSchema, value: Json, direction: Direction): boolean {
    try {
      return this.#validate(schema, this.withLongNumbers(schema, value, Number), direction, true).valid;
    } catch (error) {
      if (error instanceof RangeError) return false;
      throw error;
    }
  }

  /** Undefined where the schema refers to itself without end, and so cannot be checked. */
  problems(schema: JsonSchema, value: Json, direction: Direction): Problem[] | undefined {
    let errors: ReturnType<typeof validate>["errors"];
    try {
      errors = this.#validate(schema, value, direction, false).errors;
    } catch (error) {
      if (error instanceof RangeError) return undefined;
      throw error;
    }
    // The library also reports a declared property that fails its own schema as an additional one.
    const failed = new Set(
      errors
        .filter(({ keyword }) => keyword === "properties")
        .map(({ instanceLocation, error }) => instanceLocation + error.split('"')[1]),
    );
    const telling = errors.filter(
      ({ keyword, instanceLocation, error }) =>
        !WRAPPERS.includes(keyword) &&
        !(keyword === "additionalProperties" && failed.has(instanceLocation + error.split('"')[1])),
    );
    return (telling.length > 0 ? telling : errors).slice(0, MOST_PROBLEMS).map(({ error, instanceLocation }) => ({
      message: error.replace(`format "${PATTERN_FORMAT}`, 'pattern "'),
      location: decodeURI(instanceLocation.slice(1)) || undefined,
    }));
  }
}

/** The constraints of both, as far as one schema can hold them. */
export function combine(a: JsonSchema, b: JsonSchema): JsonSchema {
  const combined: JsonSchema = { ...a, ...b };
  if (a.required && b.required) combined.required = [...new Set([...a.required, ...b.required])];
  if (a.items && b.items) combined.items = { allOf: [a.items, b.items] };
  if (a.enum && b.enum) combined.enum = b.enum.filter((value) => a.enum?.includes(value));
  if (a.properties && b.properties) {
    const shared = Object.entries(b.properties).flatMap(([name, schema]) => {
      const other = own(a.properties ?? {}, name);
      return other ? [[name, { allOf: [other, schema] }]] : [];
    });
    combined.properties = { ...a.properties, ...b.properties, ...Object.fromEntries(shared) };
  }
  return combined;
}

export function typeOf(schema: JsonSchema): string | undefined {
  const types = [schema.type ?? []].flat();
  if (types.length > 0) return types.find((type) => type !== "null") ?? "null";
  if (schema.properties || schema.required || schema.additionalProperties) return "object";
  if (schema.items || schema.prefixItems) return "array";
  if (schema.minimum !== undefined || schema.maximum !== undefined) return "number";
  return schema.pattern || schema.format || schema.minLength || schema.maxLength ? "string" : undefined;
}
