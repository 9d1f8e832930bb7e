// Signs envelopes as WS-Security's X.509 token profile says.
import { sha256 } from "@noble/hashes/sha2.js";
import { sectionOf, versionOf } from "../../calls/envelope.ts";
import type { HttpReply } from "../../calls/reply.ts";
import { type CallView, withReplyView } from "../../calls/view.ts";
import { toBase64 } from "../../core/bytes.ts";
import { unlessMalformed } from "../../core/errors.ts";
import type { SigningKeyPair } from "../../files/key-pair.ts";
import { canonicalXml } from "../../xml/canonical.ts";
import { ADDRESSING, WS_SECURITY, WS_UTILITY } from "../../xml/namespaces.ts";
import { attribute, childElements, newElement, withAttributes, type XmlElement } from "../../xml/tree.ts";
import { draftOf, finished } from "../draft.ts";
import { inlineAttachments } from "./messages.ts";
import { isSecurity, newSecurity, newTimestamp } from "./reply-headers.ts";
import { rewriteEnvelope } from "./write-envelope.ts";

const SIGNATURE = "http://www.w3.org/2000/09/xmldsig#";
const EXCLUSIVE_C14N = { Algorithm: "http://www.w3.org/2001/10/xml-exc-c14n#" };
const RSA_SHA256 = { Algorithm: "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256" };
const SHA256 = { Algorithm: "http://www.w3.org/2001/04/xmlenc#sha256" };
const PROFILES = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss";
const X509 = { ValueType: `${PROFILES}-x509-token-profile-1.0#X509v3` };
const BASE64 = { EncodingType: `${PROFILES}-soap-message-security-1.0#Base64Binary` };
const ALGORITHM = { name: "RSASSA-PKCS1-v1_5", hash: "SHA-256" };

const elementsOf =
  (prefix: string, namespace: string) =>
  (name: string, attributes: Record<string, string> = {}, ...children: (XmlElement | string)[]) =>
    withAttributes(newElement({ prefix, namespace, name }, children), attributes);
const [ds, wsse] = [elementsOf("ds", SIGNATURE), elementsOf("wsse", WS_SECURITY)];

const idOf = (element: XmlElement) => attribute(element, "Id", WS_UTILITY);

/** Gives an element a `wsu:Id`, so that a signature can refer to it. An existing id is kept. */
function withId(element: XmlElement, id: string): XmlElement {
  if (idOf(element) !== undefined) return element;
  let prefix = "wsu";
  while ((element.scope[prefix] ?? WS_UTILITY) !== WS_UTILITY) prefix += "_";
  return {
    ...element,
    scope: Object.assign(Object.create(element.scope), { [prefix]: WS_UTILITY }),
    attributes: [...element.attributes, { prefix, namespace: WS_UTILITY, name: "Id", value: `edgemock-${id}` }],
  };
}

/** A receiver inlines MTOM attachments before it verifies a signature, so the digest covers the inlined form. */
function referenceTo(element: XmlElement, view: CallView): XmlElement {
  const digest = toBase64(sha256(canonicalXml(inlineAttachments(element, view))));
  const transforms = ds("Transforms", {}, ds("Transform", EXCLUSIVE_C14N));
  return ds(
    "Reference",
    { URI: `#${idOf(element)}` },
    transforms,
    ds("DigestMethod", SHA256),
    ds("DigestValue", {}, digest),
  );
}

/**
 * Gives ids to the parts of an envelope that will be signed, and builds the SignedInfo that covers them. Undefined if
 * the message is not an envelope.
 */
function prepare(view: CallView) {
  const root = view.call.body.length > 0 ? unlessMalformed(() => view.tree, undefined) : undefined;
  const given = root && versionOf(root.namespace) && sectionOf(root, "Body");
  if (!root || !given) return undefined;
  const header = sectionOf(root, "Header");
  const isAddressing = ({ namespace }: XmlElement) => ADDRESSING.includes(namespace);
  const blocks = (header ? childElements(header) : []).map((block, index) =>
    isAddressing(block) ? withId(block, `header-${index}`) : block,
  );
  const [body, timestamp] = [withId(given, "body"), newTimestamp("edgemock-timestamp")];
  const references = [body, timestamp, ...blocks.filter(isAddressing)].map((element) => referenceTo(element, view));
  const signedInfo = ds(
    "SignedInfo",
    {},
    ds("CanonicalizationMethod", EXCLUSIVE_C14N),
    ds("SignatureMethod", RSA_SHA256),
    ...references,
  );
  return { frame: { root, header, body }, blocks, timestamp, signedInfo };
}

export class Signer {
  #key?: Awaited<ReturnType<typeof crypto.subtle.importKey>>;

  constructor(readonly pair: SigningKeyPair) {}

  /**
   * Signs a reply. A reply that is not a SOAP envelope is returned unchanged. With `isWrong`, the Security header is
   * complete but its signature value does not verify. Throws an `InputError` if the envelope cannot be signed.
   */
  async sign(reply: HttpReply, isWrong: boolean): Promise<HttpReply> {
    const prepared = withReplyView(reply, prepare);
    if (!prepared) return reply;
    const { frame, blocks, timestamp, signedInfo } = prepared;
    this.#key ??= await crypto.subtle.importKey("jwk", { kty: "RSA", ...this.pair.key }, ALGORITHM, false, ["sign"]);
    const signed = canonicalXml(signedInfo);
    const value = await crypto.subtle.sign(
      ALGORITHM,
      this.#key,
      Uint8Array.from(isWrong ? signed.toReversed() : signed),
    );

    const token = withId(wsse("BinarySecurityToken", { ...X509, ...BASE64 }, this.pair.certificate), "certificate");
    const keyInfo = ds(
      "KeyInfo",
      {},
      wsse("SecurityTokenReference", {}, wsse("Reference", { URI: `#${idOf(token)}`, ...X509 })),
    );
    const signature = ds(
      "Signature",
      {},
      signedInfo,
      ds("SignatureValue", {}, toBase64(new Uint8Array(value))),
      keyInfo,
    );
    // Any earlier signature is removed. A recording or an upstream's reply may have been signed by a key that the
    // client is not meant to trust.
    const security = blocks.find(isSecurity) ?? newSecurity();
    const kept = childElements(security).filter(
      ({ name }) => !/^(Timestamp|BinarySecurityToken|Signature)$/.test(name),
    );
    const headers = [
      ...blocks.filter((block) => block !== security),
      { ...security, children: [timestamp, token, ...kept, signature] },
    ];
    const draft = draftOf(reply);
    const type = draft.written.contentType;
    return finished(
      {
        status: reply.status,
        headers: type ? [["Content-Type", type]] : [],
        body: rewriteEnvelope(frame, headers, undefined),
      },
      draft,
    );
  }
}
