import { concat, NO_BYTES, toBase64, toUtf8 } from "./bytes.ts";

// A body at the limit is 32 MiB as a string once it has one character outside Latin-1, and each copy is as much again.
// So whatever only passes a large body on takes it in slices.

/** In bytes or in characters. */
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

/** Pieces of text as UTF-8, with small ones joined. */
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

/** The base64 of all the chunks together. */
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

/** Text that is made a slice at a time, each time it is gone through, and is never whole in memory. */
export class SlicedText {
  constructor(readonly slices: () => Iterable<string>) {}
}

export const slicesOf = (text: string | SlicedText): Iterable<string> =>
  typeof text === "string" ? stringSlices(text) : text.slices();
