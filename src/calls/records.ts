import { LimitError } from "../core/errors.ts";
import { groupBy } from "../core/group-by.ts";
import type { Json, JsonObject } from "../core/json.ts";
import { LIMITS } from "../core/limits.ts";

type Entry = { path: string[]; value: string };

function toObject(entries: Entry[], depth: number): JsonObject {
  const groups = groupBy(entries, ({ path }) => path[depth] ?? "#text");
  return Object.fromEntries([...groups].map(([key, group]) => [key, toValue(group, depth + 1)]));
}

function toValue(entries: Entry[], depth: number): Json {
  if (entries.every(({ path }) => path.length <= depth)) {
    const values = entries.map(({ value }) => value);
    return values.length === 1 ? (values[0] ?? "") : values;
  }
  if (entries.every(({ path }) => path[depth] === "")) return entries.map((entry) => toValue([entry], depth + 1));
  if (!entries.every(({ path }) => /^\d+$/.test(path[depth] ?? ""))) return toObject(entries, depth);
  const items = [...groupBy(entries, ({ path }) => Number(path[depth]))].sort(([a], [b]) => a - b);
  return items.map(([, group]) => toValue(group, depth + 1));
}

/** Splits a parameter name into keys: `a.b[c]` gives `a`, `b` and `c`. A dot inside brackets is part of the key. */
export function keyPath(name: string): string[] {
  const path = name.split("[").flatMap((piece, index) => {
    const end = index === 0 ? 0 : piece.indexOf("]") + 1;
    const [first, ...rest] = piece.slice(end).split(".");
    return [piece.slice(0, end) + first, ...rest].map((key) => key.replaceAll("]", ""));
  });
  if (path.length > LIMITS.nestingLevels) {
    throw new LimitError(`A parameter is nested deeper than the limit of ${LIMITS.nestingLevels} levels.`);
  }
  return path;
}

/**
 * Turns query or form parameters into nested data. Numbered segments become arrays, whatever number they start from.
 * @example
 * toRecords(new URLSearchParams("Filter.1.Value.1=x&tag[color]=red"))
 * // { Filter: [{ Value: ["x"] }], tag: { color: "red" } }
 */
export function toRecords(parameters: URLSearchParams): JsonObject {
  const entries = [...parameters].map(([name, value]) => ({ path: keyPath(name), value }));
  return toObject(entries, 0);
}
