import { mimes } from "mrmime";
import { isXmlType } from "../calls/media-type.ts";
import type { HttpReply } from "../calls/reply.ts";
import { fromUtf8, NO_BYTES } from "../core/bytes.ts";
import { own } from "../core/json.ts";
import { decodeText } from "../core/text.ts";
import { extensionOf } from "../files/paths.ts";
import type { ClassicOperation, Parts } from "./service.ts";

export const filePart = (path: string): string => `files/${path}`;

export function contentTypeOfFile(path: string): string {
  const type = own(mimes, extensionOf(path)) ?? "application/octet-stream";
  // Contracts and clients use `application/xml` and `application/yaml`, as RFC 7303 and RFC 9512 recommend.
  if (type === "text/xml" || type === "text/yaml") return type.replace("text", "application");
  return type.startsWith("text/") ? `${type}; charset=utf-8` : type;
}

/**
 * An XML file's text, ready to be sent as UTF-8. White space before the XML declaration is removed, and the
 * declaration's encoding is corrected to UTF-8.
 */
export const xmlFileText = (bytes: Uint8Array): string =>
  decodeText(bytes)
    .replace(/^\s+(?=<\?xml\s)/, "")
    .replace(/^(<\?xml[^>]*?encoding\s*=\s*["'])(?!utf-8)[^"']+/i, "$1UTF-8");

/** Decodes a text file, whatever its encoding, and drops its byte-order mark. Any other file stays as bytes. */
export function fileContent(path: string, bytes: Uint8Array): string | Uint8Array {
  const type = contentTypeOfFile(path);
  return isXmlType(type) ? xmlFileText(bytes) : /^text\/|json|yaml/.test(type) ? decodeText(bytes) : bytes;
}

/** Guesses a content type from the first bytes. It is used only if the reply, contract and file name give no type. */
export function guessContentType(content: string | Uint8Array): string {
  const start = (typeof content === "string" ? content.slice(0, 200) : fromUtf8(content.subarray(0, 200))).trimStart();
  if (start.startsWith("<")) return "application/xml";
  if (/^[[{]/.test(start)) return "application/json";
  return /[\0\uFFFD]/.test(start.slice(0, -1)) ? "application/octet-stream" : "text/plain; charset=utf-8";
}

/** The default reply of an operation in `ws-mock.properties`: its file, byte for byte. */
export function classicReply(
  { status, contentType, headers, responseFile }: ClassicOperation,
  parts: Parts,
): HttpReply {
  const hasOwnType = headers.some(([name]) => name.toLowerCase() === "content-type");
  return {
    status: status ?? 200,
    headers: hasOwnType ? headers : [["Content-Type", contentType ?? "text/xml"], ...headers],
    body: responseFile === undefined ? NO_BYTES : parts.bytes(filePart(responseFile)),
  };
}
