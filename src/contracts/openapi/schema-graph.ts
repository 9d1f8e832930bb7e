import { own } from "../../core/json.ts";
import { type JsonSchema, refName } from "./json-schema.ts";
import type { Api } from "./model.ts";

export type Direction = "request" | "reply";

/** Looks up a contract's schemas, following their references. */
export class SchemaGraph {
  readonly #flattened = new WeakMap<JsonSchema, JsonSchema>();

  constructor(readonly definitions: Api["definitions"]) {}

  definition($ref: string): JsonSchema {
    return this.definitions[refName($ref)] ?? {};
  }

  /** Merges a schema with its `$ref` and `allOf`. The result guides sampling, while validation uses the original. */
  flatten(schema: JsonSchema): JsonSchema {
    let flat = this.#flattened.get(schema);
    if (flat) return flat;
    const { $ref, allOf = [], ...own } = schema;
    // This entry is set first, so that a schema that includes itself does not recurse forever.
    this.#flattened.set(schema, own);
    const bases = [...($ref ? [this.definition($ref)] : []), ...allOf].map((base) => this.flatten(base));
    flat = [...bases, own].reduce(combine);
    // An example of one base shows only that base's fields.
    if (allOf.length > 1 && flat.properties && !own.examples) flat = { ...flat, examples: undefined };
    this.#flattened.set(schema, flat);
    return flat;
  }

  /** Merges a schema with the alternative or subtype that was chosen for it. */
  flattenWith(schema: JsonSchema, chosen: JsonSchema): JsonSchema {
    const { oneOf, anyOf, discriminator, ...rest } = this.flatten(schema);
    const flat = { ...this.flatten(chosen) };
    // A subtype inherits the alternatives and discriminator that selected it. Drop them, so it does not choose again.
    if (flat.oneOf === oneOf) delete flat.oneOf;
    if (flat.anyOf === anyOf) delete flat.anyOf;
    if (flat.discriminator === discriminator) delete flat.discriminator;
    if (flat.examples === rest.examples) delete flat.examples;
    return combine({ ...rest, examples: undefined, anyOf: oneOf && anyOf }, flat);
  }

  /** Merges a schema with all its alternatives, so that a field of any alternative can be looked up. */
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

  /** Whether a property must be left out: `readOnly` in a request, or `writeOnly` in a reply. */
  isAbsent(property: JsonSchema | undefined, direction: Direction): boolean {
    if (!property) return false;
    const keyword = direction === "request" ? "readOnly" : "writeOnly";
    const flat = this.flatten(property);
    const [nullable, other] = flat.anyOf ?? [];
    return Boolean(flat[keyword] ?? (nullable && other?.type === "null" && this.flatten(nullable)[keyword]));
  }
}

/** Merges the constraints of two schemas, as far as one schema can express them. Otherwise `b` wins. */
export function combine(a: JsonSchema, b: JsonSchema): JsonSchema {
  const combined: JsonSchema = { ...a, ...b };
  if (a.required && b.required) combined.required = [...new Set([...a.required, ...b.required])];
  if (a.items && b.items && a.items !== b.items) combined.items = { allOf: [a.items, b.items] };
  if (a.enum && b.enum) combined.enum = b.enum.filter((value) => a.enum?.includes(value));
  if (a.properties && b.properties) {
    const shared = Object.entries(b.properties).flatMap(([name, schema]) => {
      const other = own(a.properties ?? {}, name);
      return other && other !== schema ? [[name, { allOf: [other, schema] }]] : [];
    });
    combined.properties = { ...a.properties, ...b.properties, ...Object.fromEntries(shared) };
  }
  return combined;
}
