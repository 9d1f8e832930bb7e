import { raw } from "#libxml2";
import { fromLatin1, fromStrictUtf8, toUtf8 } from "../core/bytes.ts";
import { InputError, LimitError } from "../core/errors.ts";
import { LIMITS } from "../core/limits.ts";
import { decodeText, encodingOf } from "../core/text.ts";
import { ERROR_HANDLER, field, inHeap, stringField, takeError } from "./heap.ts";
import { type QName, ROOT_SCOPE, type Scope, type XmlAttribute, type XmlElement } from "./tree.ts";

const NODE = { type: 4, name: 8, children: 12, next: 24, namespace: 36, content: 40, attributes: 44, declared: 48 };
const NAMESPACE = { next: 0, href: 8, prefix: 12 };
const ELEMENT_NODE = 1;
const TEXT_NODE = 3;

const PARSE = { recover: 1, noNetwork: 2048, cdataAsText: 16384, compact: 65536, huge: 524288, asUtf8: 2097152 };
const OPTIONS = PARSE.noNetwork | PARSE.cdataAsText | PARSE.compact | PARSE.huge | PARSE.asUtf8;
const HEAD_BYTES = 256 * 1024;
const LESS_THAN = 0x3c;

function parse(utf8: Uint8Array, options: number): { pointer: number; error: string | undefined } {
  const context = raw._xmlNewParserCtxt();
  raw._xmlCtxtSetErrorHandler(context, ERROR_HANDLER, 0);
  const pointer = inHeap(utf8, (input) => raw._xmlCtxtReadMemory(context, input, utf8.length, 0, 0, options));
  raw._xmlFreeParserCtxt(context);
  const error = takeError();
  return { pointer, error: error && `line ${error.line}: ${error.message}` };
}

/** The bytes as UTF-8, from their first tag: clients often send a blank line before the declaration. */
function normalise(bytes: Uint8Array, charset?: string): Uint8Array {
  const utf8 = encodingOf(bytes, charset) === "utf-8" ? bytes : toUtf8(decodeText(bytes, charset));
  let start = utf8[0] === 0xef ? 3 : 0;
  while ((utf8[start] ?? LESS_THAN) <= 0x20) start++;
  return start ? utf8.subarray(start) : utf8;
}

/** Whether a message has more tags than a Worker can hold as a tree. */
export function hasTooManyTags(bytes: Uint8Array): boolean {
  if (bytes.length < LIMITS.xmlTags * 3) return false;
  let tags = 0;
  for (let at = bytes.indexOf(LESS_THAN); at !== -1; at = bytes.indexOf(LESS_THAN, at + 1)) {
    if (++tags > LIMITS.xmlTags) return true;
  }
  return false;
}

function countNodes(node: number): number {
  let count = 1;
  for (let child = field(node, NODE.children); child; child = field(child, NODE.next)) count += countNodes(child);
  return count;
}

const noDtd = () => new LimitError("A message must not have a DTD. Remove its DOCTYPE.");

function isDeeperThan(node: number, levels: number): boolean {
  if (levels === 0) return true;
  for (let child = field(node, NODE.children); child; child = field(child, NODE.next)) {
    if (field(child, NODE.type) === ELEMENT_NODE && isDeeperThan(child, levels - 1)) return true;
  }
  return false;
}

/** An element of an `XmlDocument`. It is valid until the document is disposed of. */
export class XmlNode implements QName {
  constructor(readonly pointer: number) {}

  /** This node and all below it, attributes aside. */
  get size(): number {
    return countNodes(this.pointer);
  }

  get isElement(): boolean {
    return field(this.pointer, NODE.type) === ELEMENT_NODE;
  }

  /** The namespace of the first declaration of a prefix, on this element or below it. */
  findPrefix(prefix: string): string | undefined {
    for (let declared = field(this.pointer, NODE.declared); declared; declared = field(declared, NAMESPACE.next)) {
      if (stringField(declared, NAMESPACE.prefix) === prefix) return stringField(declared, NAMESPACE.href);
    }
    for (const child of this.elements()) {
      const namespace = child.findPrefix(prefix);
      if (namespace !== undefined) return namespace;
    }
    return undefined;
  }

  get name(): string {
    return stringField(this.pointer, NODE.name);
  }

  get namespace(): string {
    return stringField(field(this.pointer, NODE.namespace), NAMESPACE.href);
  }

  /** The first `most` child elements. */
  elements(most = Number.POSITIVE_INFINITY): XmlNode[] {
    const found: XmlNode[] = [];
    for (let node = field(this.pointer, NODE.children); node && found.length < most; node = field(node, NODE.next)) {
      if (field(node, NODE.type) === ELEMENT_NODE) found.push(new XmlNode(node));
    }
    return found;
  }

  get attributes(): XmlAttribute[] {
    const found: XmlAttribute[] = [];
    for (let node = field(this.pointer, NODE.attributes); node; node = field(node, NODE.next)) {
      const namespace = field(node, NODE.namespace);
      found.push({
        name: stringField(node, NODE.name),
        namespace: stringField(namespace, NAMESPACE.href),
        prefix: stringField(namespace, NAMESPACE.prefix),
        value: stringField(field(node, NODE.children), NODE.content),
      });
    }
    return found;
  }

  /** The element's own text, without that of its child elements. */
  get text(): string {
    let text = "";
    for (let node = field(this.pointer, NODE.children); node; node = field(node, NODE.next)) {
      if (field(node, NODE.type) === TEXT_NODE) text += stringField(node, NODE.content);
    }
    return text;
  }

  /** A copy that outlives the document. */
  toTree(outer: Scope = ROOT_SCOPE): XmlElement {
    let declared = field(this.pointer, NODE.declared);
    const scope: Record<string, string> = declared ? Object.create(outer) : outer;
    for (; declared; declared = field(declared, NAMESPACE.next)) {
      scope[stringField(declared, NAMESPACE.prefix)] = stringField(declared, NAMESPACE.href);
    }
    const children: XmlElement["children"] = [];
    for (let node = field(this.pointer, NODE.children); node; node = field(node, NODE.next)) {
      const type = field(node, NODE.type);
      if (type === ELEMENT_NODE) children.push(new XmlNode(node).toTree(scope));
      else if (type === TEXT_NODE) children.push(stringField(node, NODE.content));
    }
    const prefix = stringField(field(this.pointer, NODE.namespace), NAMESPACE.prefix);
    return {
      name: this.name,
      namespace: scope[prefix] ?? this.namespace,
      prefix,
      attributes: this.attributes,
      children,
      scope,
    };
  }
}

/** A message parsed by libxml2. It lives in wasm memory, so its owner must dispose of it. */
export class XmlDocument {
  private constructor(
    public pointer: number,
    readonly sizeBytes: number,
  ) {}

  /** Throws an `InputError` for a message that is malformed, has a DTD or is past a limit. */
  static parse(bytes: Uint8Array, charset?: string): XmlDocument {
    if (hasTooManyTags(bytes)) {
      throw new InputError(`The XML has more than the limit of ${LIMITS.xmlTags} tags.`, { status: 413 });
    }
    const utf8 = normalise(bytes, charset);
    const { pointer, error } = parse(utf8, OPTIONS);
    const document = new XmlDocument(pointer, utf8.length);
    const mistake = document.#mistake(error);
    if (!mistake) return document;
    document.dispose();
    if (error && fromStrictUtf8(utf8) === undefined)
      return XmlDocument.parse(toUtf8(decodeText(utf8, "utf-8")), "utf-8");
    // An entity bomb fails to parse, and the DTD is still its cause.
    throw error && /^[^<]*(<\?[^>]*>\s*)?<!DOCTYPE/.test(fromLatin1(utf8.subarray(0, 500))) ? noDtd() : mistake;
  }

  /** The start of a message that has too many tags to parse whole, with its open elements closed. */
  static parseHead(bytes: Uint8Array, charset?: string): XmlDocument {
    const head = normalise(bytes.subarray(0, HEAD_BYTES), charset);
    const document = new XmlDocument(parse(head, OPTIONS | PARSE.recover).pointer, head.length);
    const mistake = document.#mistake(undefined);
    if (!mistake) return document;
    document.dispose();
    throw mistake;
  }

  #mistake(error: string | undefined): InputError | undefined {
    const tooDeep = () => new LimitError(`The XML is nested deeper than the limit of ${LIMITS.nestingLevels} levels.`);
    if (error?.includes("Excessive depth")) return tooDeep();
    if (error || !this.pointer || !this.root.pointer)
      return new InputError(`The XML is not well-formed: ${error ?? "it has no root element"}.`);
    if (raw._xmlGetIntSubset(this.pointer)) return noDtd();
    return isDeeperThan(this.root.pointer, LIMITS.nestingLevels) ? tooDeep() : undefined;
  }

  get root(): XmlNode {
    return new XmlNode(raw._xmlDocGetRootElement(this.pointer));
  }

  dispose(): void {
    if (this.pointer) raw._xmlFreeDoc(this.pointer);
    this.pointer = 0;
  }
}

/** Parses a message, given as text or bytes, into a tree. */
export function parseMessage(message: string | Uint8Array, charset?: string): XmlElement {
  const document =
    typeof message === "string" ? XmlDocument.parse(toUtf8(message), "utf-8") : XmlDocument.parse(message, charset);
  try {
    return document.root.toTree();
  } finally {
    document.dispose();
  }
}
