import { isLongNumber } from "./long-number.ts";

const VALUE_BYTES = 16;

/**
 * At least the bytes that a plain value takes on its way through RPC, and about what it takes in memory. In both, a
 * string takes two bytes a character once one of them is outside Latin-1.
 */
export function sizeOf(value: unknown): number {
  if (typeof value === "string" || isLongNumber(value)) return VALUE_BYTES + String(value).length * 2;
  if (typeof value !== "object" || value === null) return VALUE_BYTES;
  if (value instanceof Uint8Array) return VALUE_BYTES + value.length;
  let size = VALUE_BYTES;
  if (Array.isArray(value)) for (const item of value) size += sizeOf(item);
  else for (const key in value) size += key.length * 2 + sizeOf((value as Record<string, unknown>)[key]);
  return size;
}

const encoder = new TextEncoder();

/** Whether a value's JSON takes more than this many bytes. A character may be written as six. */
export const isJsonLarger = (value: unknown, bytes: number): boolean =>
  sizeOf(value) * 3 > bytes && encoder.encode(JSON.stringify(value)).length > bytes;

const LONGEST_MESSAGE = 4000;

/** A message that may quote a user's input, cut in the middle to a length that a person would read. */
export function shortened(message: string, length = LONGEST_MESSAGE): string {
  if (message.length <= length) return message;
  return `${message.slice(0, length / 2)}…${message.slice(-length / 2)}`.toWellFormed();
}
