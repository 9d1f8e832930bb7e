// A Fault apart from its SOAP version: read from what a user typed or from XML, and written in either version.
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

/** `prefix` is the one to write it with, where that is free. */
type Code = QName & { prefix: string };

export interface SoapFault {
  /** The code, and then each subcode within the one before. */
  codes: Code[];
  message: string;
  actor?: string;
  detail: (XmlElement | string)[];
}

/** Each code of SOAP's own, by its names in 1.1 and 1.2. */
const STANDARD: Record<SoapVersion, string>[] = [
  { "1.1": "Client", "1.2": "Sender" },
  { "1.1": "Server", "1.2": "Receiver" },
  { "1.1": "VersionMismatch", "1.2": "VersionMismatch" },
  { "1.1": "MustUnderstand", "1.2": "MustUnderstand" },
  { "1.1": "Client.DataEncodingUnknown", "1.2": "DataEncodingUnknown" },
];
/** Subcodes nest, and a template may make a code of any text. */
const MOST_CODES = 20;
const ENVELOPE_PREFIX = /^(soap\w*|env|s|SOAP-ENV)$/i;

const standardNamed = (name: string) =>
  STANDARD.find((names) => Object.values(names).some((each) => each.toLowerCase() === name.toLowerCase()));

const firstSegment = (name: string) => name.split(".")[0] ?? "";
const isStandard = ({ namespace, name }: QName) =>
  (namespace === "" || versionOf(namespace) !== undefined) && standardNamed(firstSegment(name)) !== undefined;

function readCode(text: string, prefixes: Record<string, string> | undefined): Code {
  const [prefix, local] = text.startsWith("{") ? ["", text] : splitName(text);
  // WSDLs bind `soap` and `s` to other things, but in a fault's code people mean the envelope by them.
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
 * A code as a user types it. Dots lead from a code of SOAP's own to its subcodes, as in `Sender.wsse:InvalidSecurity`.
 * After any other code only a dot before a prefix or a namespace does, since a name may have dots of its own.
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

/** The code of SOAP's own that a fault falls under, and the subcodes below that. */
function classify([first, ...rest]: Code[]): { names: Record<SoapVersion, string>; subcodes: Code[] } {
  if (first && isStandard(first)) {
    const [head = "", ...dotted] = first.name.split(".");
    const subcodes = [...dotted.map((name) => ({ namespace: "", prefix: "", name })), ...rest];
    return { names: standardNamed(head) as Record<SoapVersion, string>, subcodes };
  }
  // The specifications of these two put their faults down to the sender.
  const isSenders = first && (first.namespace === WS_SECURITY || ADDRESSING.includes(first.namespace));
  const names = standardNamed(isSenders ? "Sender" : "Receiver") as Record<SoapVersion, string>;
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
  const holding = (holder: XmlElement, code: Code): XmlElement => {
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
    // SOAP 1.1 has one code. The specifications that define subcodes have it be the subcode there.
    const dotted = { ...inEnvelope, name: [names[version], ...subcodes.map(({ name }) => name)].join(".") };
    const code = codes[0] && !isStandard(codes[0]) ? codes[0] : (subcodes.find(({ namespace }) => namespace) ?? dotted);
    return soap(
      "Fault",
      holding(plain("faultcode"), code),
      plain("faultstring", message),
      ...actors.map((each) => plain("faultactor", each)),
      ...(detail.length > 0 ? [plain("detail", ...detail)] : []),
    );
  }
  const nested = ([code, ...inner]: Code[]): XmlElement[] =>
    code ? [soap("Subcode", holding(soap("Value"), code), ...nested(inner))] : [];
  const language = { prefix: "xml", namespace: XML_NAMESPACE, name: "lang", value: "en" };
  return soap(
    "Fault",
    soap("Code", soap("Value", `soap:${names[version]}`), ...nested(subcodes)),
    soap("Reason", { ...soap("Text", message), attributes: [language] }),
    ...actors.map((each) => soap("Role", each)),
    ...(detail.length > 0 ? [soap("Detail", ...detail)] : []),
  );
}
