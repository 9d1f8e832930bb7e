import type { JsonSchema } from "./json-schema.ts";
import { contentOf, jsonFirst, type Media, mediaTypes, type Reading, schemaAt } from "./read-content.ts";
import type { Node } from "./references.ts";

export interface ApiResponse {
  /** "200", "4XX" or "DEFAULT". */
  status: string;
  content: Media[];
  headers: [string, JsonSchema][];
}

function response(reading: Reading, status: string, node: Node, operation: Node): ApiResponse {
  const headers = node
    .at("headers")
    .entries.map(([name, header]): [string, JsonSchema] => [
      name,
      reading.isSwagger ? reading.schemas.read(header) : (schemaAt(reading, header.resolved) ?? {}),
    ]);
  if (!reading.isSwagger) return { status, headers, content: contentOf(reading, node) };
  const schema = schemaAt(reading, node);
  const examples = node.at("examples");
  const types = new Set([
    ...(schema ? mediaTypes(reading, operation, "produces") : []),
    ...Object.keys(examples.object).filter((type) => type.includes("/")),
  ]);
  const content = [...types].map((type): Media => {
    const { value } = examples.at(type);
    return { type, schema, examples: value === undefined ? [] : [["example", value]] };
  });
  return { status, headers, content: content.sort(jsonFirst) };
}

export function readResponses(reading: Reading, operation: Node): ApiResponse[] {
  const responses = operation.at("responses").entries.filter(([status]) => /^([2-5](\d\d|XX)|default)$/i.test(status));
  return responses.map(([status, node]) => response(reading, status.toUpperCase(), node.resolved, operation));
}
