// Builds the SOAP header blocks of a reply. They have three sources: the binding's declared headers, the reply's
// `soapHeaders`, and what the call asks for, such as WS-Addressing.

import type { Call, SoapContext } from "../../calls/call.ts";
import type { MessagePart } from "../../contracts/wsdl/bindings.ts";
import { baseFrom } from "../../contracts/xsd/base.ts";
import type { Element } from "../../contracts/xsd/model.ts";
import { NO_SCHEMA, toData } from "../../contracts/xsd/to-data.ts";
import { toXml } from "../../contracts/xsd/to-xml.ts";
import type { WriteOptions } from "../../contracts/xsd/writer.ts";
import { didYouMean, InputError, inField } from "../../core/errors.ts";
import { ABSENT, isObject, type Json, type JsonObject } from "../../core/json.ts";
import { ADDRESSING, ENVELOPE, type SoapVersion, WS_SECURITY, WS_UTILITY } from "../../xml/namespaces.ts";
import { attribute, childElements, keyOf, nameOfKey, newElement, type XmlElement } from "../../xml/tree.ts";
import type { Messages } from "./messages.ts";
import { headerBlocks, isAddressing, referenceParameters } from "./reply-endpoint.ts";

/** How long a reply's Timestamp is valid. */
const TIMESTAMP_MS = 300_000;

function withAddressing(blocks: XmlElement[], { addressing }: SoapContext, action: string | undefined): XmlElement[] {
  if (!addressing) return blocks;
  const { namespace, messageId } = addressing;
  const isReplyTo = (block: XmlElement) =>
    isAddressing("RelatesTo")(block) && /reply$/i.test(attribute(block, "RelationshipType") ?? "reply");
  const wsa = (name: string, text: string) => newElement({ prefix: "wsa", namespace, name }, [text]);
  return [
    ...(action && !blocks.some(isAddressing("Action")) ? [wsa("Action", action)] : []),
    ...(messageId ? [wsa("RelatesTo", messageId), ...blocks.filter((block) => !isReplyTo(block))] : blocks),
  ];
}

export const isSecurity = ({ namespace, name }: XmlElement): boolean =>
  namespace === WS_SECURITY && name === "Security";

/**
 * An empty Security header. It is not marked mustUnderstand, because a client that adds its own Security header by hand
 * has no handler to process this header in the reply.
 */
export const newSecurity = () => newElement({ prefix: "wsse", namespace: WS_SECURITY, name: "Security" }, []);

export function newTimestamp(id: string): XmlElement {
  const wsu = (name: string, ...children: (XmlElement | string)[]) =>
    newElement({ prefix: "wsu", namespace: WS_UTILITY, name }, children);
  const now = Date.now();
  const [created = "", expires = ""] = [now, now + TIMESTAMP_MS].map((time) => new Date(time).toISOString());
  const timestamp = wsu("Timestamp", wsu("Created", created), wsu("Expires", expires));
  return { ...timestamp, attributes: [{ prefix: "wsu", namespace: WS_UTILITY, name: "Id", value: id }] };
}

/**
 * Adds a fresh Timestamp. Any Timestamp in a saved reply has expired, so it is replaced. A signed Security header is
 * left alone, because the signature may cover its Timestamp.
 */
function withTimestamp(blocks: XmlElement[]): XmlElement[] {
  const security = blocks.find(isSecurity) ?? newSecurity();
  if (childElements(security, "Signature").length > 0) return blocks;
  const children = [newTimestamp("_0"), ...childElements(security).filter(({ name }) => name !== "Timestamp")];
  return [...blocks.filter((block) => block !== security), { ...security, children }];
}

/** The action of a Fault that the contract does not declare. */
export const faultAction = ({ addressing }: SoapContext): string => `${addressing?.namespace}/fault`;

export const asksForHeaders = ({ addressing, hasTimestamp, echoesHeaders }: SoapContext): boolean =>
  Boolean(addressing || hasTimestamp || echoesHeaders);

/**
 * The header blocks that a reply copies from its call: the echoed headers and the reference parameters. WS-Addressing
 * and WS-Security headers are never echoed, because those standards say what a reply must have instead.
 */
export function returnedBlocks(call: Call | undefined, isFault?: boolean): XmlElement[] {
  const sent = call?.soap?.echoesHeaders ? headerBlocks(call) : [];
  const echoed = sent.filter((block) => !isSecurity(block) && !ADDRESSING.includes(block.namespace));
  return [...echoed, ...referenceParameters(call, isFault)];
}

/**
 * Adds the header blocks that WS-Addressing and WS-Security require in a reply. Each block in `returned` is added too,
 * and replaces any block of the same name.
 */
export function forCaller(
  blocks: XmlElement[],
  context: SoapContext,
  action: string | undefined,
  returned: XmlElement[],
): XmlElement[] {
  const others = blocks.filter((block) => !returned.some((each) => keyOf(each) === keyOf(block)));
  // If there is nothing to add, `blocks` itself must be returned. The code that calls this function takes a new array
  // to mean that the headers changed.
  const addressed = withAddressing(returned.length > 0 ? [...others, ...returned] : blocks, context, action);
  return context.hasTimestamp ? withTimestamp(addressed) : addressed;
}

/** The attributes that SOAP defines for every header block. The block's own schema does not declare them. */
const SOAP_ATTRIBUTES = ["mustUnderstand", "actor", "role", "relay"];

export class HeaderWriter {
  constructor(
    readonly messages: Messages,
    /** The headers that the binding declares for the reply. */
    readonly declared: MessagePart[],
    readonly version: SoapVersion,
    readonly optionsFor: (field: string) => WriteOptions,
  ) {}

  /**
   * A sample of each declared header. The `echoed` headers get none, because they are sent only if the call has them.
   */
  samples(echoed: MessagePart[] = []): XmlElement[] {
    const { messages } = this;
    const skipped = echoed.map((part) => keyOf(messages.partElement(part)));
    return this.declared
      .map((part) => messages.partElement(part))
      .filter((element) => !skipped.includes(keyOf(element)))
      .map((element) => toXml(messages.schema, element, undefined, this.optionsFor("")));
  }

  #find(name: string): { element: Element; isDescribed: boolean } {
    const { messages, declared } = this;
    const elements = declared.map((part) => messages.partElement(part));
    const element =
      elements.find((each) => name === each.name || name === keyOf(each)) ??
      elements[declared.findIndex((part) => part.name === name)];
    if (element) return { element, isDescribed: true };
    if (/^\{[^{}]+\}/.test(name)) {
      const isDescribed = Object.hasOwn(messages.schema.model.elements, name);
      return { element: isDescribed ? messages.schema.element(name) : nameOfKey(name), isDescribed };
    }
    const names = elements.map((each) => each.name);
    const remedy = `${didYouMean(name, names)} For any other header, write "{namespace}${name}".`;
    throw new InputError(`The reply declares no SOAP header "${name}".${remedy}`, { value: name });
  }

  #write(
    name: string,
    { element, isDescribed }: { element: Element; isDescribed: boolean },
    data: Json,
    old?: XmlElement,
  ) {
    const schema = isDescribed ? this.messages.schema : NO_SCHEMA;
    const namespace = ENVELOPE[this.version];
    const fields = isObject(data) ? Object.entries(data) : [];
    const isSoapAttribute = ([key]: [string, Json]) => key.startsWith("@") && SOAP_ATTRIBUTES.includes(key.slice(1));
    const attributes = new Map(
      old?.attributes.filter((each) => each.namespace === namespace).map((each) => [each.name, each.value]),
    );
    for (const [key, value] of fields.filter(isSoapAttribute)) {
      const isActor = key === "@actor" || key === "@role";
      const text = typeof value === "boolean" ? String(Number(value)) : String(value);
      attributes.set(isActor ? (this.version === "1.1" ? "actor" : "role") : key.slice(1), text);
    }

    const own = isObject(data) ? Object.fromEntries(fields.filter((field) => !isSoapAttribute(field))) : data;
    const bare = old && { ...old, attributes: old.attributes.filter((each) => each.namespace !== namespace) };
    const base = bare && (isDescribed ? toData(schema, bare, element, { isBase: true }) : baseFrom(bare));
    const block = toXml(schema, element, own, { ...this.optionsFor(`soapHeaders.${name}`), base });
    if (attributes.size === 0) return block;
    return {
      ...block,
      scope: Object.assign(Object.create(block.scope), { soap: namespace }),
      attributes: [
        ...block.attributes,
        ...[...attributes].map(([key, value]) => ({ prefix: "soap", namespace, name: key, value })),
      ],
    };
  }

  /**
   * Merges a reply's `soapHeaders` into the blocks. `samples` are the blocks that edgemock generated, which are written
   * afresh instead of being merged into.
   */
  merge(blocks: XmlElement[], soapHeaders: JsonObject, samples: XmlElement[]): XmlElement[] {
    let merged = blocks;
    for (const [name, data] of Object.entries(soapHeaders)) {
      inField(`soapHeaders.${name}`, () => {
        const found = this.#find(name);
        const old = merged.find((block) => keyOf(block) === keyOf(found.element));
        const base = old && samples.includes(old) ? undefined : old;
        const items = data === null || data === ABSENT ? [] : Array.isArray(data) ? data : [data];
        const written = items.map((item) => this.#write(name, found, item, base));
        merged = old ? merged.flatMap((block) => (block === old ? written : block)) : [...merged, ...written];
      });
    }
    return merged;
  }
}
