import type { Json } from "../../core/json.ts";
import { jsonPieces } from "../../core/json-pieces.ts";

const LONGEST_SHOWN = 300;

/** A slice of a string keeps the whole in memory, and a mismatch outlives its call's body. */
export const startOf = (text: string) =>
  text.length > LONGEST_SHOWN ? structuredClone(text.slice(0, LONGEST_SHOWN)) : text;

export function shown(value: Json): Json {
  let text = "";
  for (const piece of typeof value === "string" ? [value] : jsonPieces(value)) {
    text += piece;
    if (text.length > LONGEST_SHOWN) return `${startOf(text)}…`;
  }
  return value;
}
