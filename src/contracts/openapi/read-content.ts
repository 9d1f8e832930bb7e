import { orElse } from "../../core/errors.ts";
import { type Json, parseExactJson } from "../../core/json.ts";
import { decodeText } from "../../core/text.ts";
import { extensionOf } from "../../files/paths.ts";
import { keepTextAsTyped } from "./as-typed.ts";
import type { JsonSchema } from "./json-schema.ts";
import type { Node } from "./references.ts";
import type { SchemaReader } from "./schema-reader.ts";

export interface Media {
  type: string;
  schema?: JsonSchema;
  /** Of each event or line of a stream. */
  itemSchema?: JsonSchema;
  /** Name and value. */
  examples: [string, Json][];
}

/** What reading any part of an operation needs. A reader reports a mistake and goes on with `Node.warn` or `Node.attempt`. */
export interface Reading {
  root: Node;
  isSwagger: boolean;
  schemas: SchemaReader;
}

export const jsonFirst = (a: Media, b: Media) => Number(b.type.includes("json")) - Number(a.type.includes("json"));

export function schemaAt(reading: Reading, node: Node, key = "schema"): JsonSchema | undefined {
  return node.at(key).value === undefined ? undefined : reading.schemas.read(node.at(key));
}

function externalExample(example: Node, location: string, type: string | undefined): Json {
  const file = example.fileAt(location.replace(/#.*/s, ""), "externalValue");
  const isData = type === undefined || type.includes("json") || type.includes("*");
  if (isData && /^(json|ya?ml)$/.test(extensionOf(file))) return example.documents.root(file).value ?? null;
  const text = decodeText(example.documents.bytes(file));
  return text.includes("\0") ? example.fail(`The example ${file} is not text. Give it as a reply file.`) : text;
}

/** `type` is the media type that it is an example of. A parameter's has none. */
function exampleValue(example: Node, type: string | undefined): Json | undefined {
  const { dataValue, value = dataValue } = example.object;
  const serialized = type === undefined ? undefined : example.text("serializedValue");
  if (serialized !== undefined && !/json|form/.test(type ?? "")) return serialized;
  if (value !== undefined) return value;
  if (serialized !== undefined)
    return type?.includes("json") ? orElse(() => parseExactJson(serialized), serialized) : serialized;
  const location = example.text("externalValue");
  return location ? example.attempt(() => externalExample(example, location, type), undefined) : undefined;
}

export function examplesOf(node: Node, type?: string): [string, Json][] {
  const schemas = [node.at("schema")];
  for (const key of ["example", "x-example"]) keepTextAsTyped(node, key, schemas);
  for (const [, example] of node.at("examples").entries)
    for (const key of ["value", "dataValue"]) keepTextAsTyped(example.resolved, key, schemas);
  const named = node
    .at("examples")
    .entries.map(([name, example]) => [name, exampleValue(example.resolved, type)] as const);
  const all = [["example", node.at("example").value ?? node.at("x-example").value] as const, ...named];
  return all.flatMap(([name, value]): [string, Json][] => (value === undefined ? [] : [[name, value]]));
}

export function contentOf(reading: Reading, node: Node): Media[] {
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
