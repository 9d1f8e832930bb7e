import type { JsonSchema } from "./json-schema.ts";
import { examplesOf, jsonFirst, type Media, mediaTypes, type Reading, readMedia, schemaAt } from "./read-content.ts";
import { type Encoding, readCollectionFormat, readEncodings, readStyle } from "./read-encoding.ts";
import type { Node } from "./references.ts";

export interface Parameter extends Encoding {
  name: string;
  in: string;
  required: boolean;
  schema: JsonSchema;
  /** For the fields of a `querystring` that is a form. */
  encoding?: Record<string, Encoding>;
  /** Whether `?name=` passes, whatever the schema. */
  mayBeEmpty?: boolean;
}

export interface BodyMedia extends Media {
  /** For the fields of a form. */
  encoding?: Record<string, Encoding>;
}

export interface ApiRequest {
  parameters: Parameter[];
  body?: { required: boolean; content: BodyMedia[] };
}

/** The HTTP client sets these for itself, and a proxy may remove them. */
const TRANSPORT_HEADER = /^(host|connection|content-length|(content|transfer)-encoding|expect|keep-alive|te|upgrade)$/i;
const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;

function encodedContent(reading: Reading, node: Node): BodyMedia[] {
  return readMedia(reading, node).map((media) => ({
    ...media,
    encoding: readEncodings(node.at("content").at(media.type)),
  }));
}

function parameter(reading: Reading, node: Node): Parameter {
  const location = node.text("in") ?? node.fail('A parameter needs "in".');
  const [media] = encodedContent(reading, node);
  const schema = (reading.isSwagger ? reading.schemas.read(node) : schemaAt(reading, node)) ?? media?.schema ?? {};
  const examples = [
    ...[...examplesOf(node), ...(media?.examples ?? [])].map(([, value]) => value),
    ...(schema.examples ?? []),
  ];
  const name = node.text("name") ?? node.fail('A parameter needs "name".');
  const isSendable = location !== "header" || (HEADER_NAME.test(name) && !TRANSPORT_HEADER.test(name));
  const style = (reading.isSwagger ? readCollectionFormat : readStyle)(node, location);
  return {
    name,
    in: location,
    required: (node.object.required === true && isSendable) || location === "path",
    schema: examples.length > 0 ? { ...schema, examples } : schema,
    ...(media ? { contentType: media.type, encoding: media.encoding } : style),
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
  const encoding = Object.fromEntries(
    fields.map(({ name, style, separator, innerSeparators }) => [name, { style, separator, innerSeparators }]),
  );
  const types = consumes.some((type) => type.includes("form"))
    ? consumes
    : ["application/x-www-form-urlencoded", "multipart/form-data"];
  return { required: required.length > 0, content: types.map((type) => ({ type, schema, encoding, examples: [] })) };
}

export function readRequest(reading: Reading, pathItem: Node, operation: Node): ApiRequest {
  const all = [pathItem, operation].flatMap((holder) => holder.at("parameters").items.map((node) => node.resolved));
  const declared = [...new Map(all.map((node) => [`${node.text("in")} ${node.text("name")}`, node])).values()];
  const requestBody = operation.at("requestBody").resolved;
  const body = requestBody.value
    ? { required: requestBody.object.required === true, content: encodedContent(reading, requestBody) }
    : undefined;
  const isParameter = (node: Node) =>
    !/^(body|formData)$/.test(node.text("in") ?? "") &&
    !(node.text("in") === "header" && /^(accept|content-type|authorization)$/i.test(node.text("name") ?? ""));
  return {
    parameters: declared.filter(isParameter).map((node) => parameter(reading, node)),
    body: reading.isSwagger ? swaggerBody(reading, operation, declared) : body,
  };
}
