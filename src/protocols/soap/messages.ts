import { sectionOf } from "../../calls/envelope.ts";
import type { Part } from "../../calls/multipart.ts";
import type { CallView } from "../../calls/view.ts";
import type { BoundMessage, MessagePart } from "../../contracts/wsdl/bindings.ts";
import { isOneElement } from "../../contracts/wsdl/rpc-schemas.ts";
import type { Element } from "../../contracts/xsd/model.ts";
import type { Schema } from "../../contracts/xsd/schema.ts";
import { NO_SCHEMA, toData } from "../../contracts/xsd/to-data.ts";
import { toXml } from "../../contracts/xsd/to-xml.ts";
import type { WriteOptions } from "../../contracts/xsd/writer.ts";
import { toBase64 } from "../../core/bytes.ts";
import type { Json } from "../../core/json.ts";
import { decodeSegment } from "../../core/text.ts";
import type { SoapVersion } from "../../xml/namespaces.ts";
import { XOP } from "../../xml/namespaces.ts";
import { attribute, childElements, nameOfKey, type XmlElement } from "../../xml/tree.ts";
import { type Markup, writeElement } from "../../xml/write.ts";

/** Whether a message's `data` describes the content of the Body itself, and not of one element inside the Body. */
const fillsBody = (message: BoundMessage) => !message.wrapper && message.parts.length !== 1;

/**
 * Caches the base64 of each attachment. A message may refer to one attachment many times, and both `data` and
 * validation read it.
 */
const encoded = new WeakMap<Part, string>();

function attachmentOf(view: CallView, href: string): string | undefined {
  const id = href.replace(/^cid:/, "");
  const part = view.parts.find((each) => each.id === id || each.id === decodeSegment(id));
  if (part && !encoded.has(part)) encoded.set(part, toBase64(part.body));
  return part && encoded.get(part);
}

/** The message as its schema describes it: each `xop:Include` is replaced by the base64 of its attachment. */
export function inlineAttachments(node: XmlElement, view: CallView): XmlElement {
  const [include] = childElements(node, "Include", XOP);
  if (include) return { ...node, children: [attachmentOf(view, attribute(include, "href") ?? "") ?? include] };
  return {
    ...node,
    children: node.children.map((child) => (typeof child === "string" ? child : inlineAttachments(child, view))),
  };
}

/** Maps the WSDL's messages to `data` and back. */
export class Messages {
  readonly #roots = new WeakMap<object, Element>();

  constructor(readonly schema: Schema) {}

  partElement(part: MessagePart): Element {
    const element =
      this.#roots.get(part) ??
      (part.element ? this.schema.element(part.element) : { namespace: "", name: part.name, type: part.type });
    this.#roots.set(part, element);
    return element;
  }

  /** The element whose content is the message's `data`. */
  root(message: BoundMessage): Element {
    const [first] = message.parts;
    if (first && (isOneElement(message) || !(message.wrapper || fillsBody(message)))) return this.partElement(first);
    const particles = message.parts.map((part) => ({ element: this.partElement(part) }));
    const root = this.#roots.get(message) ?? {
      ...nameOfKey(message.wrapper ?? "Body"),
      type: { kind: "complex", particle: { compositor: "sequence", particles } },
    };
    this.#roots.set(message, root);
    return root;
  }

  /** The children of the Body. */
  elements(message: BoundMessage, data: Json | undefined, options: WriteOptions): XmlElement[] {
    const root = toXml(this.schema, this.root(message), data, options);
    return fillsBody(message) ? childElements(root) : [root];
  }

  write(message: BoundMessage, data: Json | undefined, version: SoapVersion, exact = false): Markup[] {
    return this.elements(message, data, { exact, encoding: message.encoded && version }).map((each) =>
      writeElement(each),
    );
  }

  writePart(part: MessagePart, data: Json | undefined, encoding?: SoapVersion): Markup {
    return writeElement(toXml(this.schema, this.partElement(part), data, { encoding }));
  }

  /** Reads the Body as `data`. If `message` is undefined, the payload is read without a schema. */
  read(message: BoundMessage | undefined, view: CallView): Json {
    const body = sectionOf(view.tree, "Body");
    return body ? this.readBody(message, body, (href) => attachmentOf(view, href)) : null;
  }

  /**
   * `attachment` looks up an attachment's content. Leave it out if the data will be written as XML again. A field then
   * keeps its `cid:` reference, and a QName keeps its namespace.
   */
  readBody(
    message: BoundMessage | undefined,
    body: XmlElement,
    attachment?: (href: string) => string | undefined,
  ): Json {
    const node = message && fillsBody(message) ? body : childElements(body)[0];
    if (!node) return null;
    const hasMultiRefs = message ? message.encoded : childElements(body).length > 1;
    const options = { body: hasMultiRefs ? body : undefined, attachment, isBase: !attachment };
    const data = message
      ? toData(this.schema, node, this.root(message), options)
      : toData(NO_SCHEMA, node, undefined, options);
    return !message && typeof data === "string" && data.trim() === "" ? {} : data;
  }
}
