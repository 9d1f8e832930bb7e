import type { SoapContext } from "../../calls/call.ts";
import { ENCODING, ENVELOPE, type SoapVersion } from "../../xml/namespaces.ts";
import { type NamespaceScope, ROOT_SCOPE, type XmlElement } from "../../xml/tree.ts";
import { Markup, tag, writeAround, writeElement, XML_DECLARATION } from "../../xml/write.ts";

export const CONTENT_TYPE: Record<SoapVersion, string> = {
  "1.1": "text/xml; charset=utf-8",
  "1.2": "application/soap+xml; charset=utf-8",
};

type Child = XmlElement | Markup;

export interface EnvelopeContent {
  body: Child[];
  headers?: Child[];
  isEncoded?: boolean;
}

/** An envelope from a file, a rule or a recording. Its prefixes and attributes are kept when it is rewritten. */
export interface Frame {
  root: XmlElement;
  header?: XmlElement;
  body: XmlElement;
  /** The Body element as it was typed, with its comments and CDATA. */
  typedBody?: Markup;
}

const written = (children: Child[], outer: NamespaceScope) =>
  children.map((child) => (child instanceof Markup ? child : writeElement(child, outer)));

const scopeOf = (version: SoapVersion): NamespaceScope =>
  Object.assign(Object.create(ROOT_SCOPE), { soap: ENVELOPE[version] });
const ENVELOPE_SCOPES = { "1.1": scopeOf("1.1"), "1.2": scopeOf("1.2") };

export function writeEnvelope({ version }: SoapContext, { body, headers = [], isEncoded }: EnvelopeContent): string {
  // SOAP 1.2 forbids encodingStyle on the Envelope.
  const encodingStyle = isEncoded && version === "1.1" ? ENCODING[version] : undefined;
  const scope = ENVELOPE_SCOPES[version];
  const envelope = tag(
    "soap:Envelope",
    { "xmlns:soap": ENVELOPE[version], "soap:encodingStyle": encodingStyle },
    headers.length > 0 ? tag("soap:Header", {}, written(headers, scope)) : [],
    tag("soap:Body", {}, written(body, scope)),
  );
  return XML_DECLARATION + envelope.xml;
}

/** Writes an existing envelope with new header blocks. If `body` is given, it replaces the content of the Body. */
export function rewriteEnvelope(frame: Frame, headers: XmlElement[], body: Child[] | undefined): string {
  const { root } = frame;
  const header = frame.header ?? { ...root, name: "Header", attributes: [] };
  const sections = [
    ...(headers.length > 0 ? [writeAround(header, root.scope, written(headers, header.scope))] : []),
    body
      ? writeAround(frame.body, root.scope, written(body, frame.body.scope))
      : (frame.typedBody ?? writeElement(frame.body, root.scope)),
  ];
  return XML_DECLARATION + writeAround(root, ROOT_SCOPE, sections).xml;
}
