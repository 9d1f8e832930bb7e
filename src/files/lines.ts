import { visit } from "jsonc-parser";
import { isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from "yaml";
import { decodeText } from "../core/text.ts";

/** A larger YAML file is not parsed a second time just to find line numbers, since that would take seconds. */
const LARGEST_YAML_BYTES = 2 * 1024 * 1024;

/** A node in a tree of the requested paths. One pass over the file fills in the `line` of each node. */
interface Place {
  line?: number;
  below: Map<string, Place>;
}

function markJson(text: string, root: Place): void {
  const open: { place: Place; key?: string; items: number }[] = [];
  const enter = (line: number): Place | undefined => {
    const parent = open.at(-1);
    const place = parent ? parent.place.below.get(parent.key ?? String(parent.items++)) : root;
    if (place) place.line ??= line + 1;
    return place;
  };
  const nowhere: Place = { below: new Map() };
  const begin = (_offset: number, _length: number, line: number) =>
    void open.push({ place: enter(line) ?? nowhere, items: 0 });
  visit(text, {
    onObjectBegin: begin,
    onArrayBegin: begin,
    onObjectEnd: () => void open.pop(),
    onArrayEnd: () => void open.pop(),
    onLiteralValue: (_value, _offset, _length, line) => void enter(line),
    onObjectProperty(key, _offset, _length, line) {
      const parent = open.at(-1);
      if (parent) parent.key = key;
      enter(line);
    },
  });
}

function markYaml(text: string, root: Place): void {
  const lineCounter = new LineCounter();
  const mark = (place: Place | undefined, start: unknown, value: unknown): void => {
    if (!place) return;
    if (isNode(start) && start.range) place.line = lineCounter.linePos(start.range[0]).line;
    if (isSeq(value)) for (const [index, item] of value.items.entries()) mark(place.below.get(`${index}`), item, item);
    if (!isMap(value)) return;
    for (const { key, value: each } of value.items) if (isScalar(key)) mark(place.below.get(`${key.value}`), key, each);
  };
  mark(root, undefined, parseDocument(text, { lineCounter, logLevel: "error", uniqueKeys: false }).contents);
}

/**
 * The line of each path in a JSON or YAML file. If the file has only the start of a path, that part's line is given.
 * Returns undefined for a YAML file that is too large.
 */
export function linesOfPaths(bytes: Uint8Array, paths: (readonly string[])[]): number[] | undefined {
  const root: Place = { below: new Map() };
  const trails = paths.map((path) => {
    let place = root;
    return path.map((key) => {
      const next: Place = place.below.get(key) ?? { below: new Map() };
      place.below.set(key, next);
      place = next;
      return next;
    });
  });
  const text = decodeText(bytes).replace(/\r(?!\n)/g, "\n");
  if (/^\s*\{\s*"/.test(text)) markJson(text, root);
  else if (bytes.length <= LARGEST_YAML_BYTES) markYaml(text, root);
  else return undefined;
  return trails.map((trail) => trail.findLast(({ line }) => line !== undefined)?.line ?? 1);
}
