// Writes the declaration file of `edgemock types`, which adds each service to the client's `Services` interface.
import { type JsonSchema, refName } from "../contracts/openapi/json-schema.ts";
import type { DataSchemas } from "../protocols/service.ts";

const identifier = (name: string) => name.replace(/[^\w]/g, "_");
const union = (types: string[]) => (types.length === 1 ? (types[0] ?? "") : `(${[...new Set(types)].join(" | ")})`);

/** Writes JSON Schemas as TypeScript types. Every field is optional, since a test names only some fields. */
class TypeWriter {
  readonly #names = new Map<string, string>();

  constructor(prefix: string, definitions: string[], taken: Set<string>) {
    for (const definition of definitions) {
      let name = identifier(`${prefix}_${definition}`).replace(/^\d/, "_$&");
      while (taken.has(name)) name += "_";
      taken.add(name);
      this.#names.set(definition, name);
    }
  }

  nameOf(definition: string): string {
    return this.#names.get(definition) ?? "unknown";
  }

  #object({ properties, additionalProperties, patternProperties }: JsonSchema): string {
    const members = Object.entries(properties ?? {}).map(
      ([name, property]) => `${JSON.stringify(name)}?: ${this.write(property)}`,
    );
    if (additionalProperties || patternProperties || (!properties && additionalProperties !== false)) {
      const isTyped = members.length === 0 && typeof additionalProperties === "object";
      members.push(`[field: string]: ${isTyped ? this.write(additionalProperties) : "unknown"}`);
    }
    return members.length === 0 ? "Record<string, never>" : `{ ${members.join("; ")} }`;
  }

  #own(schema: JsonSchema, isComposed: boolean): string | undefined {
    const values = schema.const === undefined ? schema.enum : [schema.const];
    if (values?.length) return union(values.map((value) => JSON.stringify(value)));
    const types = [schema.type ?? (schema.properties ? "object" : schema.items ? "array" : [])].flat();
    if (types.length === 0 || (isComposed && schema.type === "object" && !schema.properties)) return undefined;
    const write = (type: string) =>
      type === "object"
        ? this.#object(schema)
        : type === "array"
          ? `Array<${this.write(schema.items ?? {})}>`
          : type === "integer"
            ? "number"
            : type;
    return union(types.map(write));
  }

  /**
   * `skipsAlternatives` leaves out `anyOf` and `oneOf`. It is for a base schema that lists its own subtypes there,
   * since TypeScript does not allow a type to be defined as a union of types that are built on it.
   */
  write(schema: JsonSchema, skipsAlternatives = false): string {
    const { $ref, allOf = [], anyOf, oneOf } = schema;
    const alternatives = skipsAlternatives
      ? []
      : [anyOf, oneOf].flatMap((list) => (list ? union(list.map((each) => this.write(each))) : []));
    const others = [
      ...($ref ? [this.nameOf(refName($ref))] : []),
      ...allOf.map((each) => this.write(each)),
      ...alternatives,
    ];
    const parts = [this.#own(schema, others.length > 0) ?? [], others].flat();
    return parts.length > 1 ? `(${parts.join(" & ")})` : (parts[0] ?? "unknown");
  }
}

/**
 * Whether a definition leads back to itself through `$ref`, `allOf`, `anyOf` or `oneOf`. For example, `Pet` is one of
 * `Cat` and `Dog`, and each of those is `allOf` `Pet` and more.
 */
function listsItsSubtypes(name: string, { definitions }: DataSchemas): boolean {
  const seen = new Set<JsonSchema>();
  const reaches = (schema: JsonSchema | undefined): boolean => {
    if (!schema || seen.has(schema)) return false;
    seen.add(schema);
    const { $ref, allOf = [], anyOf = [], oneOf = [] } = schema;
    return (
      ($ref !== undefined && (refName($ref) === name || reaches(definitions[refName($ref)]))) ||
      [...allOf, ...anyOf, ...oneOf].some(reaches)
    );
  };
  return reaches(definitions[name]);
}

export function writeDeclarations(
  services: { name: string; aliases: [string, string][]; schemas: DataSchemas }[],
): string {
  const taken = new Set<string>();
  const types: string[] = [];
  const members = services.map(({ name, aliases, schemas }) => {
    const writer = new TypeWriter(name, Object.keys(schemas.definitions), taken);
    for (const [definition, schema] of Object.entries(schemas.definitions)) {
      types.push(
        `export type ${writer.nameOf(definition)} = ${writer.write(schema, listsItsSubtypes(definition, schemas))};`,
      );
    }
    const operations = new Map(Object.entries(schemas.operations));
    for (const [alias, id] of aliases)
      if (!operations.has(alias)) operations.set(alias, schemas.operations[id] ?? { request: {}, reply: {} });
    const lines = [...operations].map(([id, messages]) => {
      const fields = Object.entries(messages).map(([field, schema]) => `${field}: ${writer.write(schema)}`);
      return `      ${JSON.stringify(id)}: { ${fields.join("; ")} };`;
    });
    return `    ${JSON.stringify(name)}: {\n${lines.join("\n")}\n    };`;
  });
  const heading = '// Written by "edgemock types". Run that again when a contract changes.\nimport "edgemock";';
  return `${heading}\n\n${types.join("\n")}\n\ndeclare module "edgemock" {\n  interface Services {\n${members.join("\n")}\n  }\n}\n`;
}
