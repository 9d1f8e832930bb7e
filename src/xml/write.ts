import { SLICE_LENGTH, stringSlices } from "../core/slices.ts";
import { type NamespaceScope, qualifiedName, ROOT_SCOPE, type XmlElement } from "./tree.ts";

export const xmlDeclaration = (charset = "UTF-8"): string =>
  `<?xml version="1.0" encoding="${/^[A-Za-z][\w.-]*$/.test(charset) ? charset : "UTF-8"}"?>`;
export const XML_DECLARATION = xmlDeclaration();

const REFERENCES: Record<string, string> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  '"': "&quot;",
  "'": "&apos;",
  "\t": "&#9;",
  "\n": "&#10;",
  "\r": "&#13;",
};

// XML 1.0 cannot hold most control characters or a lone surrogate, even as references, so they become U+FFFD.
const UNSAFE_IN_TEXT = /[&<>]|[^\t\n -\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;
const UNSAFE_IN_ATTRIBUTE = /[&<>"']|[^ -\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;
const reference = (character: string) => REFERENCES[character] ?? "\uFFFD";

/**
 * Escapes a slice at a time. V8 collects every match before it replaces any, which for a large body would take many
 * times the body's memory.
 */
function replaceInSlices(text: string, unsafe: RegExp): string {
  if (text.length <= SLICE_LENGTH) return text.replace(unsafe, reference);
  let replaced = "";
  for (const slice of stringSlices(text)) replaced += slice.replace(unsafe, reference);
  return replaced;
}

export const escapeText = (text: string): string => replaceInSlices(text, UNSAFE_IN_TEXT);

/** Safe in element content and between either kind of quotes. */
export const escapeAttribute = (text: string): string => replaceInSlices(text, UNSAFE_IN_ATTRIBUTE);

/** Text that is already XML, which `tag` does not escape again. */
export class Markup {
  constructor(readonly xml: string) {}
}

function startOf(name: string, attributes: Record<string, string | undefined>): string {
  let start = name;
  for (const [key, value] of Object.entries(attributes)) {
    if (value !== undefined) start += ` ${key}="${escapeAttribute(value)}"`;
  }
  return start;
}

/**
 * Writes one element. Strings among the children are escaped; an undefined attribute is left out.
 * @example tag("header", { name: "a&b" }, "1 < 2", tag("empty")).xml
 */
export function tag(
  name: string,
  attributes: Record<string, string | undefined> = {},
  ...children: (Markup | string | (Markup | string)[])[]
): Markup {
  const start = startOf(name, attributes);
  let content = "";
  for (const child of children.flat()) content += typeof child === "string" ? escapeText(child) : child.xml;
  return new Markup(content ? `<${start}>${content}</${name}>` : `<${start}/>`);
}

/** Like `tag`, but yields the element in pieces. `content` is XML already, and is not escaped. */
export function* tagPieces(
  name: string,
  attributes: Record<string, string | undefined>,
  content: Iterable<string>,
): Generator<string> {
  const start = startOf(name, attributes);
  let isEmpty = true;
  for (const piece of content) {
    if (piece === "") continue;
    yield isEmpty ? `<${start}>${piece}` : piece;
    isEmpty = false;
  }
  yield isEmpty ? `<${start}/>` : `</${name}>`;
}

export function* escapedSlices(slices: Iterable<string>): Generator<string> {
  for (const slice of slices) yield escapeText(slice);
}

function attributesOf(element: XmlElement, outer: NamespaceScope): Record<string, string> {
  const attributes: Record<string, string> = Object.create(null);
  if (element.scope !== outer) {
    for (const prefix in element.scope) {
      const namespace = element.scope[prefix] ?? "";
      if (namespace !== (outer[prefix] ?? "")) attributes[prefix ? `xmlns:${prefix}` : "xmlns"] = namespace;
    }
    if (outer[""] && element.scope[""] === undefined) attributes.xmlns = "";
  }
  for (const attribute of element.attributes) attributes[qualifiedName(attribute)] = attribute.value;
  return attributes;
}

/** Writes a tree. It declares each prefix that is in scope but not in `outer`, so that a subtree is valid alone. */
export function writeElement(element: XmlElement, outer: NamespaceScope = ROOT_SCOPE): Markup {
  const children = element.children.map((child) =>
    typeof child === "string" ? child : writeElement(child, element.scope),
  );
  return writeAround(element, outer, children);
}

/** Writes an element's tags and attributes, with `content` in place of its children. */
export function writeAround(element: XmlElement, outer: NamespaceScope, content: (Markup | string)[]): Markup {
  return tag(qualifiedName(element), attributesOf(element, outer), content);
}

/** Like `writeElement`, but in pieces, for a tree that may be large. An empty element is written as `<a></a>`. */
export function* elementPieces(element: XmlElement, outer: NamespaceScope = ROOT_SCOPE): Generator<string> {
  yield `<${qualifiedName(element)}`;
  for (const [name, value] of Object.entries(attributesOf(element, outer))) {
    yield ` ${name}="`;
    for (const slice of stringSlices(value)) yield escapeAttribute(slice);
    yield '"';
  }
  yield ">";
  for (const child of element.children) {
    if (typeof child !== "string") yield* elementPieces(child, element.scope);
    else yield* escapedSlices(stringSlices(child));
  }
  yield `</${qualifiedName(element)}>`;
}
