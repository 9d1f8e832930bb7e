import type { Json } from "../../core/json.ts";
import { keepTextAsTyped } from "./as-typed.ts";
import { exampleAt } from "./example-references.ts";
import type { JsonSchema } from "./json-schema.ts";
import { examplesOf, jsonFirst, type Media, mediaTypes, type Reading, readMedia, schemaAt } from "./read-content.ts";
import type { Node } from "./references.ts";

export interface ResponseHeader {
  name: string;
  schema: JsonSchema;
  /** An example that is given next to the schema, and not inside it. */
  example?: Json;
  /** Whether its value is JSON text. */
  isJson?: true;
  isExploded?: true;
}

export interface ApiResponse {
  /** "200", "4XX" or "DEFAULT". */
  status: string;
  content: Media[];
  headers: ResponseHeader[];
  /** Set on a `default` response whose description, `$ref` or media type suggests that it is for errors. */
  isError?: true;
}

const SAYS_ERROR = /error|problem|\bfault|unexpected|fail|exception/i;

function header(reading: Reading, name: string, node: Node): ResponseHeader {
  const [media] = readMedia(reading, node);
  return {
    name,
    schema: (reading.isSwagger ? reading.schemas.read(node) : schemaAt(reading, node)) ?? media?.schema ?? {},
    example: (examplesOf(node)[0] ?? media?.examples[0])?.[1],
    isJson: media?.type.includes("json") || undefined,
    isExploded: node.object.explode === true || undefined,
  };
}

function swaggerContent(reading: Reading, node: Node, operation: Node): Media[] {
  const schema = schemaAt(reading, node);
  const examples = node.at("examples");
  const types = new Set([
    ...(schema ? mediaTypes(reading, operation, "produces") : []),
    ...Object.keys(examples.object).filter((type) => type.includes("/")),
  ]);
  const content = [...types].map((type): Media => {
    keepTextAsTyped(examples, type, [node.at("schema")]);
    const value = exampleAt(examples.at(type));
    return { type, schema, examples: value === undefined ? [] : [["example", value]] };
  });
  return content.sort(jsonFirst);
}

function response(reading: Reading, status: string, written: Node, operation: Node): ApiResponse {
  const node = written.resolved;
  const content = reading.isSwagger ? swaggerContent(reading, node, operation) : readMedia(reading, node);
  const headers = node.at("headers").entries.map(([name, each]) => header(reading, name, each.resolved));
  const words = [node.text("description"), written.text("$ref"), content[0]?.type, content[0]?.schema?.$ref].join(" ");
  const isError =
    status === "DEFAULT" && SAYS_ERROR.test(words) && !/success|\bok\b/i.test(node.text("description") ?? "");
  return { status, headers, content, isError: isError || undefined };
}

export function readResponses(reading: Reading, operation: Node): ApiResponse[] {
  const responses = operation.at("responses").entries.filter(([status]) => /^([2-5](\d\d|XX)|default)$/i.test(status));
  return responses.map(([status, node]) => response(reading, status.toUpperCase(), node, operation));
}
