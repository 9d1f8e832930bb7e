import type { Json } from "../core/json.ts";

export const MASK = "***";

const SECRET_HEADER = /^(proxy-)?authorization$|^(set-)?cookie$|api-?key|token|secret|password|signature|assertion/i;
const SECRET_NAME = "(?:api_?key|access_token|refresh_token|id_token|token|client_secret|password|passwd)";
const SECRET_PARAMETER = new RegExp(`((?:^|[?&])${SECRET_NAME}=)[^&#\\s]*`, "gi");
const SECRET_ELEMENT =
  /(<(?:[\w.-]{1,40}:)?(?:Password|BinarySecurityToken)(?:\s[^<>]{0,500})?(?<!\/)>)(?:<!\[CDATA\[.{0,2000}?\]\]>|[^<]+)/gis;
const SECRET_MEMBER = /("(?:password|client_secret)"\s*:\s*")(?:[^"\\]|\\.){1,2000}/gi;
const SECRET_KEY = /^(password|client_secret)$/i;

export function maskHeaders(headers: Record<string, string>): Record<string, string> {
  const mask = (name: string, value: string) =>
    /authorization$/i.test(name) ? (/^\w+ /.exec(value)?.[0] ?? "") + MASK : MASK;
  return Object.fromEntries(
    Object.entries(headers).map(([name, value]) => [name, SECRET_HEADER.test(name) ? mask(name, value) : value]),
  );
}

/** Masks a URL's secret parameters, or a body's: form fields, XML password elements and JSON password members. */
export function maskText(text: string): string {
  if (!/passw|secret|token|key/i.test(text)) return text;
  const isXml = text.trimStart().startsWith("<");
  const pattern = isXml ? SECRET_ELEMENT : /^\s*[[{]/.test(text) ? SECRET_MEMBER : SECRET_PARAMETER;
  return text.replace(pattern, `$1${MASK}`);
}

/** `isQuery` says that the data is the URL's parameters, more of which count as secret. */
export function maskData(data: Json, isQuery = false): Json {
  if (typeof data !== "object" || data === null) return data;
  if (Array.isArray(data)) return data.map((item) => maskData(item));
  const isSecret = (key: string) => SECRET_KEY.test(key) || (isQuery && new RegExp(`^${SECRET_NAME}$`, "i").test(key));
  return Object.fromEntries(Object.entries(data).map(([key, value]) => [key, isSecret(key) ? MASK : maskData(value)]));
}
