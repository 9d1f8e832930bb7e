import { isXmlType, parseMediaType } from "../../calls/media-type.ts";
import { writeParts } from "../../calls/multipart.ts";
import type { Media } from "../../contracts/openapi/read-content.ts";
import type { Schemas } from "../../contracts/openapi/schemas.ts";
import { writeXml } from "../../contracts/openapi/xml.ts";
import { fromUtf8, toUtf8 } from "../../core/bytes.ts";
import { asText, isObject, type Json, own } from "../../core/json.ts";
import { exactNumber } from "../../core/long-number.ts";
import { xmlDeclaration } from "../../xml/write.ts";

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
