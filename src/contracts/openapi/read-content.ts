import { fromStrictUtf8 } from "../../core/bytes.ts";
import { orElse } from "../../core/errors.ts";
import { type Json, parseExactJson } from "../../core/json.ts";
import { decodeText } from "../../core/text.ts";
import { extensionOf } from "../../files/paths.ts";
import { keepTextAsTyped } from "./as-typed.ts";
import { exampleAt } from "./example-references.ts";
import type { JsonSchema } from "./json-schema.ts";
import type { Node } from "./references.ts";
import type { SchemaReader } from "./schema-reader.ts";

export interface Media {
  type: string;
  schema?: JsonSchema;
  /** The schema of each event or line of a stream. */
  itemSchema?: JsonSchema;
  examples: Example[];
}

/** A binary example has null as its value, and `binaryFile` names the service's file that holds its bytes. */
export type Example = [name: string, value: Json, binaryFile?: string];

/**
 * The context for reading any part of an operation. To report a mistake and carry on, a reader uses `Node.warn` or
 * `Node.attempt`.
 */
export interface Reading {
  root: Node;
  isSwagger: boolean;
  schemas: SchemaReader;
}

export const jsonFirst = (a: Media, b: Media) => Number(b.type.includes("json")) - Number(a.type.includes("json"));

export function schemaAt(reading: Reading, node: Node, key = "schema"): JsonSchema | undefined {
  return node.at(key).value === undefined ? undefined : reading.schemas.read(node.at(key));
}

function externalExample(name: string, example: Node, location: string, type: string | undefined): Example {
  const file = example.fileAt(location.replace(/#.*/s, ""), "externalValue");
  const isData = type === undefined || type.includes("json") || type.includes("*");
  if (isData && /^(json|ya?ml)$/.test(extensionOf(file))) return [name, example.documents.root(file).value ?? null];
  const bytes = example.documents.bytes(file);
  const text = type === undefined || /^text|json|xml|yaml/.test(type) ? decodeText(bytes) : fromStrictUtf8(bytes);
  if (text !== undefined && !text.includes("\0")) return [name, text];
  return type === undefined ? example.fail(`The example ${file} is not text.`) : [name, null, file];
}

/** `type` is the example's media type. It is undefined for the example of a parameter. */
function namedExample(name: string, example: Node, type: string | undefined): Example | undefined {
  const serialized = type === undefined ? undefined : example.text("serializedValue");
  if (serialized !== undefined && !/json|form/.test(type ?? "")) return [name, serialized];
  const value = exampleAt(example.at("value" in example.object ? "value" : "dataValue"));
  if (value !== undefined) return [name, value];
  if (serialized !== undefined)
    return [name, type?.includes("json") ? orElse(() => parseExactJson(serialized), serialized) : serialized];
  const location = example.text("externalValue");
  return location ? example.attempt(() => externalExample(name, example, location, type), undefined) : undefined;
}

export function examplesOf(node: Node, type?: string): Example[] {
  const schemas = [node.at("schema")];
  for (const key of ["example", "x-example"]) keepTextAsTyped(node, key, schemas);
  for (const [, example] of node.at("examples").entries)
    for (const key of ["value", "dataValue"]) keepTextAsTyped(example.resolved, key, schemas);
  const named = node.at("examples").entries.map(([name, example]) => namedExample(name, example.resolved, type));
  const value = exampleAt(node.at("example" in node.object ? "example" : "x-example"));
  const unnamed: Example | undefined = value === undefined ? undefined : ["example", value];
  return [unnamed, ...named].filter((example) => example !== undefined);
}

export function readMedia(reading: Reading, node: Node): Media[] {
  const media = node.at("content").entries.map(([type, { resolved: each }]) => ({
    type,
    schema: schemaAt(reading, each),
    itemSchema: schemaAt(reading, each, "itemSchema"),
    examples: examplesOf(each, type),
  }));
  return media.sort(jsonFirst);
}

export function mediaTypes(reading: Reading, operation: Node, key: "consumes" | "produces"): string[] {
  const listed = (operation.at(key).value ? operation : reading.root).at(key).items.map(({ value }) => String(value));
  return listed.length > 0 ? listed : ["application/json"];
}
