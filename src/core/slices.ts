import { concat, NO_BYTES, toBase64, toUtf8 } from "./bytes.ts";

// A body of the largest allowed size takes 32 MiB as a string if it has any character outside Latin-1, and every copy
// takes another 32 MiB. So code that only passes a large body along handles it in slices.

/** The length of a slice: in bytes for binary data, and in characters for text. */
export const SLICE_LENGTH = 48 * 1024;

export function* byteSlices(bytes: Uint8Array): Generator<Uint8Array> {
  for (let start = 0; start < bytes.length; start += SLICE_LENGTH) yield bytes.subarray(start, start + SLICE_LENGTH);
}

/** No slice ends between the halves of a surrogate pair. */
export function* stringSlices(text: string): Generator<string> {
  for (let start = 0, end = 0; start < text.length; start = end) {
    end = start + SLICE_LENGTH;
    if ((text.codePointAt(end - 1) ?? 0) > 0xffff) end++;
    yield text.slice(start, end);
  }
}

/** Encodes pieces of text as UTF-8. Small pieces are joined until they fill a slice. */
export function* utf8Slices(pieces: Iterable<string>): Generator<Uint8Array> {
  let text = "";
  for (const piece of pieces) {
    text += piece;
    if (text.length < SLICE_LENGTH) continue;
    yield toUtf8(text);
    text = "";
  }
  if (text) yield toUtf8(text);
}

/** Encodes the chunks as one continuous base64 text, a slice at a time. */
export function* base64Slices(chunks: Iterable<Uint8Array>): Generator<string> {
  let rest = NO_BYTES;
  for (const chunk of chunks) {
    const bytes = rest.length > 0 ? concat([rest, chunk]) : chunk;
    const end = bytes.length - (bytes.length % 3);
    yield toBase64(bytes.subarray(0, end));
    rest = bytes.subarray(end);
  }
  yield toBase64(rest);
}

/** Text that is never in memory as a whole. Every call to `slices` produces it again, a slice at a time. */
export class SlicedText {
  constructor(readonly slices: () => Iterable<string>) {}
}

export const slicesOf = (text: string | SlicedText): Iterable<string> =>
  typeof text === "string" ? stringSlices(text) : text.slices();
