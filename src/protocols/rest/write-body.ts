import { isXmlType, parseMediaType } from "../../calls/media-type.ts";
import type { BodyMedia } from "../../contracts/openapi/read-request.ts";
import type { Schemas } from "../../contracts/openapi/schemas.ts";
import { writeXml } from "../../contracts/openapi/xml.ts";
import { writeExactJson } from "../../core/exact-json.ts";
import { asText, hasMembers, isObject, type Json, own } from "../../core/json.ts";
import { longNumber } from "../../core/long-number.ts";
import { xmlDeclaration } from "../../xml/write.ts";
import { BOUNDARY, writeMultipart } from "./codec/write-multipart.ts";
import { writeForm } from "./codec/write-styles.ts";

const SEPARATORS: Record<string, string> = { csv: ",", "tab-separated-values": "\t" };

/** Writes CSV or TSV as RFC 4180 says. If the rows are objects, a header line lists the names of their fields. */
function writeTable(value: Json, separator: string): string {
  const rows = [value].flat();
  const names = [...new Set(rows.flatMap((row) => (isObject(row) ? Object.keys(row) : [])))];
  const cellsOf = (row: Json) => (isObject(row) ? names.map((name) => own(row, name) ?? null) : [row].flat());
  const cell = (each: Json) => {
    const text = each === null ? "" : asText(each);
    return /["\r\n]/.test(text) || text.includes(separator) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  const lines = [...(names.length > 0 ? [names] : []), ...rows.map(cellsOf)];
  return lines.map((cells) => `${cells.map(cell).join(separator)}\r\n`).join("");
}

/** Serialises a value in a media type. A string that is already XML or plain text is sent unchanged. */
export function writeBody(schemas: Schemas, media: BodyMedia, value: Json): { contentType: string; text: string } {
  const { type, schema = {} } = media;
  const isOpen = type.includes("*");
  const contentType = isOpen ? (typeof value === "string" ? "text/plain" : "application/json") : type;
  const { type: essence, parameters } = parseMediaType(contentType);

  if (essence.includes("json"))
    return { contentType, text: writeExactJson(schemas.withLongNumbers(schema, value, longNumber)) };
  if (isXmlType(essence) && !(typeof value === "string" && value.trimStart().startsWith("<"))) {
    return { contentType, text: xmlDeclaration(parameters.charset) + writeXml(schemas, schema, value) };
  }
  if (essence === "application/x-www-form-urlencoded" && (value === null || hasMembers(value)))
    return { contentType, text: writeForm(media.encoding, value) };
  if (essence === "multipart/form-data" || (essence.startsWith("multipart/") && isObject(value)))
    return { contentType: `${essence}; boundary=${BOUNDARY}`, text: writeMultipart(schemas, media, value) };
  const separator = own(SEPARATORS, essence.replace(/.*[/+](x-)?/, ""));
  return { contentType, text: separator && hasMembers(value) ? writeTable(value, separator) : asText(value) };
}
