import { fromStrictUtf8, toUtf8 } from "./bytes.ts";
import { InputError, orElse } from "./errors.ts";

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

/** The encoding that bytes claim: by byte-order mark, then `charset`, then XML declaration; else UTF-8. */
export function encodingOf(bytes: Uint8Array, charset?: string): string {
  const marked = markedEncoding(bytes);
  if (marked) return marked;
  const label = (charset || declaredEncoding(bytes) || "utf-8").toLowerCase();
  // .NET writes encoding="utf-16" on documents that it then saves as UTF-8.
  return label === "utf8" || (label.startsWith("utf-16") && !bytes.subarray(0, 200).includes(0)) ? "utf-8" : label;
}

/** Decodes a file or body and drops its byte-order mark. Bytes that should be UTF-8 and are not read as Windows-1252. */
export function decodeText(bytes: Uint8Array, charset?: string): string {
  const encoding = encodingOf(bytes, charset);
  if (encoding === "utf-8") return fromStrictUtf8(bytes)?.replace(/^\uFEFF/, "") ?? decodeAs("windows-1252", bytes);
  return decodeAs(encoding, bytes);
}

function decodeAs(encoding: string, bytes: Uint8Array): string {
  let decoder: InstanceType<typeof TextDecoder>;
  try {
    decoder = new TextDecoder(encoding);
  } catch {
    throw new InputError(`The character encoding "${encoding}" is not supported. Use UTF-8.`, { status: 415 });
  }
  // Streaming avoids a shortcut in some Node releases that reads Windows-1252 as ISO-8859-1.
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}

/** The line, from 1, of a character offset. */
export function lineAt(text: string, offset: number): number {
  let line = 1;
  for (let at = text.indexOf("\n"); at !== -1 && at < offset; at = text.indexOf("\n", at + 1)) line++;
  return line;
}

/** Percent-decodes a piece of a URL, leaving a malformed one as it is. */
export function decodeSegment(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

/** Text in a reply's declared charset, where that is UTF-16 or a single-byte one that can hold it; else UTF-8. */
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
  const isSingleByte = page.length === 256 && [...new Set(text)].every((character) => page.includes(character));
  return isSingleByte ? Uint8Array.from(text, (character) => page.indexOf(character)) : toUtf8(text);
}
