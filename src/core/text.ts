import { fromStrictUtf8, fromUtf8, toUtf8 } from "./bytes.ts";
import { InputError, orElse } from "./errors.ts";
import { byteSlices, SLICE_LENGTH } from "./slices.ts";

const DECLARED_ENCODING = /^\s*<\?xml[^>]*?\sencoding\s*=\s*["']([^"']+)/;

function markedEncoding([first, second, third]: Uint8Array): string | undefined {
  if (first === 0xef && second === 0xbb && third === 0xbf) return "utf-8";
  if ((first === 0xff && second === 0xfe) || (first && first < 0x80 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second && second < 0x80)) return "utf-16be";
  return undefined;
}

function declaredEncoding(bytes: Uint8Array): string | undefined {
  let head = "";
  for (let at = 0; at < 100 && at < bytes.length && bytes[at] !== 0x3e; at++)
    head += String.fromCharCode(bytes[at] ?? 0);
  return DECLARED_ENCODING.exec(head)?.[1];
}

/**
 * The encoding of a file or body. The first of these decides: a byte-order mark, `charset`, the XML declaration. The
 * default is UTF-8.
 */
export function encodingOf(bytes: Uint8Array, charset?: string): string {
  const marked = markedEncoding(bytes);
  if (marked) return marked;
  const label = (charset || declaredEncoding(bytes) || "utf-8").toLowerCase();
  // .NET writes encoding="utf-16" on documents that it then saves as UTF-8.
  return label === "utf8" || (label.startsWith("utf-16") && !bytes.subarray(0, 200).includes(0)) ? "utf-8" : label;
}

/**
 * Decodes a file or body, and drops its byte-order mark. If the bytes should be UTF-8 but are not valid UTF-8, they are
 * read as Windows-1252.
 */
export function decodeText(bytes: Uint8Array, charset?: string): string {
  const encoding = encodingOf(bytes, charset);
  if (encoding === "utf-8") return fromStrictUtf8(bytes)?.replace(/^\uFEFF/, "") ?? decodeAs("windows-1252", bytes);
  return decodeAs(encoding, bytes);
}

function decoderFor(encoding: string): InstanceType<typeof TextDecoder> {
  try {
    return new TextDecoder(encoding);
  } catch {
    throw new InputError(`The character encoding "${encoding}" is not supported. Use UTF-8.`, { status: 415 });
  }
}

function decodeAs(encoding: string, bytes: Uint8Array): string {
  const decoder = decoderFor(encoding);
  // Streaming avoids a shortcut in some Node releases that reads Windows-1252 as ISO-8859-1.
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}

/** Cuts UTF-8 into slices without splitting a character. */
export function* characterSlices(bytes: Uint8Array): Generator<Uint8Array> {
  for (let start = 0, end = 0; start < bytes.length; start = end) {
    end = start + SLICE_LENGTH;
    for (let more = 3; more > 0 && ((bytes[end] ?? 0) & 0xc0) === 0x80; more--) end++;
    yield bytes.subarray(start, end);
  }
}

export function isUtf8(bytes: Uint8Array): boolean {
  for (const slice of characterSlices(bytes)) if (fromStrictUtf8(slice) === undefined) return false;
  return true;
}

/** The same text as `decodeText` returns, a slice at a time. */
export function* decodeSlices(bytes: Uint8Array, charset?: string): Generator<string> {
  const encoding = encodingOf(bytes, charset);
  if (encoding === "utf-8" && isUtf8(bytes)) {
    for (const slice of characterSlices(markedEncoding(bytes) ? bytes.subarray(3) : bytes)) yield fromUtf8(slice);
    return;
  }
  const decoder = decoderFor(encoding === "utf-8" ? "windows-1252" : encoding);
  for (const slice of byteSlices(bytes)) yield decoder.decode(slice, { stream: true });
  yield decoder.decode();
}

/** The number of the line that holds the character at `offset`. The first line is 1. */
export function lineAt(text: string, offset: number): number {
  let line = 1;
  for (let at = text.indexOf("\n"); at !== -1 && at < offset; at = text.indexOf("\n", at + 1)) line++;
  return line;
}

/** Percent-decodes a piece of a URL. A malformed piece is returned unchanged. */
export function decodeSegment(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

/**
 * Encodes text in the charset that a reply declares. That works for UTF-16, and for a single-byte charset that has
 * every character of the text. In any other case the result is UTF-8.
 */
export function encodeText(text: string, charset = "utf-8"): Uint8Array {
  if (/^utf-?8$/i.test(charset)) return toUtf8(text);
  if (/^utf-16/i.test(charset)) {
    const marked = /[bl]e$/i.test(charset) ? text : `\uFEFF${text}`;
    const view = new DataView(new ArrayBuffer(marked.length * 2));
    for (let index = 0; index < marked.length; index++)
      view.setUint16(index * 2, marked.charCodeAt(index), /le$/i.test(charset));
    return new Uint8Array(view.buffer);
  }
  const page = orElse(
    () =>
      decodeAs(
        charset,
        Uint8Array.from({ length: 256 }, (_value, byte) => byte),
      ),
    "",
  );
  if (page.length !== 256) return toUtf8(text);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) {
    const byte = page.indexOf(text.charAt(index));
    if (byte < 0) return toUtf8(text);
    bytes[index] = byte;
  }
  return bytes;
}
