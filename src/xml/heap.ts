import { raw } from "#libxml2";
import { fromUtf8 } from "../core/bytes.ts";

// Messages are read straight from libxml2's structs: the library's object wrappers cost more than parsing a small
// message does, and hide XPath's step limit. Offsets are in bytes, for wasm32 and the pinned libxml2-wasm.

export const field = (pointer: number, offset: number): number => raw.HEAP32[(pointer + offset) >> 2] ?? 0;

export function stringAt(start: number): string {
  if (!start) return "";
  const end = raw.HEAPU8.indexOf(0, start);
  return end - start > 16 ? fromUtf8(raw.HEAPU8.subarray(start, end)) : raw.UTF8ToString(start);
}

export const stringField = (pointer: number, offset: number): string => stringAt(pointer && field(pointer, offset));

/** Lends `use` a zero-terminated copy of the bytes in wasm memory. */
export function inHeap<T>(bytes: Uint8Array, use: (pointer: number) => T): T {
  const pointer = raw._malloc(bytes.length + 1);
  raw.HEAPU8.set(bytes, pointer);
  raw.HEAPU8[pointer + bytes.length] = 0;
  try {
    return use(pointer);
  } finally {
    raw._free(pointer);
  }
}

const ERROR = { code: 4, message: 8, level: 12, line: 20 };
const LEVEL_ERROR = 2;
const NAMESPACE_IS_NO_URI = 99;

let firstError: { line: number; message: string } | undefined;

export const ERROR_HANDLER = raw.addFunction((_data, error) => {
  if (field(error, ERROR.level) < LEVEL_ERROR || field(error, ERROR.code) === NAMESPACE_IS_NO_URI) return;
  firstError ??= { line: field(error, ERROR.line), message: stringField(error, ERROR.message).trim() };
}, "vii");

/** The first error that the handler got since this was last called. */
export function takeError(): typeof firstError {
  const error = firstError;
  firstError = undefined;
  return error;
}
