import { XMLParser, XMLValidator } from "fast-xml-parser";
import { FileError, InputError, messageOf, orElse } from "../core/errors.ts";
import { LIMITS } from "../core/limits.ts";
import { decodeText, lineAt } from "../core/text.ts";
import { withoutBrowserMarks } from "./browser-copy.ts";
import { findDoctype, replaceEntities, withoutDoctype } from "./doctype.ts";
import { parseMessage, XmlDocument } from "./document.ts";
import { type NamespaceScope, ROOT_SCOPE, splitName, type XmlAttribute, type XmlElement } from "./tree.ts";
import { writeElement } from "./write.ts";

/** A contract document, read with the positions that error messages and edits need. */
export interface XmlFile {
  path: string;
  /** Decoded, with LF line ends and no DOCTYPE. */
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

/** Applies the DOCTYPE's entities and default attributes, then removes it, since clients such as zeep refuse it. */
function withDtdApplied(path: string, text: string): string {
  const { start = 0, end = 0 } = findDoctype(text) ?? {};
  const [doctype, bare] = [text.slice(start, end), withoutDoctype(text)];
  if (!doctype.includes("[")) return bare;
  // libxml2 would silently drop an external entity, so it is reported here.
  const external = new Set(Array.from(doctype.matchAll(/<!ENTITY\s+(\S+)\s+(?:SYSTEM|PUBLIC)\s/g), ([, name]) => name));
  replaceEntities(text, (name) => {
    if (!external.has(name)) return "";
    const reason = `The entity "${name}" is in another file, which is never read. Put its text in its place.`;
    throw new FileError(path, lineAt(text, text.indexOf(`&${name};`)), reason);
  });
  const expanded = writeElement(XmlDocument.expand(text)).xml;
  // If the DTD changes nothing, the author's text is used, which keeps its comments and line numbers.
  if (expanded === orElse(() => writeElement(parseMessage(bare)).xml, undefined)) return bare;
  return "\n".repeat(lineAt(text, text.indexOf("<", end)) - 1) + expanded;
}

/** Reads a WSDL or XSD. White space between elements is left out of the tree. */
export function parseXmlFile(path: string, bytes: Uint8Array): XmlFile {
  let text: string;
  let nodes: ParsedNode[];
  try {
    text = withDtdApplied(path, withoutBrowserMarks(decodeText(bytes).replace(/\r\n?/g, "\n")));
    const verdict = XMLValidator.validate(text.replace(/^(\s+)(<\?xml[^>]*>)/, "$2$1"));
    if (verdict !== true) throw new FileError(path, verdict.err.line, `The XML is not well-formed: ${verdict.err.msg}`);
    nodes = parser.parse(text);
  } catch (error) {
    throw error instanceof FileError
      ? error
      : new FileError(
          path,
          1,
          error instanceof InputError ? error.message : `The XML cannot be read: ${messageOf(error)}`,
        );
  }

  let line = 1;
  let nextLineEnd = text.indexOf("\n");

  function toElement(node: ParsedNode, outer: NamespaceScope): XmlElement {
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
