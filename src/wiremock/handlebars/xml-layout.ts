// Writes XML as Java's XML transformer does, because that is the text which WireMock puts in a reply.
import { withoutDoctype } from "../../xml/doctype.ts";
import { parseMessage } from "../../xml/document.ts";
import {
  childElements,
  type NamespaceScope,
  qualifiedName,
  ROOT_SCOPE,
  textOf,
  type XmlElement,
} from "../../xml/tree.ts";
import { escapeAttribute, escapeText } from "../../xml/write.ts";

interface Layout {
  isCompact?: boolean;
  /** Set for a whole document. Namespace declarations then stay where they were, and blank text is dropped. */
  isDocument?: boolean;
}

type Pair = [name: string, value: string];

/**
 * The XML tree does not keep comments, CDATA sections or processing instructions. So before parsing, each of them is
 * escaped and wrapped in an element of this name.
 */
const VERBATIM = "edgemock.verbatim";
const NOT_IN_A_TREE = /<!--.*?-->|<!\[CDATA\[.*?\]\]>|<\?.*?\?>/gs;

const byName = ([a]: Pair, [b]: Pair) => Number(a > b) - Number(a < b);
const isBlank = (child: XmlElement | string) => typeof child === "string" && !/[^ \t\r\n]/.test(child);
const isText = (child: XmlElement | string) =>
  typeof child === "string" || (child.name === VERBATIM && textOf(child).startsWith("<!["));
const withReferences = (escaped: string) =>
  escaped.replace(/[\u{10000}-\u{10FFFF}]/gu, (character) => `&#${character.codePointAt(0)};`);
const writeAttribute = ([name, value]: Pair) =>
  ` ${name}="${withReferences(escapeAttribute(value)).replaceAll("&apos;", "'")}"`;

/** The prefixes that an element may have to declare, in the order in which Java declares them. */
function prefixesOf(element: XmlElement, outer: NamespaceScope, isRoot: boolean, { isDocument }: Layout): Pair[] {
  const used = [element, ...element.attributes.filter((item) => item.prefix)];
  const needed = used.map(({ prefix, namespace }): Pair => [prefix, namespace]);
  if (!isDocument) return needed;
  const declared = element.scope === outer ? [] : Object.entries(element.scope).sort(byName);
  return isRoot ? [...needed.slice(0, 1), ...declared] : declared;
}

function write(node: XmlElement | string, depth: number, outer: NamespaceScope, layout: Layout): string {
  if (typeof node === "string") return withReferences(escapeText(node));
  if (layout.isDocument && node.name === VERBATIM) return textOf(node);
  const name = qualifiedName(node);
  const scope: Record<string, string> = Object.create(outer);
  let start = `<${name}`;
  for (const [prefix, namespace] of prefixesOf(node, outer, depth === 0, layout)) {
    if ((scope[prefix] ?? "") === namespace) continue;
    scope[prefix] = namespace;
    start += writeAttribute([`xmlns${prefix && `:${prefix}`}`, namespace]);
  }
  const attributes = node.attributes.map((item): Pair => [qualifiedName(item), item.value]);
  start += attributes.sort(byName).map(writeAttribute).join("");
  const isOneLine = layout.isCompact || node.children.every(isText);
  const children = isOneLine && !layout.isDocument ? node.children : node.children.filter((child) => !isBlank(child));
  if (children.length === 0) return `${start}/>`;
  const inner = children.map((child) => write(child, depth + 1, layout.isDocument ? node.scope : scope, layout));
  if (isOneLine) return `${start}>${inner.join("")}</${name}>`;
  const newLine = `\n${"  ".repeat(depth)}`;
  return `${start}>${inner.map((text) => `${newLine}  ${text.replace(/^\n+/, "")}`).join("")}${newLine}</${name}>`;
}

/** Writes one element of a larger document, indented. Each prefix is declared where it is first used. */
export const indentedXml = (element: XmlElement): string => `${write(element, 0, ROOT_SCOPE, {})}\n`;

/** Rewrites a well-formed document, indented or compact. The XML declaration and the DOCTYPE are dropped. */
export function reformatXml(xml: string, isCompact: boolean): string {
  const marked = withoutDoctype(xml).replace(NOT_IN_A_TREE, (markup) =>
    /^<\?xml\s/.test(markup) ? "" : `<${VERBATIM}>${escapeText(markup)}</${VERBATIM}>`,
  );
  // Comments outside the root element have become elements too, so wrap everything in a single root.
  const nodes = childElements(parseMessage(`<document>${marked}</document>`));
  const written = nodes.map((node) => write(node, 0, ROOT_SCOPE, { isCompact, isDocument: true }));
  return written.join("") + (isCompact ? "" : "\n");
}
