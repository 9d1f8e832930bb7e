// Edits YAML without changing the values that are left alone. Files are parsed with the failsafe schema, in which every
// scalar is a string that stays quoted or unquoted as it was. So `01234`, `1.10` and long numbers are written back
// exactly as they were typed.
import { type Document, isMap, isScalar, type Node, parseDocument, Scalar, stringify, visit } from "yaml";
import { writeExactJson } from "../core/exact-json.ts";

export const openYaml = (text: string): Document => parseDocument(text, { schema: "failsafe", prettyErrors: false });

/**
 * Writes a document, working around two faults that the YAML library has with multi-line text. It loses the spaces at
 * the start of a block, and it adds a backslash to a quoted line that is a single space. Affected text is written as a
 * JSON string instead.
 */
export function writeYaml(document: Document): string {
  visit(document, {
    Scalar(_key, node) {
      if (/^\n*[ \t]|^\n+$/.test(String(node.value)) && /\n/.test(String(node.value))) node.type = Scalar.QUOTE_DOUBLE;
    },
  });
  return document.toString({ lineWidth: 0, doubleQuotedAsJSON: true });
}

/** Chooses a scalar style in which `text` is read back as the same string. For example, "true" needs quotes. */
function textType(text: string): Scalar.Type {
  if (text.includes("\n")) return Scalar.BLOCK_LITERAL;
  return text !== "<<" && stringify(text, { lineWidth: 0 }) === `${text}\n` ? Scalar.PLAIN : Scalar.QUOTE_DOUBLE;
}

/** Converts a JSON value to a YAML node in block style, with quotes only where they are needed. */
export function yamlNode(value: unknown): Node {
  const document = openYaml(writeExactJson(value));
  visit(document, (_key, node) => {
    if (isScalar(node)) node.type = node.type === Scalar.PLAIN ? node.type : textType(String(node.value));
    else if (node instanceof Object && "items" in node) Object.assign(node, { flow: false });
  });
  return document.contents as Node;
}

/** Writes one node as a whole YAML document. */
export function yamlOf(node: Node): string {
  const document = openYaml("");
  document.contents = node;
  return writeYaml(document);
}

/**
 * Sets top-level fields in YAML text. A new field goes at the top, and a value of undefined removes the field. Text
 * that is not a valid YAML map is returned unchanged.
 */
export function withFields(text: string, fields: Record<string, unknown>): string {
  const document = openYaml(text);
  const map = document.contents;
  if (!isMap(map) || document.errors.length > 0) return text;
  map.flow = false;
  for (const [key, value] of Object.entries(fields)) {
    if (value === undefined) map.delete(key);
    else if (map.has(key)) map.set(key, yamlNode(value));
    else map.items.unshift(document.createPair(key, yamlNode(value)));
  }
  return writeYaml(document);
}
