import { InputError, TooLargeError } from "../../core/errors.ts";
import { isObject, type Json, type JsonObject, own, setOwn } from "../../core/json.ts";
import { inMiB, LIMITS } from "../../core/limits.ts";
import { ENCODING, ENVELOPE, isEncoding, isXsd, XOP, XSD, XSI } from "../../xml/namespaces.ts";
import {
  attribute,
  childElements,
  keyOf,
  resolveQName,
  textOf,
  type XmlAttribute,
  type XmlElement,
} from "../../xml/tree.ts";
import { baseFrom } from "./base.ts";
import type { Element, TypeUse } from "./model.ts";
import { portableQNames } from "./qname-values.ts";
import { emptyModel } from "./read.ts";
import { type ContentModel, Schema, type Simple } from "./schema.ts";
import { toValue } from "./values.ts";

export const NO_SCHEMA = new Schema(emptyModel());

const MOST_CHARACTERS = LIMITS.bodyBytes * 2;

export interface ReadOptions {
  /** The SOAP Body, in which the targets of multi-refs (`href="#id"`) are looked up. Set only for SOAP encoding. */
  body?: XmlElement;
  /** The base64 of the attachment that an `xop:Include` refers to. */
  attachment?(href: string): string | undefined;
  /**
   * Set for data that will be written as XML again, so that QName values keep their namespaces. Otherwise they stay as
   * the message spelled them, which is what users' tests compare with.
   */
  resolvesNames?: boolean;
  /** Set when `data` will be merged into the result. QNames and undescribed elements then keep their namespaces. */
  isBase?: boolean;
}

const isInstanceNamespace = (namespace: string) => namespace === XSI || /\/XMLSchema-instance$/.test(namespace);
const instanceAttribute = (node: XmlElement, name: string) =>
  node.attributes.find((each) => each.name === name && isInstanceNamespace(each.namespace))?.value;
const encodingAttribute = (node: XmlElement, name: string) =>
  node.attributes.find((each) => each.name === name && isEncoding(each.namespace))?.value;

function typeKey(node: XmlElement, value: string | undefined): string | undefined {
  const name = value === undefined ? undefined : resolveQName(node, value);
  return name && keyOf(isXsd(name.namespace) ? { ...name, namespace: XSD } : name);
}

class DataReader {
  readonly #ids = new Map<string, XmlElement>();
  readonly #open = new Set<XmlElement>();
  #elementsRead = 0;
  #charactersRead = 0;

  constructor(
    readonly schema: Schema,
    readonly options: ReadOptions,
  ) {
    const index = (node: XmlElement) => {
      const id = attribute(node, "id") ?? attribute(node, "id", ENCODING["1.2"]);
      if (id) this.#ids.set(id, node);
      childElements(node).forEach(index);
    };
    if (options.body) index(options.body);
  }

  read(accessor: XmlElement, declared: TypeUse): Json {
    const reference = this.options.body && (attribute(accessor, "href") ?? attribute(accessor, "ref", ENCODING["1.2"]));
    const node = (reference && this.#ids.get(reference.replace(/^#/, ""))) || accessor;
    // JSON has no cycles: a multi-ref that leads back into itself stays a reference.
    if (this.#open.has(node)) return { "@href": reference ?? "" };
    if (++this.#elementsRead > LIMITS.xmlTags || this.#open.size >= LIMITS.nestingLevels) {
      throw new InputError("The message's multi-refs expand past the limits on tags and nesting.", { status: 413 });
    }
    this.#open.add(node);
    const value = this.#readNode(node, declared);
    this.#open.delete(node);
    return value;
  }

  /** Limits the total text, since references let a small message repeat a long text or attachment many times. */
  #count(text: string): void {
    this.#charactersRead += text.length;
    if (this.#charactersRead > MOST_CHARACTERS)
      throw new TooLargeError(`The message's references expand past ${inMiB(MOST_CHARACTERS)} of text.`);
  }

  #readNode(node: XmlElement, declared: TypeUse): Json {
    const stated = typeKey(node, instanceAttribute(node, "type"));
    const statedContent = stated === undefined ? undefined : this.schema.content(stated);
    const declaredContent = this.schema.content(declared);
    const isMoreExact = statedContent && !statedContent.isOpen && !(statedContent.array && declaredContent.array);
    const content = isMoreExact ? statedContent : declaredContent;
    if (/^(true|1)$/.test(instanceAttribute(node, "nil") ?? instanceAttribute(node, "null") ?? "")) {
      const attributes = this.#attributes(node, content);
      return Object.keys(attributes).length > 0 ? { ...attributes, "@xsi:nil": true } : null;
    }
    const itemType = encodingAttribute(node, "arrayType") ?? encodingAttribute(node, "itemType");
    if (content.array || itemType) {
      const item = content.array?.item ?? typeKey(node, itemType?.replace(/\[.*/, ""));
      return childElements(node).map((child) => this.read(child, item));
    }

    const data = this.#attributes(node, content);
    const isSubtype = content !== declaredContent && stated !== undefined && stated in this.schema.model.types;
    if (isSubtype) data["@xsi:type"] = stated.slice(stated.lastIndexOf("}") + 1);
    const elements = childElements(node);
    const [first] = elements;
    const included =
      first?.namespace === XOP && (content.text || content.isOpen) ? (attribute(first, "href") ?? "") : undefined;
    if (included === undefined && (first || !(content.text || content.isOpen)))
      return this.#children(node, content, data);

    const text = included === undefined ? textOf(node) : (this.options.attachment?.(included) ?? included);
    this.#count(text);
    const value = content.text ? this.#value(node, content.text, text) : text;
    return Object.keys(data).length === 0 ? value : { ...data, "#text": value };
  }

  #value(node: XmlElement, simple: Simple, text: string): Json {
    const { prefixes } = this.schema.model;
    return toValue(
      simple,
      this.options.resolvesNames || this.options.isBase ? portableQNames(simple, text, node, prefixes) : text,
    );
  }

  #attributes(node: XmlElement, content: ContentModel): JsonObject {
    const isProtocolAttribute = ({ namespace, name }: XmlAttribute) =>
      isInstanceNamespace(namespace) ||
      isEncoding(namespace) ||
      (name === "encodingStyle" && (namespace === ENVELOPE["1.1"] || namespace === ENVELOPE["1.2"])) ||
      (name === "id" && this.options.body !== undefined);
    const data: JsonObject = {};
    for (const given of node.attributes) {
      if (isProtocolAttribute(given)) continue;
      this.#count(given.value);
      const declared = content.attributes.find(({ name }) => name === given.name);
      const simple = declared && this.schema.content(declared.type).text;
      const value = simple ? this.#value(node, simple, given.value) : given.value;
      const keepsName = this.options.isBase && !declared && given.namespace;
      data[`@${given.name}`] = keepsName ? { "@xmlns": given.namespace, "#text": value } : value;
    }
    return data;
  }

  #readUndeclared(node: XmlElement, parent: XmlElement, content: ContentModel): Json {
    const global = this.schema.model.elements[keyOf(node)];
    if (!global && this.options.isBase && !this.options.body) return baseFrom(node);
    const value = this.read(node, global && this.schema.typeOf(global));
    const isForeign =
      this.schema !== NO_SCHEMA &&
      node.namespace !== parent.namespace &&
      (content.isOpen || content.wildcards.length > 0);
    if (global || !isForeign || this.options.body || value === null) return value;
    return { "@xmlns": node.namespace, ...(isObject(value) ? value : { "#text": value }) };
  }

  #children(node: XmlElement, content: ContentModel, data: JsonObject): JsonObject {
    const groups = new Map<string, Json[]>();
    const order: string[] = [];
    const hasText = node.children.some((child) => typeof child === "string" && child.trim());
    for (const child of node.children) {
      if (typeof child === "string" && !hasText) continue;
      const name = typeof child === "string" ? "#text" : child.name;
      const element = content.fields.get(name)?.element;
      const values = groups.get(name) ?? [];
      groups.set(name, values);
      order.push(name);
      if (typeof child === "string") values.push(child);
      else
        values.push(
          element ? this.read(child, this.schema.typeOf(element)) : this.#readUndeclared(child, node, content),
        );
    }
    for (const [name, values] of groups) {
      setOwn(data, name, values.length > 1 || content.fields.get(name)?.repeats ? values : (values[0] ?? null));
    }
    if (needsOrder(order, groups.size, content) && own(data, "#order") === undefined) data["#order"] = order;
    return data;
  }
}

/**
 * Whether the data needs `#order` to keep the order of the children. It does if names are interleaved, if text is mixed
 * with elements, or if repeating elements are not in the schema's order.
 */
function needsOrder(order: string[], distinctNames: number, content: ContentModel): boolean {
  if (distinctNames < 2) return false;
  const runs = order.filter((name, index) => name !== order[index - 1]);
  if (runs.length > distinctNames || runs.includes("#text")) return true;
  const repeating = runs.filter((name) => content.fields.get(name)?.repeats);
  if (repeating.length < 2) return false;
  return [...content.fields.keys()]
    .filter((name) => repeating.includes(name))
    .some((name, index) => name !== repeating[index]);
}

/** An element's content as JSON. `docs/contracts.md` gives the mapping. */
export function toData(schema: Schema, node: XmlElement, element?: Element, options: ReadOptions = {}): Json {
  return new DataReader(schema, options).read(node, element && schema.typeOf(element));
}
