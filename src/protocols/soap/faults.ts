// SOAP Faults in a form that does not depend on the SOAP version. A fault is read from what a user typed or from XML,
// and can be written in either version.
import { versionOf } from "../../calls/envelope.ts";
import { readQName } from "../../contracts/xsd/qnames.ts";
import { ADDRESSING, ENVELOPE, type SoapVersion, WS_SECURITY } from "../../xml/namespaces.ts";
import {
  childElements,
  newElement,
  type QName,
  resolveQName,
  splitName,
  textOf,
  XML_NAMESPACE,
  type XmlElement,
} from "../../xml/tree.ts";

/** A fault code. It is written with `prefix`, unless that prefix is empty or is the envelope's. */
type Code = QName & { prefix: string };

export interface SoapFault {
  /** The code, followed by its subcodes from the outermost to the innermost. */
  codes: Code[];
  message: string;
  actor?: string;
  detail: (XmlElement | string)[];
}

/** The codes that SOAP defines, with their names in 1.1 and 1.2. */
const STANDARD: Record<SoapVersion, string>[] = [
  { "1.1": "Client", "1.2": "Sender" },
  { "1.1": "Server", "1.2": "Receiver" },
  { "1.1": "VersionMismatch", "1.2": "VersionMismatch" },
  { "1.1": "MustUnderstand", "1.2": "MustUnderstand" },
  { "1.1": "Client.DataEncodingUnknown", "1.2": "DataEncodingUnknown" },
];
/** Limits how deeply subcodes nest, because a template can turn any text into a code. */
const MOST_CODES = 20;
const ENVELOPE_PREFIX = /^(soap\w*|env|s|SOAP-ENV)$/i;

const standardNamed = (name: string) =>
  STANDARD.find((names) => Object.values(names).some((each) => each.toLowerCase() === name.toLowerCase()));

const firstSegment = (name: string) => name.split(".")[0] ?? "";
const isStandard = ({ namespace, name }: QName) =>
  (namespace === "" || versionOf(namespace) !== undefined) && standardNamed(firstSegment(name)) !== undefined;

function readCode(text: string, prefixes: Record<string, string> | undefined): Code {
  const [prefix, local] = text.startsWith("{") ? ["", text] : splitName(text);
  // WSDLs bind the prefixes `soap` and `s` to other namespaces. In a fault code, though, people mean the envelope's.
  const isEnvelope = ENVELOPE_PREFIX.test(prefix) && (prefix !== "s" || standardNamed(firstSegment(local)));
  const isPrefix = /^(?!xml)[A-Za-z_][\w.-]*$/i.test(prefix);
  const { namespace, name } = isEnvelope
    ? { namespace: ENVELOPE["1.1"], name: local }
    : prefix && !isPrefix
      ? { namespace: "", name: text }
      : (readQName(text, prefixes) ?? { namespace: `urn:edgemock:${prefix}`, name: local });
  return { namespace, name: name.replace(/[^\p{L}\d._-]/gu, "_"), prefix };
}

/**
 * Parses a code as a user types it. After a standard SOAP code, each dot starts a subcode, as in
 * `Sender.wsse:InvalidSecurity`. After any other code, a dot starts a subcode only if a prefix or a `{namespace}`
 * follows, because a name may contain dots.
 */
export function readCodes(text: string, prefixes: Record<string, string> | undefined): Code[] {
  const pieces = text.trim().match(/(?:\{[^{}]*\}|[^.])+/g) ?? ["Server"];
  const startsAsStandard = isStandard(readCode(pieces[0] as string, prefixes));
  const names: string[] = [];
  for (const piece of pieces) {
    const startsName = names.length === 0 || startsAsStandard || /^\{|:/.test(piece);
    names.push(startsName && names.length < MOST_CODES ? piece : `${names.pop()}.${piece}`);
  }
  return names.map((name) => readCode(name, prefixes));
}

/** Reads a Fault element of either version. */
export function readFault(fault: XmlElement): SoapFault {
  const child = (parent: XmlElement | undefined, name: string) => parent && childElements(parent, name)[0];
  const text = (node: XmlElement | undefined) => node && textOf(node).trim();
  const values = childElements(fault, "faultcode");
  for (let code = child(fault, "Code"); code; code = child(code, "Subcode"))
    values.push(...childElements(code, "Value"));
  const codes = values.map((node) => {
    const [prefix, name] = splitName(text(node) ?? "");
    return { prefix, ...(resolveQName(node, textOf(node)) ?? readCode(text(node) ?? "", undefined)), name };
  });
  return {
    codes,
    message: text(child(fault, "faultstring") ?? child(child(fault, "Reason"), "Text")) ?? "",
    actor: text(child(fault, "faultactor") ?? child(fault, "Role")),
    detail: (child(fault, "detail") ?? child(fault, "Detail"))?.children ?? [],
  };
}

/** The standard SOAP code that a fault falls under, and the subcodes below that code. */
function classify([first, ...rest]: Code[]): { names: Record<SoapVersion, string>; subcodes: Code[] } {
  if (first && isStandard(first)) {
    const [head = "", ...dotted] = first.name.split(".");
    const subcodes = [...dotted.map((name) => ({ namespace: "", prefix: "", name })), ...rest];
    return { names: standardNamed(head) as Record<SoapVersion, string>, subcodes };
  }
  // The WS-Security and WS-Addressing specifications blame their faults on the sender.
  const blamesSender = first && (first.namespace === WS_SECURITY || ADDRESSING.includes(first.namespace));
  const names = standardNamed(blamesSender ? "Sender" : "Receiver") as Record<SoapVersion, string>;
  return { names, subcodes: first ? [first, ...rest] : [] };
}

/** 500, or 400 for a SOAP 1.2 Sender fault. */
export const faultStatus = (version: SoapVersion, { codes }: SoapFault): number =>
  version === "1.2" && classify(codes).names[version] === "Sender" ? 400 : 500;

export function faultElement(version: SoapVersion, { codes, message, actor, detail }: SoapFault): XmlElement {
  const inEnvelope = { prefix: "soap", namespace: ENVELOPE[version] };
  const soap = (name: string, ...children: (XmlElement | string)[]) => newElement({ ...inEnvelope, name }, children);
  const plain = (name: string, ...children: (XmlElement | string)[]) =>
    newElement({ prefix: "", namespace: "", name }, children);
  const withCode = (holder: XmlElement, code: Code): XmlElement => {
    const isOwnPrefix = code.prefix !== "" && code.prefix !== inEnvelope.prefix;
    const { prefix, namespace } = versionOf(code.namespace)
      ? inEnvelope
      : { prefix: isOwnPrefix ? code.prefix : "code", namespace: code.namespace };
    if (!namespace) return { ...holder, children: [code.name] };
    const scope = Object.assign(Object.create(holder.scope), { [prefix]: namespace });
    return { ...holder, scope, children: [`${prefix}:${code.name}`] };
  };
  const { names, subcodes } = classify(codes);
  const actors = actor === undefined ? [] : [actor];

  if (version === "1.1") {
    // SOAP 1.1 has no subcodes. The specifications that define subcodes say to send the subcode as the code in 1.1.
    const dotted = { ...inEnvelope, name: [names[version], ...subcodes.map(({ name }) => name)].join(".") };
    const code = codes[0] && !isStandard(codes[0]) ? codes[0] : (subcodes.find(({ namespace }) => namespace) ?? dotted);
    return soap(
      "Fault",
      withCode(plain("faultcode"), code),
      plain("faultstring", message),
      ...actors.map((each) => plain("faultactor", each)),
      ...(detail.length > 0 ? [plain("detail", ...detail)] : []),
    );
  }
  const nested = ([code, ...inner]: Code[]): XmlElement[] =>
    code ? [soap("Subcode", withCode(soap("Value"), code), ...nested(inner))] : [];
  const language = { prefix: "xml", namespace: XML_NAMESPACE, name: "lang", value: "en" };
  return soap(
    "Fault",
    soap("Code", soap("Value", `soap:${names[version]}`), ...nested(subcodes)),
    soap("Reason", { ...soap("Text", message), attributes: [language] }),
    ...actors.map((each) => soap("Role", each)),
    ...(detail.length > 0 ? [soap("Detail", ...detail)] : []),
  );
}
