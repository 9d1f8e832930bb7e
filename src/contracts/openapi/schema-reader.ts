import { isObject, type Json, type JsonObject, own, withDigits } from "../../core/json.ts";
import { isLong } from "../../core/long-number.ts";
import { Definitions } from "../definitions.ts";
import { keepSchemaValuesAsTyped } from "./as-typed.ts";
import { exampleAt } from "./example-references.ts";
import type { JsonSchema } from "./json-schema.ts";
import type { Node } from "./references.ts";
import { discriminatingParent, discriminatorValueOf, isAlternative, Subtypes, schemaNameOf } from "./subtypes.ts";

const NUMBERS = [
  "minimum",
  "maximum",
  "exclusiveMinimum",
  "exclusiveMaximum",
  "multipleOf",
  "minLength",
  "maxLength",
  "minItems",
  "maxItems",
  "minProperties",
  "maxProperties",
  "minContains",
  "maxContains",
];
const COPIED = [
  "format",
  "enum",
  "const",
  "default",
  "pattern",
  "uniqueItems",
  "readOnly",
  "writeOnly",
  "xml",
  "dependentRequired",
];
const SCHEMAS = [
  "items",
  "not",
  "if",
  "then",
  "else",
  "contains",
  "propertyNames",
  "additionalProperties",
  "unevaluatedProperties",
  "unevaluatedItems",
];
const SCHEMA_LISTS = ["allOf", "anyOf", "oneOf", "prefixItems"];
const SCHEMA_MAPS = ["properties", "patternProperties", "dependentSchemas"];
const TYPES = ["object", "array", "string", "number", "integer", "boolean", "null"];

/** Rewrites the schema dialects of Swagger and OpenAPI as JSON Schema 2020-12, gathering all that `$ref`s reach. */
export class SchemaReader {
  readonly definitions = new Definitions((node: Node) => this.#convert(node));
  readonly #subtypes = new Subtypes();

  constructor(
    /** Before OpenAPI 3.1, the keywords next to a `$ref` are ignored. */
    readonly isBefore31: boolean,
  ) {}

  read(node: Node): JsonSchema {
    const schema = this.#convert(node);
    this.definitions.complete();
    return schema;
  }

  #reference(target: Node): string {
    return this.definitions.refer(JSON.stringify([target.file, target.path]), schemaNameOf(target), target);
  }

  #convert(node: Node): JsonSchema & JsonObject {
    if (node.value === false) return { not: {} };
    keepSchemaValuesAsTyped(node);
    const source = node.object;
    const schema: JsonObject = {};
    const reference = node.text("$ref");
    // A broken reference gives a warning, and the schema then accepts anything.
    if (reference !== undefined && node.resolved.value !== undefined) {
      schema.$ref = this.#reference(node.target(reference));
      if (this.isBefore31) {
        const shown = source.example === null ? { ...schema, examples: [null] } : schema;
        return (source.nullable === true ? nullable(shown) : schema) as JsonSchema & JsonObject;
      }
    }
    for (const [key, child] of node.entries) {
      const value = child.value ?? null;
      if (COPIED.includes(key)) schema[key] = value;
      else if (NUMBERS.includes(key) && typeof value !== "boolean" && Number.isFinite(Number(value)))
        schema[key] = Number(value);
      else if (key === "items" && Array.isArray(value))
        schema.prefixItems = child.items.map((item) => this.#convert(item));
      else if (SCHEMAS.includes(key))
        schema[key] = typeof value === "boolean" && key !== "items" ? value : this.#convert(child);
      else if (SCHEMA_LISTS.includes(key) && child.items.length > 0)
        schema[key] = child.items.map((item) => this.#convert(item));
      else if (SCHEMA_MAPS.includes(key))
        schema[key] = Object.fromEntries(child.entries.map(([name, item]) => [name, this.#convert(item)]));
    }
    if (!Array.isArray(schema.enum)) delete schema.enum;
    if (Array.isArray(source.required)) schema.required = source.required.map(String);
    // In 3.1, `required` has its JSON Schema meaning, so it applies to a reply even if the field is write-only.
    for (const name of this.isBefore31 || !Array.isArray(schema.required) ? [] : schema.required) {
      const property = isObject(schema.properties) ? own(schema.properties, String(name)) : undefined;
      if (isObject(property)) delete property.writeOnly;
    }
    if (source.exclusiveMinimum === true && schema.minimum !== undefined) schema.exclusiveMinimum = schema.minimum;
    if (source.exclusiveMaximum === true && schema.maximum !== undefined) schema.exclusiveMaximum = schema.maximum;
    const listed = Array.isArray(source.examples) ? node.at("examples").items : [];
    const examples = [node.at("example"), ...listed].map(exampleAt).filter((example) => example !== undefined);
    if (examples.length > 0) schema.examples = examples;
    Object.assign(schema, exactBoundsOf(source));
    const holder = source.discriminator ? node : source.oneOf && discriminatingParent(node);
    if (holder) schema.discriminator = this.#discriminator(holder, node);
    if (source.type === "file") Object.assign(schema, { type: "string", format: "binary" });
    const types = [source.type ?? []].flat().filter((type) => TYPES.includes(String(type)));
    if (types.length > 0) schema.type = types.length === 1 ? (types[0] ?? null) : types;
    return (source.nullable === true || source["x-nullable"] === true ? nullable(schema) : schema) as JsonSchema &
      JsonObject;
  }

  #discriminator(node: Node, user: Node): Json {
    const discriminator = node.at("discriminator");
    const mapping = this.#subtypes
      .of(node)
      .filter(([, subtype]) => node === user || isAlternative(user, subtype))
      .map(([value, subtype]) => [value, this.#reference(subtype)]);
    const propertyName = isObject(discriminator.value)
      ? (discriminator.text("propertyName") ?? "")
      : String(discriminator.value);
    return { propertyName, mapping: Object.fromEntries(mapping), ownValue: discriminatorValueOf(node) };
  }
}

/** The exact digits of any bound that is a long number. Keywords such as `maximum` hold only the rounded double. */
function exactBoundsOf(source: JsonObject): JsonObject {
  const bounds = ["minimum", "maximum"].flatMap((inclusive) => {
    const exclusive = `exclusiveM${inclusive.slice(1)}`;
    const given =
      source[exclusive] === true
        ? [[exclusive, source[inclusive]]]
        : [inclusive, exclusive].map((key) => [key, source[key]]);
    return given.filter(([, digits]) => isLong(digits));
  });
  return bounds.length > 0 ? { exactBounds: withDigits(Object.fromEntries(bounds)) } : {};
}

function nullable(schema: JsonObject): JsonObject {
  if (schema.type === undefined || schema.allOf || schema.oneOf || schema.anyOf) {
    // A null example is valid for the whole `anyOf`, but not for the non-null alternative, so it moves outward.
    const { examples, ...bare } = schema;
    const showsNull = Array.isArray(examples) && examples[0] === null;
    return showsNull ? { anyOf: [bare, { type: "null" }], examples } : { anyOf: [schema, { type: "null" }] };
  }
  return {
    ...schema,
    type: [schema.type, "null"].flat(),
    ...(Array.isArray(schema.enum) && { enum: [...schema.enum, null] }),
  };
}
