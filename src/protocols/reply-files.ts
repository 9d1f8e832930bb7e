import { isXmlType } from "../calls/media-type.ts";
import type { Reply } from "../calls/reply.ts";
import { NO_BYTES, toUtf8 } from "../core/bytes.ts";
import { own } from "../core/json.ts";
import { decodeText } from "../core/text.ts";
import { extensionOf } from "../files/paths.ts";
import type { ClassicOperation, Parts } from "./service.ts";

const CONTENT_TYPES: Record<string, string> = {
  json: "application/json",
  xml: "application/xml",
  txt: "text/plain; charset=utf-8",
  html: "text/html; charset=utf-8",
  csv: "text/csv; charset=utf-8",
  yaml: "application/yaml",
  yml: "application/yaml",
  pdf: "application/pdf",
  zip: "application/zip",
  png: "image/png",
  jpg: "image/jpeg",
  jpeg: "image/jpeg",
  gif: "image/gif",
  svg: "image/svg+xml",
};

export const filePart = (path: string): string => `files/${path}`;

export const contentTypeOfFile = (path: string): string =>
  own(CONTENT_TYPES, extensionOf(path)) ?? "application/octet-stream";

/** A text file as UTF-8 without a byte-order mark, however it was saved; any other file as it is. */
export function fileBody(path: string, bytes: Uint8Array): Uint8Array {
  const type = contentTypeOfFile(path);
  if (isXmlType(type))
    return toUtf8(decodeText(bytes).replace(/^(\s*<\?xml[^>]*?encoding\s*=\s*["'])(?!utf-8)[^"']+/i, "$1UTF-8"));
  return /^text\/|json|yaml/.test(type) ? toUtf8(decodeText(bytes)) : bytes;
}

/** The default reply of an operation in `ws-mock.properties`: its file, byte for byte. */
export function classicReply({ status, contentType, headers, responseFile }: ClassicOperation, parts: Parts): Reply {
  const hasOwnType = headers.some(([name]) => name.toLowerCase() === "content-type");
  return {
    status: status ?? 200,
    headers: hasOwnType ? headers : [["Content-Type", contentType ?? "text/xml"], ...headers],
    body: responseFile === undefined ? NO_BYTES : parts.bytes(filePart(responseFile)),
  };
}
