import { concat, fromBase64, fromLatin1, fromUtf8, toUtf8 } from "../core/bytes.ts";
import { InputError, LimitError } from "../core/errors.ts";
import { setOwn } from "../core/json.ts";
import { LIMITS } from "../core/limits.ts";
import { decodeText } from "../core/text.ts";
import { type MediaType, parseMediaType } from "./media-type.ts";

// A multipart reader and writer. `Request.formData()` is not enough: it reads only multipart/form-data, and it needs a
// Content-Disposition header, which MTOM parts lack.

export interface Part {
  /** Names are in lower case. */
  headers: Record<string, string>;
  mediaType: MediaType;
  /** Content-ID without its angle brackets. */
  id: string | undefined;
  /** From Content-Disposition. */
  name: string | undefined;
  filename: string | undefined;
  /** With any Content-Transfer-Encoding undone. */
  body: Uint8Array;
}

const [LF, CR, DASH, EQUALS] = [0x0a, 0x0d, 0x2d, 0x3d];
const LONGEST_BOUNDARY = 200;
const LONGEST_HEADERS_BYTES = 16 * 1024;

const malformed = (reason: string) => new InputError(`The multipart body is malformed: ${reason}.`);
const bareId = (id: string | undefined) => id?.trim().replace(/^<|>$/g, "");

/** The offset of the next delimiter that stands on a line of its own. */
function findDelimiter(bytes: Uint8Array, delimiter: Uint8Array, from: number): number {
  for (let at = from; at < bytes.length; at = bytes.indexOf(LF, at) + 1 || bytes.length) {
    if (bytes[at] !== DASH || !delimiter.every((byte, index) => bytes[at + index] === byte)) continue;
    const [next = 0, afterNext] = bytes.subarray(at + delimiter.length);
    if (next <= 0x20 || (next === DASH && afterNext === DASH)) return at;
  }
  return -1;
}

function fromQuotedPrintable(quoted: Uint8Array): Uint8Array {
  const bytes = new Uint8Array(quoted.length);
  let length = 0;
  for (let at = 0; at < quoted.length; at++) {
    const byte = quoted[at] ?? 0;
    const next = byte === EQUALS ? String.fromCharCode(quoted[at + 1] ?? 0, quoted[at + 2] ?? 0) : "";
    if (next === "") bytes[length++] = byte;
    else if (next[0] === "\n") at += 1;
    else if (next === "\r\n") at += 2;
    else if (/^[0-9a-f]{2}$/i.test(next)) {
      bytes[length++] = Number.parseInt(next, 16);
      at += 2;
    } else bytes[length++] = byte;
  }
  return bytes.subarray(0, length);
}

function undoTransferEncoding(body: Uint8Array, encoding = ""): Uint8Array {
  if (/^quoted-printable$/i.test(encoding)) return fromQuotedPrintable(body);
  if (!/^base64$/i.test(encoding)) return body;
  try {
    return fromBase64(fromUtf8(body));
  } catch {
    throw malformed("a part marked base64 is not base64");
  }
}

function readPart(bytes: Uint8Array): Part {
  const blankLine = /(?:^|\r?\n)(?:\r?\n|$)/.exec(fromLatin1(bytes.subarray(0, LONGEST_HEADERS_BYTES)));
  if (!blankLine) throw malformed("a part has no blank line after its headers");
  const headers: Record<string, string> = {};
  for (const line of decodeText(bytes.subarray(0, blankLine.index)).split(/\r?\n(?![ \t])/)) {
    const colon = line.indexOf(":");
    const value = line.slice(colon + 1).replace(/\r?\n/g, "");
    if (colon > 0) setOwn(headers, line.slice(0, colon).trim().toLowerCase(), value.trim());
  }
  const { name, filename } = parseMediaType(headers["content-disposition"]).parameters;
  const body = bytes.subarray(blankLine.index + blankLine[0].length);
  return {
    headers,
    mediaType: parseMediaType(headers["content-type"]),
    id: bareId(headers["content-id"]),
    name,
    filename,
    body: undoTransferEncoding(body, headers["content-transfer-encoding"]),
  };
}

/** Mono's WCF names the boundary only in MIME headers that it puts at the start of the body. */
const boundaryInBody = (bytes: Uint8Array) =>
  /^MIME-Version:/i.test(fromLatin1(bytes.subarray(0, 20))) ? readPart(bytes).mediaType.parameters.boundary : undefined;

export function readParts(bytes: Uint8Array, { parameters }: MediaType, most: number = LIMITS.multipartParts): Part[] {
  const boundary = parameters.boundary ?? boundaryInBody(bytes);
  if (!boundary || boundary.length > LONGEST_BOUNDARY) throw malformed("its Content-Type has no usable boundary");
  const delimiter = toUtf8(`--${boundary}`);
  const parts: Part[] = [];
  let at = findDelimiter(bytes, delimiter, 0);
  if (at < 0) throw malformed(`the boundary "${boundary}" does not occur in it`);
  while (bytes[at + delimiter.length] !== DASH) {
    if (parts.length === most) {
      throw new LimitError(`The body has more than the limit of ${most} parts.`, { status: 413 });
    }
    const start = bytes.indexOf(LF, at) + 1;
    at = start ? findDelimiter(bytes, delimiter, start) : -1;
    if (at < 0) throw malformed(`it does not end with "--${boundary}--"`);
    parts.push(readPart(bytes.subarray(start, Math.max(start, at - (bytes[at - 2] === CR ? 2 : 1)))));
  }
  return parts;
}

/** The part that the Content-Type's `start` parameter names, or else the first part. */
export function rootPart(parts: Part[], { parameters }: MediaType): Part | undefined {
  const start = bareId(parameters.start);
  return (start ? parts.find((part) => part.id === start) : undefined) ?? parts[0];
}

export function writeParts(parts: Pick<Part, "headers" | "body">[], boundary: string): Uint8Array {
  const pieces = parts.flatMap(({ headers, body }) => {
    const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value.replace(/[\r\n]+/g, " ")}\r\n`);
    return [toUtf8(`--${boundary}\r\n${lines.join("")}\r\n`), body, toUtf8("\r\n")];
  });
  return concat([...pieces, toUtf8(`--${boundary}--\r\n`)]);
}
