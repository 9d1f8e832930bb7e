import { isXmlType, parseMediaType } from "../../calls/media-type.ts";
import { writeParts } from "../../calls/multipart.ts";
import type { ApiOperation, Media, Parameter } from "../../contracts/openapi/model.ts";
import { Sampler } from "../../contracts/openapi/sample.ts";
import type { Schemas } from "../../contracts/openapi/schemas.ts";
import { writeXml } from "../../contracts/openapi/xml.ts";
import { fromUtf8, toUtf8 } from "../../core/bytes.ts";
import { asText, isObject, type Json, own } from "../../core/json.ts";
import { exactNumber } from "../../core/long-number.ts";
import { xmlDeclaration } from "../../xml/write.ts";
import type { SampleRequest } from "../service.ts";

const BOUNDARY = "edgemock-sample";

/** A body of this media type. Text that an example gives for XML or plain text is sent as it is. */
export function writeBody(
  schemas: Schemas,
  { type, schema = {} }: Media,
  value: Json,
): { contentType: string; text: string } {
  const isOpen = type.includes("*");
  const contentType = isOpen ? (typeof value === "string" ? "text/plain" : "application/json") : type;
  const { type: essence, parameters } = parseMediaType(contentType);

  if (essence.includes("json"))
    return { contentType, text: JSON.stringify(schemas.withLongNumbers(schema, value, exactNumber)) };
  if (isXmlType(essence) && !(typeof value === "string" && value.trimStart().startsWith("<"))) {
    return { contentType, text: xmlDeclaration(parameters.charset) + writeXml(schemas, schema, value) };
  }
  const fields = Object.entries(isObject(value) ? value : {}).flatMap(([name, each]) =>
    [each].flat().map((item): [string, string] => [name, asText(item)]),
  );
  if (essence === "application/x-www-form-urlencoded")
    return { contentType, text: new URLSearchParams(fields).toString() };
  if (essence !== "multipart/form-data") return { contentType, text: asText(value) };
  const parts = fields.map(([name, text]) => {
    const isFile = schemas.flatten(own(schemas.flatten(schema).properties ?? {}, name) ?? {}).format === "binary";
    const disposition = `form-data; name=${JSON.stringify(name)}${isFile ? '; filename="sample.bin"' : ""}`;
    return { headers: { "Content-Disposition": disposition }, body: toUtf8(text) };
  });
  return { contentType: `${essence}; boundary=${BOUNDARY}`, text: fromUtf8(writeParts(parts, BOUNDARY)) };
}

function pairsOf({ name, separator, isDeepObject, isJson }: Parameter, value: Json): [string, string][] {
  if (isJson) return [[name, JSON.stringify(value)]];
  if (isObject(value)) {
    const fields = Object.entries(value).map(([key, each]): [string, string] => [
      isDeepObject ? `${name}[${key}]` : key,
      asText(each),
    ]);
    return isDeepObject || separator === undefined ? fields : [[name, fields.flat().join(separator)]];
  }
  const texts = [value].flat().map(asText);
  return separator === undefined ? texts.map((text) => [name, text]) : [[name, texts.join(separator)]];
}

/** A valid request with the required parameters and a body. */
export function sampleRequest(schemas: Schemas, { method, path, parameters, body }: ApiOperation): SampleRequest {
  const pairs = (location: string) =>
    parameters
      .filter((parameter) => parameter.in === location && parameter.required)
      .flatMap((parameter) =>
        pairsOf(parameter, new Sampler(schemas, "request").sample(parameter.schema, parameter.name, 1)),
      );
  const inPath = new Map(pairs("path"));
  const query = new URLSearchParams(pairs("query")).toString();
  const resource =
    path.replace(/\{([^}]*)\}/g, (_match, name) => encodeURIComponent(inPath.get(name) || "1001")) +
    (query && `?${query}`);
  const headers = Object.fromEntries(pairs("header"));
  const cookies = pairs("cookie").map(([name, value]) => `${name}=${encodeURIComponent(value)}`);
  if (cookies.length > 0) headers.Cookie = cookies.join("; ");

  const media = body?.content[0];
  if (!media || method === "GET" || method === "HEAD") return { method, resource, headers, body: "" };
  const { schema = {} } = media;
  const example = media.examples.find(([, value]) => schemas.accepts(schema, value, "request"));
  const { contentType, text } = writeBody(
    schemas,
    media,
    example?.[1] ?? new Sampler(schemas, "request").sample(schema, "body"),
  );
  return { method, resource, headers: { ...headers, "Content-Type": contentType }, body: text };
}
