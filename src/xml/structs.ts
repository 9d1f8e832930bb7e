import { fromUtf8 } from "../core/bytes.ts";
import { LIMITS } from "../core/limits.ts";
import { heap } from "./heap.ts";
import { OutOfMemory } from "./instance.ts";

// Messages are read straight from libxml2's structs. The object wrappers of libxml2-wasm cost more than parsing a small
// message does, and they do not expose XPath's step limit. Offsets are in bytes, and are right only for wasm32 and the
// pinned version of libxml2-wasm.

export const structField = (pointer: number, offset: number): number => heap.words[(pointer + offset) >> 2] ?? 0;

export function setField(pointer: number, offset: number, value: number): void {
  heap.words[(pointer + offset) >> 2] = value;
}

export const doubleField = (pointer: number, offset: number): number =>
  new DataView(heap.bytes.buffer).getFloat64(pointer + offset, true);

/** Up to this length, a loop over ASCII is faster than a decoder. */
const SHORT_BYTES = 12;

export function stringAt(start: number): string {
  if (!start) return "";
  const { bytes } = heap;
  let text = "";
  for (let at = start; at <= start + SHORT_BYTES; at++) {
    const byte = bytes[at] ?? 0;
    if (byte === 0) return text;
    if (byte > 0x7f) break;
    text += String.fromCharCode(byte);
  }
  return fromUtf8(bytes.subarray(start, bytes.indexOf(0, start)));
}

export const stringField = (pointer: number, offset: number): string =>
  stringAt(pointer && structField(pointer, offset));

/** Reads a string that libxml2 allocated for its caller, and frees it. */
export function takeString(pointer: number): string {
  const text = stringAt(pointer);
  heap.c.free(pointer);
  return text;
}

/** A source of bytes in pieces. It may be called more than once, and the pieces need not all be in memory at once. */
export type Chunks = () => Iterable<Uint8Array>;

/** Copies the bytes into wasm memory with a terminating zero, calls `use`, and frees them. Call it in `withHeap`. */
export function inHeap<T>(chunks: Chunks, use: (pointer: number, length: number) => T): T {
  let length = 0;
  for (const chunk of chunks()) {
    length += chunk.length;
    if (length > LIMITS.xmlMemoryBytes) throw new OutOfMemory();
  }
  const pointer = heap.c.malloc(length + 1);
  let end = pointer;
  for (const chunk of chunks()) {
    heap.bytes.set(chunk, end);
    end += chunk.length;
  }
  heap.bytes[end] = 0;
  const result = use(pointer, length);
  heap.c.free(pointer);
  return result;
}
