import { stringAt, stringField, structField } from "./structs.ts";
import { type NamespaceScope, type QName, ROOT_SCOPE, type XmlAttribute, type XmlElement } from "./tree.ts";

/** Byte offsets of the fields in libxml2's `xmlNode` struct, and below in its `xmlNs` struct. */
const NODE = { type: 4, name: 8, children: 12, next: 24, namespace: 36, content: 40, attributes: 44, declared: 48 };
const NAMESPACE = { next: 0, href: 8, prefix: 12 };
const ELEMENT_NODE = 1;
const ATTRIBUTE_NODE = 2;
const TEXT_NODE = 3;
const DOCUMENT_NODE = 9;

function countNodes(node: number): number {
  let count = 1;
  for (let child = structField(node, NODE.children); child; child = structField(child, NODE.next))
    count += countNodes(child);
  return count;
}

export function isDeeperThan(node: number, levels: number): boolean {
  if (levels === 0) return true;
  for (let child = structField(node, NODE.children); child; child = structField(child, NODE.next)) {
    if (structField(child, NODE.type) === ELEMENT_NODE && isDeeperThan(child, levels - 1)) return true;
  }
  return false;
}

function textBelow(parent: number): string {
  let text = "";
  for (let node = structField(parent, NODE.children); node; node = structField(node, NODE.next)) {
    const type = structField(node, NODE.type);
    if (type === TEXT_NODE) text += stringField(node, NODE.content);
    else if (type === ELEMENT_NODE) text += textBelow(node);
  }
  return text;
}

type NameReader = typeof stringField;

const MOST_SHARED_NAMES = 10_000;
const LONG_NAME = 100;

/**
 * Makes a reader that returns the same string for repeated names. libxml2 stores each name and namespace once, however
 * often it is used, and this reader gives the copied tree the same saving.
 */
function sharedNames(): NameReader {
  const names = new Map<number, string>();
  return (pointer, offset) => {
    const start = pointer && structField(pointer, offset);
    let name = names.get(start);
    if (name === undefined) {
      name = stringAt(start);
      if (names.size < MOST_SHARED_NAMES || name.length > LONG_NAME) names.set(start, name);
    }
    return name;
  };
}

/** Copies an array to drop its spare capacity. `push` leaves room for 16 more items, which doubles a tree's size. */
const trimmed = <Item>(items: Item[]): Item[] => (items.length > 0 ? items.slice() : items);

function attributesOf(element: number, nameAt: NameReader): XmlAttribute[] {
  const found: XmlAttribute[] = [];
  for (let node = structField(element, NODE.attributes); node; node = structField(node, NODE.next)) {
    const namespace = structField(node, NODE.namespace);
    found.push({
      name: nameAt(node, NODE.name),
      namespace: nameAt(namespace, NAMESPACE.href),
      prefix: nameAt(namespace, NAMESPACE.prefix),
      value: stringField(structField(node, NODE.children), NODE.content),
    });
  }
  return trimmed(found);
}

function treeOf(element: number, outer: NamespaceScope, nameAt: NameReader): XmlElement {
  let declared = structField(element, NODE.declared);
  const scope: Record<string, string> = declared ? Object.create(outer) : outer;
  for (; declared; declared = structField(declared, NAMESPACE.next)) {
    scope[stringField(declared, NAMESPACE.prefix)] = stringField(declared, NAMESPACE.href);
  }
  const children: XmlElement["children"] = [];
  for (let node = structField(element, NODE.children); node; node = structField(node, NODE.next)) {
    const type = structField(node, NODE.type);
    if (type === ELEMENT_NODE) children.push(treeOf(node, scope, nameAt));
    else if (type === TEXT_NODE) children.push(stringField(node, NODE.content));
  }
  const namespace = structField(element, NODE.namespace);
  const prefix = nameAt(namespace, NAMESPACE.prefix);
  return {
    name: nameAt(element, NODE.name),
    namespace: scope[prefix] ?? nameAt(namespace, NAMESPACE.href),
    prefix,
    attributes: attributesOf(element, nameAt),
    children: trimmed(children),
    scope,
  };
}

/** An element of an `XmlDocument`. It is valid until the document is disposed of. */
export class XmlNode implements QName {
  constructor(readonly pointer: number) {}

  /** The number of nodes in this subtree, including this node but not attributes. */
  get size(): number {
    return countNodes(this.pointer);
  }

  get isElement(): boolean {
    return structField(this.pointer, NODE.type) === ELEMENT_NODE;
  }

  /** The namespace of the first declaration of a prefix, on this element or below it. */
  findPrefix(prefix: string): string | undefined {
    for (
      let declared = structField(this.pointer, NODE.declared);
      declared;
      declared = structField(declared, NAMESPACE.next)
    ) {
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
    return stringField(structField(this.pointer, NODE.namespace), NAMESPACE.href);
  }

  /** The first `most` child elements. */
  elements(most = Number.POSITIVE_INFINITY): XmlNode[] {
    const found: XmlNode[] = [];
    for (
      let node = structField(this.pointer, NODE.children);
      node && found.length < most;
      node = structField(node, NODE.next)
    ) {
      if (structField(node, NODE.type) === ELEMENT_NODE) found.push(new XmlNode(node));
    }
    return found;
  }

  get attributes(): XmlAttribute[] {
    return attributesOf(this.pointer, stringField);
  }

  /** The element's own text, without that of its child elements. */
  get text(): string {
    let text = "";
    for (let node = structField(this.pointer, NODE.children); node; node = structField(node, NODE.next)) {
      if (structField(node, NODE.type) === TEXT_NODE) text += stringField(node, NODE.content);
    }
    return text;
  }

  /** XPath's string value of any kind of node. Reading it allocates nothing in libxml2. */
  get allText(): string {
    const type = structField(this.pointer, NODE.type);
    const isParent = type === ELEMENT_NODE || type === ATTRIBUTE_NODE || type === DOCUMENT_NODE;
    return isParent ? textBelow(this.pointer) : stringField(this.pointer, NODE.content);
  }

  /** A copy that outlives the document. */
  toTree(): XmlElement {
    return treeOf(this.pointer, ROOT_SCOPE, sharedNames());
  }
}
