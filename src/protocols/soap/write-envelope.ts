import type { SoapContext } from "../../calls/call.ts";
import { type Reply, textReply } from "../../calls/reply.ts";
import type { SoapVersion } from "../../xml/namespaces.ts";
import { ENCODING, ENVELOPE } from "../../xml/namespaces.ts";
import { type Markup, tag, XML_DECLARATION } from "../../xml/write.ts";

export const CONTENT_TYPE: Record<SoapVersion, string> = {
  "1.1": "text/xml; charset=utf-8",
  "1.2": "application/soap+xml; charset=utf-8",
};

export interface EnvelopeContent {
  body: Markup[];
  headers?: Markup[];
  /** The `wsa:Action`, written where the caller uses WS-Addressing. */
  action?: string;
  isEncoded?: boolean;
}

export function writeEnvelope({ version, addressing }: SoapContext, content: EnvelopeContent): string {
  const headers = [...(content.headers ?? [])];
  if (addressing) {
    const wsa = { "xmlns:wsa": addressing.namespace };
    if (addressing.messageId) headers.unshift(tag("wsa:RelatesTo", wsa, addressing.messageId));
    if (content.action) headers.unshift(tag("wsa:Action", wsa, content.action));
  }
  // SOAP 1.2 forbids encodingStyle on the Envelope.
  const encodingStyle = content.isEncoded && version === "1.1" ? ENCODING[version] : undefined;
  const envelope = tag(
    "soap:Envelope",
    { "xmlns:soap": ENVELOPE[version], "soap:encodingStyle": encodingStyle },
    headers.length > 0 ? tag("soap:Header", {}, headers) : [],
    tag("soap:Body", {}, content.body),
  );
  return XML_DECLARATION + envelope.xml;
}

export function envelopeReply(context: SoapContext, content: EnvelopeContent, status = 200): Reply {
  return textReply(status, CONTENT_TYPE[context.version], writeEnvelope(context, content));
}

export interface FaultContent {
  code: string;
  message: string;
  actor?: string;
  detail?: Markup[];
  headers?: Markup[];
}

const CODES_IN_BOTH: [string, string][] = [
  ["Client", "Sender"],
  ["Server", "Receiver"],
  ["VersionMismatch", "VersionMismatch"],
  ["MustUnderstand", "MustUnderstand"],
  ["Client.DataEncodingUnknown", "DataEncodingUnknown"],
];

/** An application's code as a QName whose prefix is declared. */
function applicationCode(code: string): [Record<string, string>, string] {
  const [, prefix, name = code] = /^(?!xml|soap:)([A-Za-z_][\w.-]*):(.+)$/.exec(code) ?? [];
  const local = name.replace(/[^\p{L}\d._-]/gu, "_");
  return prefix ? [{ [`xmlns:${prefix}`]: `urn:edgemock:${prefix}` }, `${prefix}:${local}`] : [{}, local];
}

/** A Fault in the caller's version. Its status is 500, or 400 for a SOAP 1.2 Sender fault. */
export function soapFault(context: SoapContext, { code, message, actor, detail = [], headers }: FaultContent): Reply {
  const [head = "", ...subcodes] = code.replace(/^(soap\w*|env|s|SOAP-ENV):/i, "").split(".");
  const standard = CODES_IN_BOTH.find((names) => names.some((name) => name.toLowerCase() === head.toLowerCase()));
  const optional = (name: string, ...children: (Markup | string)[]) =>
    children.length > 0 ? tag(name, {}, children) : [];
  const actors = actor === undefined ? [] : [actor];
  let fault: Markup;
  if (context.version === "1.1") {
    const [declaration, name] = standard
      ? [{}, ["soap:", standard[0], ...subcodes.map((each) => `.${each}`)].join("")]
      : applicationCode(code);
    fault = tag(
      "soap:Fault",
      declaration,
      tag("faultcode", {}, name),
      tag("faultstring", {}, message),
      optional("faultactor", ...actors),
      optional("detail", ...detail),
    );
  } else {
    const subcode = standard ? subcodes.join(".") : code;
    const [declaration, name] = applicationCode(subcode);
    const value = tag("soap:Value", {}, `soap:${standard?.[1] ?? "Receiver"}`);
    fault = tag(
      "soap:Fault",
      declaration,
      tag("soap:Code", {}, value, subcode ? tag("soap:Subcode", {}, tag("soap:Value", {}, name)) : []),
      tag("soap:Reason", {}, tag("soap:Text", { "xml:lang": "en" }, message)),
      optional("soap:Role", ...actors),
      optional("soap:Detail", ...detail),
    );
  }
  const status = context.version === "1.2" && standard?.[1] === "Sender" ? 400 : 500;
  return envelopeReply(context, { body: [fault], headers, action: `${context.addressing?.namespace}/fault` }, status);
}
