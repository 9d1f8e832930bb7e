import type { JsonSchema } from "./json-schema.ts";
import { contentOf, examplesOf, jsonFirst, type Media, mediaTypes, type Reading, schemaAt } from "./read-content.ts";
import type { Node } from "./references.ts";

export interface Parameter {
  name: string;
  in: string;
  required: boolean;
  schema: JsonSchema;
  /** What joins an array's items. Absent where each is a parameter of its own. */
  separator?: string;
  isDeepObject?: boolean;
  /** Whether its value is JSON text. */
  isJson?: boolean;
  /** Whether `?name=` passes, whatever the schema. */
  mayBeEmpty?: boolean;
}

export interface ApiRequest {
  parameters: Parameter[];
  body?: { required: boolean; content: Media[] };
}

const SEPARATORS: Record<string, string> = {
  csv: ",",
  ssv: " ",
  tsv: "\t",
  pipes: "|",
  spaceDelimited: " ",
  pipeDelimited: "|",
};

function parameter(reading: Reading, node: Node): Parameter {
  const location = node.text("in") ?? node.fail('A parameter needs "in".');
  const [media] = contentOf(reading, node);
  const schema = (reading.isSwagger ? reading.schemas.read(node) : schemaAt(reading, node)) ?? media?.schema ?? {};
  const examples = [...examplesOf(node).map(([, value]) => value), ...(schema.examples ?? [])];
  const style =
    node.text(reading.isSwagger ? "collectionFormat" : "style") ??
    (reading.isSwagger ? "csv" : location === "query" ? "form" : "simple");
  const isExploded = style === "multi" || (location === "query" && (node.object.explode ?? style === "form") === true);
  return {
    name: node.text("name") ?? node.fail('A parameter needs "name".'),
    in: location,
    required: node.object.required === true || location === "path",
    schema: examples.length > 0 ? { ...schema, examples } : schema,
    separator: isExploded ? undefined : (SEPARATORS[style] ?? ","),
    isDeepObject: style === "deepObject" || undefined,
    isJson: media?.type.includes("json") || undefined,
    mayBeEmpty: node.object.allowEmptyValue === true || undefined,
  };
}

function swaggerBody(reading: Reading, operation: Node, declared: Node[]): ApiRequest["body"] {
  const consumes = mediaTypes(reading, operation, "consumes");
  const body = declared.find((node) => node.text("in") === "body");
  if (body) {
    const schema = schemaAt(reading, body);
    return {
      required: body.object.required === true,
      content: consumes.map((type) => ({ type, schema, examples: [] })).sort(jsonFirst),
    };
  }
  const fields = declared.filter((node) => node.text("in") === "formData").map((node) => parameter(reading, node));
  if (fields.length === 0) return undefined;
  const required = fields.filter((field) => field.required).map(({ name }) => name);
  const schema = {
    type: "object",
    required,
    properties: Object.fromEntries(fields.map((field) => [field.name, field.schema])),
  };
  const types = consumes.some((type) => type.includes("form"))
    ? consumes
    : ["application/x-www-form-urlencoded", "multipart/form-data"];
  return { required: required.length > 0, content: types.map((type) => ({ type, schema, examples: [] })) };
}

export function readRequest(reading: Reading, pathItem: Node, operation: Node): ApiRequest {
  const all = [pathItem, operation].flatMap((holder) => holder.at("parameters").items.map((node) => node.resolved));
  const declared = [...new Map(all.map((node) => [`${node.text("in")} ${node.text("name")}`, node])).values()];
  const requestBody = operation.at("requestBody").resolved;
  const body = requestBody.value
    ? { required: requestBody.object.required === true, content: contentOf(reading, requestBody) }
    : undefined;
  const isParameter = (node: Node) =>
    !/^(body|formData)$/.test(node.text("in") ?? "") &&
    !(node.text("in") === "header" && /^(accept|content-type|authorization)$/i.test(node.text("name") ?? ""));
  return {
    parameters: declared.filter(isParameter).map((node) => parameter(reading, node)),
    body: reading.isSwagger ? swaggerBody(reading, operation, declared) : body,
  };
}
