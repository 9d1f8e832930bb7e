import { writeExactJson } from "./exact-json.ts";
import { isLongNumber } from "./long-number.ts";
import { SLICE_LENGTH, SlicedText, slicesOf } from "./slices.ts";

/** Subtracts the approximate length of a value's JSON from `room`. It stops early once the result is negative. */
function roomAfter(value: unknown, room: number): number {
  if (typeof value === "string") return room - value.length - 3;
  if (isLongNumber(value)) return room - String(value).length;
  if (typeof value !== "object" || value === null) return room - 8;
  if (value instanceof SlicedText) return -1;
  let left = room - 3;
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length && left >= 0; index++) left = roomAfter(value[index], left);
    return left;
  }
  for (const key in value) {
    left = roomAfter((value as Record<string, unknown>)[key], left - key.length);
    if (left < 0) break;
  }
  return left;
}

const isSmall = (value: unknown) => isLongNumber(value) || roomAfter(value, SLICE_LENGTH) >= 0;

function* largePieces(value: unknown): Generator<string> {
  if (typeof value === "string" || value instanceof SlicedText) {
    yield '"';
    for (const slice of slicesOf(value)) yield JSON.stringify(slice).slice(1, -1);
    yield '"';
    return;
  }
  const isArray = Array.isArray(value);
  let text = isArray ? "[" : "{";
  let separator = "";
  for (const key of isArray ? value.keys() : Object.keys(value as object)) {
    const member = (value as Record<string | number, unknown>)[key];
    if (member === undefined && !isArray) continue;
    text += separator;
    separator = ",";
    if (!isArray && isSmall(key)) text += `${JSON.stringify(key)}:`;
    else if (!isArray) {
      yield text;
      yield* largePieces(key);
      text = ":";
    }
    if (isSmall(member)) text += writeExactJson(member ?? null);
    else {
      yield text;
      yield* largePieces(member);
      text = "";
    }
    if (text.length < SLICE_LENGTH) continue;
    yield text;
    text = "";
  }
  yield text + (isArray ? "]" : "}");
}

/**
 * The same JSON as `writeExactJson` writes for plain data, but in pieces of a bounded size. A `SlicedText` in the data
 * is written as a string.
 */
export const jsonPieces = (value: unknown): Iterable<string> =>
  isSmall(value) ? [writeExactJson(value)] : largePieces(value);
