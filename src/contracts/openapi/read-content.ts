import { orElse } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import type { JsonSchema } from "./json-schema.ts";
import type { Node } from "./references.ts";
import type { SchemaReader } from "./schema-reader.ts";

export interface Media {
  type: string;
  schema?: JsonSchema;
  /** Name and value. */
  examples: [string, Json][];
}

/** What reading any part of an operation needs. */
export interface Reading {
  root: Node;
  isSwagger: boolean;
  schemas: SchemaReader;
}

export const jsonFirst = (a: Media, b: Media) => Number(b.type.includes("json")) - Number(a.type.includes("json"));

export function schemaAt(reading: Reading, node: Node): JsonSchema | undefined {
  return node.at("schema").value === undefined ? undefined : reading.schemas.read(node.at("schema"));
}

/** An example that cannot be reached is no reason to refuse the contract. */
export function examplesOf(node: Node): [string, Json][] {
  const named = node
    .at("examples")
    .entries.map(([name, example]) => [name, orElse(() => example.resolved.at("value").value, undefined)] as const);
  const all = [["example", node.at("example").value ?? node.at("x-example").value] as const, ...named];
  return all.flatMap(([name, value]): [string, Json][] => (value === undefined ? [] : [[name, value]]));
}

export function contentOf(reading: Reading, node: Node): Media[] {
  const media = node
    .at("content")
    .entries.map(([type, each]) => ({ type, schema: schemaAt(reading, each), examples: examplesOf(each) }));
  return media.sort(jsonFirst);
}

export function mediaTypes(reading: Reading, operation: Node, key: "consumes" | "produces"): string[] {
  const listed = (operation.at(key).value ? operation : reading.root).at(key).items.map(({ value }) => String(value));
  return listed.length > 0 ? listed : ["application/json"];
}
