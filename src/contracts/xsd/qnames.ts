import { own } from "../../core/json.ts";
import { ADDRESSING, ENCODING, WS_SECURITY, WS_UTILITY, XSD, XSI } from "../../xml/namespaces.ts";
import { nameOfKey, type QName, splitName, XML_NAMESPACE } from "../../xml/tree.ts";

/** Well-known prefixes, which apply unless the contract binds them itself. */
const STANDARD_PREFIXES: Record<string, string> = {
  xml: XML_NAMESPACE,
  xs: XSD,
  xsd: XSD,
  xsi: XSI,
  soapenc: ENCODING["1.1"],
  enc: ENCODING["1.2"],
  rpc: "http://www.w3.org/2003/05/soap-rpc",
  wsa: ADDRESSING[0] as string,
  wsse: WS_SECURITY,
  wsse11: "http://docs.oasis-open.org/wss/oasis-wss-wssecurity-secext-1.1.xsd",
  wsu: WS_UTILITY,
  wst: "http://docs.oasis-open.org/ws-sx/ws-trust/200512",
  wsc: "http://docs.oasis-open.org/ws-sx/ws-secureconversation/200512",
  wsrm: "http://docs.oasis-open.org/ws-rx/wsrm/200702",
  ds: "http://www.w3.org/2000/09/xmldsig#",
};

/**
 * Parses a name as a user types it: `{namespace}name`, `prefix:name`, or just `name`, which has no namespace. Returns
 * undefined if the prefix is neither in the contract's `prefixes` nor a standard prefix.
 */
export function readQName(text: string, prefixes: Readonly<Record<string, string>> = {}): QName | undefined {
  if (/^\{[^{}]*\}/.test(text)) return nameOfKey(text);
  const [prefix, name] = splitName(text);
  const namespace = prefix ? (own(prefixes, prefix) ?? own(STANDARD_PREFIXES, prefix)) : "";
  return namespace === undefined ? undefined : { namespace, name };
}
