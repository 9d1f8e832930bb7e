import { XMLParser, XMLValidator } from "fast-xml-parser";
import { FileError, messageOf } from "../core/errors.ts";
import { LIMITS } from "../core/limits.ts";
import { decodeText } from "../core/text.ts";
import { withoutBrowserMarks } from "./browser-copy.ts";
import { ROOT_SCOPE, type Scope, splitName, type XmlAttribute, type XmlElement } from "./tree.ts";

/** A contract document, read with the positions that error messages and edits need. */
export interface XmlFile {
  path: string;
  /** Decoded, with LF line ends. */
  text: string;
  root: XmlElement;
}

type ParsedNode = Record<string | symbol, unknown>;

const parser = new XMLParser({
  preserveOrder: true,
  captureMetaData: true,
  ignoreAttributes: false,
  attributeNamePrefix: "@",
  ignoreDeclaration: true,
  ignorePiTags: true,
  parseTagValue: false,
  trimValues: false,
  // Numeric character references are decoded only with this on.
  htmlEntities: true,
  maxNestedTags: LIMITS.nestingLevels,
  jPath: false,
});
const POSITION = XMLParser.getMetaDataSymbol() as symbol;

/** Reads a WSDL or XSD. White space between elements is left out of the tree. */
export function parseXmlFile(path: string, bytes: Uint8Array): XmlFile {
  let text: string;
  let nodes: ParsedNode[];
  try {
    text = withoutBrowserMarks(decodeText(bytes).replace(/\r\n?/g, "\n"));
    const verdict = XMLValidator.validate(text.replace(/^(\s+)(<\?xml[^>]*>)/, "$2$1"));
    if (verdict !== true) throw new FileError(path, verdict.err.line, `The XML is not well-formed: ${verdict.err.msg}`);
    nodes = parser.parse(text);
  } catch (error) {
    throw error instanceof FileError ? error : new FileError(path, 1, `The XML cannot be read: ${messageOf(error)}`);
  }

  let line = 1;
  let nextLineEnd = text.indexOf("\n");

  function toElement(node: ParsedNode, outer: Scope): XmlElement {
    const { startIndex: start, endIndex: end } = node[POSITION] as { startIndex: number; endIndex: number };
    for (; nextLineEnd !== -1 && nextLineEnd < start; nextLineEnd = text.indexOf("\n", nextLineEnd + 1)) line++;
    const tagName = Object.keys(node).find((key) => key !== ":@") ?? "";
    const given = Object.entries((node[":@"] ?? {}) as Record<string, string>);
    const isDeclaration = ([key]: [string, string]) => key === "@xmlns" || key.startsWith("@xmlns:");
    const scope: Record<string, string> = given.some(isDeclaration) ? Object.create(outer) : outer;
    for (const [key, namespace] of given.filter(isDeclaration)) scope[key.slice("@xmlns:".length)] = namespace;
    const namespaceOf = (prefix: string) => {
      const namespace = scope[prefix] ?? (prefix ? undefined : "");
      if (namespace === undefined) throw new FileError(path, line, `The prefix "${prefix}" is not declared.`);
      return namespace;
    };
    const attributes = given
      .filter((entry) => !isDeclaration(entry))
      .map(([key, value]): XmlAttribute => {
        const [prefix, name] = splitName(key.slice(1));
        return { prefix, name, namespace: prefix && namespaceOf(prefix), value };
      });
    const [prefix, name] = splitName(tagName);
    const source = { line, start, end };
    const element: XmlElement = {
      prefix,
      name,
      namespace: namespaceOf(prefix),
      attributes,
      scope,
      children: [],
      source,
    };
    // Emptying the parser's list as it is copied keeps one tree in memory, not two.
    for (const child of (node[tagName] as ParsedNode[]).splice(0)) {
      const childText = child["#text"];
      if (childText === undefined) element.children.push(toElement(child, scope));
      else if (String(childText).trim()) element.children.push(String(childText));
    }
    return element;
  }

  const root = nodes.find((node) => node["#text"] === undefined);
  if (!root) throw new FileError(path, 1, "The XML has no root element.");
  return { path, text, root: toElement(root, ROOT_SCOPE) };
}
