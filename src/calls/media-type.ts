export interface MediaType {
  /** In lower case, without parameters. "" when the header is absent. */
  type: string;
  /** Names are in lower case; values are unquoted. */
  parameters: Record<string, string | undefined>;
}

const PARAMETER = /;\s*([^\s;=]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^;]*))/g;

/**
 * Parses Content-Type or Content-Disposition. The parser is lenient, because SOAP clients do not quote the URIs in
 * `action` and `type`.
 */
export function parseMediaType(header = ""): MediaType {
  const end = header.indexOf(";");
  const parameters: MediaType["parameters"] = Object.create(null);
  if (end < 0) return { type: header.trim().toLowerCase(), parameters };
  for (const [, name = "", quoted, bare = ""] of header.matchAll(PARAMETER)) {
    parameters[name.toLowerCase()] = quoted?.replace(/\\(.)/g, "$1") ?? bare.trim();
  }
  return { type: header.slice(0, end).trim().toLowerCase(), parameters };
}

export const isXmlType = (type: string): boolean => /[/+]xml$/.test(type);
export const isJsonType = (type: string): boolean => /[/+]json$/.test(type);
