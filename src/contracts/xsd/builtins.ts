export type Family = "text" | "boolean" | "integer" | "decimal" | "float" | "binary" | "other";

const of = (family: Family, sample: string, ...names: string[]) =>
  names.map((name) => [name, { family, sample }] as const);

/** XML Schema's built-in simple types. If `sample` is empty, a sample is chosen from the field's name. */
export const BUILTINS: ReadonlyMap<string, { family: Family; sample: string }> = new Map([
  ...of("text", "", "string", "normalizedString", "token", "anySimpleType"),
  ...of("boolean", "", "boolean"),
  ...of("integer", "", "integer", "long", "int", "short", "nonNegativeInteger"),
  ...of("integer", "", "unsignedLong", "unsignedInt", "unsignedShort"),
  ...of("integer", "1", "byte", "unsignedByte", "positiveInteger"),
  ...of("integer", "-1", "negativeInteger", "nonPositiveInteger"),
  ...of("decimal", "", "decimal"),
  ...of("float", "", "float", "double"),
  ...of("binary", "c2FtcGxl", "base64Binary"),
  ...of("binary", "CAFE", "hexBinary"),
  ...of("other", "sample", "Name", "NCName", "NMTOKEN", "NMTOKENS", "QName", "NOTATION", "ENTITY", "ENTITIES"),
  ...of("other", "id1", "ID", "IDREF", "IDREFS"),
  ...of("other", "en", "language"),
  ...of("other", "https://example.com/resource", "anyURI"),
  ...of("other", "2025-01-15T09:30:00Z", "dateTime"),
  ...of("other", "2025-01-15", "date"),
  ...of("other", "09:30:00", "time"),
  ...of("other", "P1D", "duration"),
  ...of("other", "2025", "gYear"),
  ...of("other", "2025-01", "gYearMonth"),
  ...of("other", "--01", "gMonth"),
  ...of("other", "--01-15", "gMonthDay"),
  ...of("other", "---15", "gDay"),
]);

/** Maps type names from the drafts of XML Schema and from SOAP encoding to their standard names. */
export const RENAMED: ReadonlyMap<string, string> = new Map([
  ["base64", "base64Binary"],
  ["binary", "base64Binary"],
  ["timeInstant", "dateTime"],
  ["uriReference", "anyURI"],
  ["ur-type", "anyType"],
]);
