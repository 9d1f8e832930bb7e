// YAML that is changed and written again. In the failsafe schema every scalar is text that keeps its quotes or their
// lack, so `01234`, `1.10` and long numbers come out as they went in.
import { type Document, isScalar, type Node, parseDocument, Scalar, stringify, visit } from "yaml";
import { writeExactJson } from "../core/exact-json.ts";

export const openYaml = (text: string): Document => parseDocument(text, { schema: "failsafe", prettyErrors: false });

export const writeYaml = (document: Document): string => document.toString({ lineWidth: 0 });

/** Text that stays text when it is read. */
function textType(text: string): Scalar.Type {
  if (text.includes("\n")) return Scalar.BLOCK_LITERAL;
  return text !== "<<" && stringify(text, { lineWidth: 0 }) === `${text}\n` ? Scalar.PLAIN : Scalar.QUOTE_DOUBLE;
}

/** A JSON value, laid out as people write YAML. */
export function yamlNode(value: unknown): Node {
  const document = openYaml(writeExactJson(value));
  visit(document, (_key, node) => {
    if (isScalar(node)) node.type = node.type === Scalar.PLAIN ? node.type : textType(String(node.value));
    else if (node instanceof Object && "items" in node) Object.assign(node, { flow: false });
  });
  return document.contents as Node;
}

/** A node as a document of its own. */
export function yamlOf(node: Node): string {
  const document = openYaml("");
  document.contents = node;
  return writeYaml(document);
}
