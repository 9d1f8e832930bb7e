// A URL, a header or a form holds only text, which can often be read in several ways: `1,2` is a string or a list, and
// `5` is a string or a number. Each such possibility is called a reading. Decoding has two steps. First the parameter's
// style gives a `Wire`, which holds every structure that the text may have. Then `Typer` uses the schema to pick one
// structure, and to convert its leaves to their types.

import type { Part } from "../../../calls/multipart.ts";
import { keyPath } from "../../../calls/records.ts";
import { groupBy } from "../../../core/group-by.ts";

export type Wire =
  | string
  | { items: Wire[] }
  | { fields: Map<string, Wire> }
  | { json: string }
  | { file: Part }
  /** Alternative readings, the likeliest first. */
  | { either: Wire[] };

/** One name and value of a query, a form or a Cookie header. */
export interface Pair {
  name: string;
  text: string;
  /** The value as sent, where it is percent-encoded. */
  raw?: string;
  part?: Part;
}

export const either = (...wires: Wire[]): Wire => (wires.length === 1 ? (wires[0] ?? "") : { either: wires });

/** Most styles cannot nest values, so clients write a nested value as JSON. */
export const textOrJson = (text: string): Wire => (/^\s*[[{]/.test(text) ? either(text, { json: text }) : text);

export function pairValue({ text, part }: Pair): Wire {
  if (part?.filename !== undefined) return { file: part };
  return part?.mediaType.type.includes("json") ? either({ json: text }, text) : textOrJson(text);
}

/** The values that were sent under one name. A single value may also be read as a list of one item. */
export const oneOrMany = (items: Wire[]): Wire => (items.length === 1 ? either(...items, { items }) : { items });

interface Placed {
  path: string[];
  value: Wire;
}

/**
 * Groups pairs with `[]` into array items. A new item starts when a key repeats, so `a[][x]=1&a[][y]=2&a[][x]=3` has
 * two items.
 */
function unnumberedItems(entries: Placed[], depth: number): Placed[][] {
  const items: Placed[][] = [];
  const seen = new Set<string>();
  for (const entry of entries) {
    const rest = entry.path.slice(depth);
    const key = JSON.stringify(rest);
    if (items.length === 0 || rest.length === 0 || (seen.has(key) && !rest.includes(""))) {
      items.push([]);
      seen.clear();
    }
    seen.add(key);
    items.at(-1)?.push(entry);
  }
  return items;
}

function nestAt(entries: Placed[], depth: number): Wire {
  if (entries.every(({ path }) => path.length <= depth)) return oneOrMany(entries.map(({ value }) => value));
  if (entries.every(({ path }) => !path[depth]))
    return { items: unnumberedItems(entries, depth + 1).map((item) => nestAt(item, depth + 1)) };
  const groups = [...groupBy(entries, ({ path }) => path[depth] ?? "")];
  const fields = new Map(groups.map(([key, group]) => [key, nestAt(group, depth + 1)]));
  if (!groups.every(([key]) => /^\d+$/.test(key))) return { fields };
  const items = [...fields].sort(([a], [b]) => Number(a) - Number(b)).map(([, item]) => item);
  return either({ items }, { fields });
}

/** Builds the nested value of `name` from pairs with names such as `name[a][0]` and `name.a.1`. */
export function nest(name: string, pairs: Pair[]): Wire {
  const read = (pathOf: (below: string) => string[]) =>
    nestAt(
      pairs.map((pair) => ({ path: pathOf(pair.name.slice(name.length)), value: pairValue(pair) })),
      0,
    );
  const usual = (below: string) => keyPath(`_${below}`).slice(1);
  const nested = read(usual);
  if (!pairs.some((pair) => /\[[^[\]]*\[/.test(pair.name))) return nested;
  // Clients do not escape a bracket within a key, so `name[a[b]]` may have the key `a[b]`.
  return either(
    nested,
    read((below) => (/^\[.*\]$/s.test(below) ? below.slice(1, -1).split("][") : usual(below))),
  );
}

/**
 * Groups pairs by their owner. A pair's owner is the longest of `names` that equals the pair's name, or that the name
 * is nested below: `a` owns `a[b]` and `a.b`. Pairs with no owner are grouped under `undefined`.
 */
export function byOwner(pairs: Pair[], names: Iterable<string>): Map<string | undefined, Pair[]> {
  const known = new Set(names);
  const longest = [...known].reduce((most, name) => Math.max(most, name.length), 0);
  return groupBy(pairs, ({ name }) => {
    if (known.has(name)) return name;
    for (let end = Math.min(name.length - 1, longest); end > 0; end--)
      if ((name[end] === "[" || name[end] === ".") && known.has(name.slice(0, end))) return name.slice(0, end);
    return undefined;
  });
}

/**
 * Turns pairs into an object's fields. A pair with no owner in `names` becomes a field under its whole name. With
 * `nests`, such a name is split at its first bracket or dot instead.
 */
export function toFields(pairs: Pair[], names: string[], nests = false): Map<string, Wire> {
  const owned = byOwner(pairs, names);
  const others = groupBy(owned.get(undefined) ?? [], ({ name }) => (nests && /^[^[.]+/.exec(name)?.[0]) || name);
  const groups = [...owned, ...others];
  return new Map(groups.flatMap(([name, group]) => (name === undefined ? [] : [[name, nest(name, group)] as const])));
}
