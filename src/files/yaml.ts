import { type ParseError, parse as parseTolerantly, printParseErrorCode } from "jsonc-parser";
import { isMap, isNode, isScalar, LineCounter, parseDocument, visit } from "yaml";
import { FileError, LimitError, messageOf } from "../core/errors.ts";
import { checkNesting, type Json, parseExactJson } from "../core/json.ts";
import { isLongDigits, longNumber } from "../core/long-number.ts";
import { decodeText, lineAt } from "../core/text.ts";
import { extensionOf } from "./paths.ts";
import { noteSpellings, Spelt } from "./spelling.ts";

/** As a number, `007` would lose its zeros. */
const ZERO_PADDED = /^-?0\d+$/;

/** Rewrites a YAML number in JSON's syntax. YAML also allows `0xFF`, `0o17`, `+1`, `.5` and `1.`. */
const asJsonNumber = (source: string) =>
  /^0(x[\da-fA-F]+|o[0-7]+)$/.test(source)
    ? String(BigInt(source))
    : source
        .replace(/^\+|\.(?!\d)/g, "")
        .replace(/^(-?)0*(?=\.)/, (_zeros, sign) => `${sign}0`)
        .replace(/^(-?)0+(?=\d)/, "$1");

function parseYaml(file: string, text: string): Json {
  // Duplicate keys are checked below, because the library's own check takes quadratic time in a map's size.
  const document = parseDocument(text, { merge: true, prettyErrors: false, logLevel: "error", uniqueKeys: false });
  const [error] = document.errors;
  if (error) throw new FileError(file, lineAt(text, error.pos[0]), `${error.message}.`);
  visit(document, {
    Map(_key, { items }) {
      const seen = new Set();
      for (const { key } of items) {
        if (!isScalar(key)) continue;
        const name = typeof key.value === "string" ? key.value : key.source;
        if (seen.has(name))
          throw new FileError(
            file,
            lineAt(text, key.range?.[0] ?? 0),
            `Map keys must be unique: "${key.source}" is repeated.`,
          );
        seen.add(name);
      }
    },
    Scalar(key, node) {
      const { value, source = "" } = node;
      if (typeof value !== "number" && typeof value !== "boolean") return;
      const digits = asJsonNumber(source);
      if (key === "key" || ZERO_PADDED.test(source)) node.value = source;
      else if (isLongDigits(digits)) node.value = longNumber(digits);
      else if (!node.tag) node.value = new Spelt(value, source);
    },
  });
  const value = noteSpellings(document.toJS({ maxAliasCount: 10_000 })) as Json;
  checkNesting(value);
  return value;
}

/** `JSON.parse` does not always say where it failed. */
function locateJsonError(file: string, text: string): FileError | undefined {
  const errors: ParseError[] = [];
  parseTolerantly(text, errors, { disallowComments: true });
  const [first] = errors;
  const reason =
    first &&
    printParseErrorCode(first.error)
      .replace(/(?<=.)[A-Z]/g, " $&")
      .toLowerCase();
  return first && new FileError(file, lineAt(text, first.offset), `The JSON is malformed: ${reason}.`);
}

/** Decodes a JSON or YAML file. A lone CR becomes LF, since the parser accepts only LF and CRLF as line breaks. */
export const dataFileText = (bytes: Uint8Array): string => decodeText(bytes).replace(/\r(?!\n)/g, "\n");

/** Reads a JSON or YAML file. */
export function readDataFile(file: string, bytes: Uint8Array): Json {
  try {
    const text = dataFileText(bytes);
    try {
      return parseExactJson(text);
    } catch (error) {
      if (error instanceof LimitError) throw error;
      if (extensionOf(file) !== "json") return parseYaml(file, text);
      throw locateJsonError(file, text) ?? error;
    }
  } catch (error) {
    throw error instanceof FileError ? error : new FileError(file, 1, messageOf(error));
  }
}

/** The line of `path` in a YAML or JSON file. If the file has only the start of the path, that part's line. */
export function lineOfPath(bytes: Uint8Array, path: readonly string[]): number {
  const lineCounter = new LineCounter();
  const document = parseDocument(dataFileText(bytes), { lineCounter, logLevel: "error" });
  for (let length = path.length; length > 0; length--) {
    const parent = length > 1 ? document.getIn(path.slice(0, length - 1), true) : document.contents;
    const node = isMap(parent)
      ? parent.items.find(({ key }) => isScalar(key) && String(key.value) === path[length - 1])?.key
      : document.getIn(path.slice(0, length), true);
    if (isNode(node) && node.range) return lineCounter.linePos(node.range[0]).line;
  }
  return 1;
}
