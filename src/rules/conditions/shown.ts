import { hasMembers, type Json, mapMembers, withDigits } from "../../core/json.ts";
import { jsonPieces } from "../../core/json-pieces.ts";
import { shortened } from "../../core/size.ts";

const LONGEST_SHOWN = 300;

/**
 * Copies the start of a text. A plain slice would keep the whole string in memory, and a miss outlives its call's body.
 */
const startOf = (text: string) => (text.length > LONGEST_SHOWN ? structuredClone(text.slice(0, LONGEST_SHOWN)) : text);

/** Returns a value as it is, or if the value is long, the start of its text. */
export function shown(value: Json): Json {
  let text = "";
  for (const piece of typeof value === "string" ? [value] : jsonPieces(value)) {
    text += piece;
    if (text.length > LONGEST_SHOWN) return `${startOf(text)}…`;
  }
  return value;
}

/** A path or an expression, cut to what a person would read. */
export const shownSource = (text: string): string => shortened(text, 1000);

const MOST_KEPT = 2000;

/** Shortens an expected value. Unlike `shown`, this keeps the field names, which masking needs to find a secret. */
export function kept(value: Json, room = { left: MOST_KEPT }): Json {
  if (!hasMembers(value)) {
    const start = shown(withDigits(value));
    room.left -= String(start).length + 1;
    return start;
  }
  return mapMembers(Array.isArray(value) ? value.slice(0, LONGEST_SHOWN) : value, (member, key = "") => {
    room.left -= key.length + 1;
    return room.left > 0 ? kept(member, room) : undefined;
  });
}
