import { isMap, isNode, isScalar, LineCounter, parseDocument, visit } from "yaml";
import { FileError, messageOf } from "../../core/errors.ts";
import { checkNesting, type Json, parseJson } from "../../core/json.ts";
import { decodeText, lineAt } from "../../core/text.ts";
import { extensionOf } from "./paths.ts";

/** Numbers whose digits would be lost: `007`, or more of them than a double holds. */
const LOSSY_NUMBER = /^-?0\d+$|^-?[\d.]{17,}$/;

function parseYaml(file: string, text: string): Json {
  const document = parseDocument(text, { merge: true, prettyErrors: false, logLevel: "error" });
  const [error] = document.errors;
  if (error) throw new FileError(file, lineAt(text, error.pos[0]), `${error.message}.`);
  visit(document, {
    Scalar(_key, node) {
      const isLossy = typeof node.value === "number" && LOSSY_NUMBER.test(node.source ?? "");
      if (isLossy && String(node.value) !== node.source) node.value = node.source;
    },
  });
  const value = document.toJS({ maxAliasCount: 10_000 });
  checkNesting(value);
  return value;
}

/** Reads a JSON or YAML file. */
export function readDataFile(file: string, bytes: Uint8Array): Json {
  const text = decodeText(bytes);
  try {
    try {
      return parseJson(text);
    } catch (error) {
      // YAML reads JSON too, and says on which line it breaks.
      if (extensionOf(file) !== "json") return parseYaml(file, text);
      const position = /position (\d+)/.exec(messageOf(error))?.[1];
      if (position === undefined) parseYaml(file, text);
      throw new FileError(file, lineAt(text, Number(position ?? 0)), messageOf(error));
    }
  } catch (error) {
    throw error instanceof FileError ? error : new FileError(file, 1, messageOf(error));
  }
}

/** The line of the deepest part of `path` that the file has. */
export function lineOfPath(bytes: Uint8Array, path: readonly string[]): number {
  const lineCounter = new LineCounter();
  const document = parseDocument(decodeText(bytes), { lineCounter, logLevel: "error" });
  for (let length = path.length; length > 0; length--) {
    const parent = length > 1 ? document.getIn(path.slice(0, length - 1), true) : document.contents;
    const node = isMap(parent)
      ? parent.items.find(({ key }) => isScalar(key) && String(key.value) === path[length - 1])?.key
      : document.getIn(path.slice(0, length), true);
    if (isNode(node) && node.range) return lineCounter.linePos(node.range[0]).line;
  }
  return 1;
}
