export const XSD = "http://www.w3.org/2001/XMLSchema";
export const XSI = "http://www.w3.org/2001/XMLSchema-instance";
export const WSDL = "http://schemas.xmlsoap.org/wsdl/";
export const XOP = "http://www.w3.org/2004/08/xop/include";

export const WS_SECURITY = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd";
export const WS_UTILITY = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-utility-1.0.xsd";

export type SoapVersion = "1.1" | "1.2";

export const ENVELOPE = {
  "1.1": "http://schemas.xmlsoap.org/soap/envelope/",
  "1.2": "http://www.w3.org/2003/05/soap-envelope",
} as const;

export const ENCODING = {
  "1.1": "http://schemas.xmlsoap.org/soap/encoding/",
  "1.2": "http://www.w3.org/2003/05/soap-encoding",
} as const;

export const ADDRESSING = ["http://www.w3.org/2005/08/addressing", "http://schemas.xmlsoap.org/ws/2004/08/addressing"];

export const isEncoding = (namespace: string): boolean =>
  namespace === ENCODING["1.1"] || namespace === ENCODING["1.2"];

/** Also accepts the namespaces of XML Schema's drafts, which old toolkits still use. */
export const isXsd = (namespace: string): boolean =>
  namespace === XSD ||
  namespace === "http://www.w3.org/1999/XMLSchema" ||
  namespace === "http://www.w3.org/2000/10/XMLSchema";
