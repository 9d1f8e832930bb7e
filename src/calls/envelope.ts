import { InputError, orElse, TooLargeError } from "../core/errors.ts";
import { XmlDocument } from "../xml/document.ts";
import type { SoapVersion } from "../xml/namespaces.ts";
import { ADDRESSING, ENVELOPE, WS_SECURITY } from "../xml/namespaces.ts";
import type { XmlNode } from "../xml/node.ts";
import { childElements, type QName, type XmlElement } from "../xml/tree.ts";
import type { SoapContext } from "./call.ts";
import { readSecurityHeader, type SecurityHeader } from "./security-header.ts";
import type { CallView } from "./view.ts";

/** As much of a SOAP message as routing needs. */
export interface Envelope extends SoapContext {
  /** The Body's first child. */
  payload?: QName;
  /** From `wsa:Action`. */
  action?: string;
  /** The header blocks that are addressed to the mock and marked `mustUnderstand`. */
  mandatoryHeaders: QName[];
  security?: SecurityHeader;
}

export class VersionMismatch extends InputError {}

const OUR_ROLES = /\/(actor\/next|role\/next|role\/ultimateReceiver)$|^$/;

export function versionOf(namespace: string): SoapVersion | undefined {
  return namespace === ENVELOPE["1.1"] ? "1.1" : namespace === ENVELOPE["1.2"] ? "1.2" : undefined;
}

function readHeader(header: XmlNode, envelope: Envelope): void {
  for (const block of header.elements()) {
    const { namespace, name } = block;
    if (ADDRESSING.includes(namespace)) {
      envelope.addressing ??= { namespace };
      if (name === "MessageID") envelope.addressing.messageId = block.text.trim();
      for (const part of name === "ReplyTo" || name === "FaultTo" ? block.elements() : []) {
        if (part.name === "Address" && !/\/anonymous\s*$/.test(part.text)) envelope.addressing.hasReplyAddress = true;
        if (part.name.startsWith("Reference")) envelope.addressing.hasReferences = true;
      }
      if (name === "Action") envelope.action = block.text.trim();
      continue;
    }
    const soapAttributes = block.attributes.filter((attribute) => versionOf(attribute.namespace));
    const attributeValue = (...names: string[]) =>
      soapAttributes.find((each) => names.includes(each.name))?.value.trim() ?? "";
    if (!OUR_ROLES.test(attributeValue("actor", "role"))) continue;
    if (/^(1|true)$/.test(attributeValue("mustUnderstand"))) envelope.mandatoryHeaders.push({ namespace, name });
    if (name === "Security" && namespace === WS_SECURITY)
      envelope.security = readSecurityHeader(block, envelope.security);
  }
}

function readRoot(root: XmlNode): Envelope {
  const { name, namespace } = root;
  if (name !== "Envelope")
    throw new InputError(`The message's root is <${name}>. Wrap it in a SOAP Envelope and Body.`);
  const version = versionOf(namespace);
  if (!version) {
    throw new VersionMismatch(
      `The Envelope's namespace is "${namespace}". Use ${ENVELOPE["1.1"]} or ${ENVELOPE["1.2"]}.`,
    );
  }
  const envelope: Envelope = { version, mandatoryHeaders: [] };
  for (const child of root.elements(2)) {
    if (child.name === "Header") readHeader(child, envelope);
    else if (child.name === "Body") {
      const [payload] = child.elements(1);
      envelope.payload = payload && { namespace: payload.namespace, name: payload.name };
      return envelope;
    }
  }
  throw new InputError("The Envelope has no Body.");
}

function parseEnvelope(view: CallView): Envelope {
  const { body, mediaType } = view.content;
  if (body.length === 0) throw new InputError("The request has no body. POST a SOAP Envelope.");
  try {
    return readRoot(view.document.root);
  } catch (error) {
    if (!(error instanceof TooLargeError)) throw error;
  }
  const head = XmlDocument.parseHead(body, mediaType.parameters.charset);
  try {
    return readRoot(head.root);
  } finally {
    head.dispose();
  }
}

/** Throws an `InputError` that names the cause if the call is not a SOAP message. */
export function readEnvelope(view: CallView): Envelope {
  const envelope = parseEnvelope(view);
  view.security = envelope.security;
  return envelope;
}

/** The Header or Body of a parsed envelope. */
export function sectionOf(envelope: XmlElement, name: "Header" | "Body"): XmlElement | undefined {
  return envelope.name === "Envelope" ? childElements(envelope, name)[0] : undefined;
}

/** The Header or Body of a call or reply. Undefined if the section is missing or the message cannot be parsed. */
export const readSection = (view: CallView, name: "Header" | "Body"): XmlElement | undefined =>
  orElse(() => sectionOf(view.tree, name), undefined);
