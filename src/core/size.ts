import { isLongNumber } from "./long-number.ts";

const VALUE_BYTES = 16;

/**
 * Estimates the size of plain data in bytes. The result is an upper bound for RPC, and roughly right for memory. It
 * counts two bytes for each character, because both store a string that way if it has any character outside Latin-1.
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

/**
 * Whether a value's JSON is larger than `bytes`. Small values are ruled out without being serialised: `sizeOf` counts
 * two bytes for a character, and JSON needs at most six, as in `\u0000`.
 */
export const isJsonLarger = (value: unknown, bytes: number): boolean =>
  sizeOf(value) * 3 > bytes && encoder.encode(JSON.stringify(value)).length > bytes;

const LONGEST_MESSAGE = 4000;

/** Cuts the middle out of a message that is too long to read, which can happen when it quotes a user's input. */
export function shortened(message: string, length = LONGEST_MESSAGE): string {
  if (message.length <= length) return message;
  return `${message.slice(0, length / 2)}…${message.slice(-length / 2)}`.toWellFormed();
}
