import type { Encoding } from "../../../contracts/openapi/read-encoding.ts";
import { fromUtf8, toUtf8 } from "../../../core/bytes.ts";
import { writeExactJson } from "../../../core/exact-json.ts";
import { asText, hasMembers, isObject, type Json, own } from "../../../core/json.ts";

type Escape = (text: string) => string;

/** The round trip through UTF-8 replaces any lone surrogate, on which `encodeURIComponent` would throw. */
export const percentEncode: Escape = (text) => encodeURIComponent(fromUtf8(toUtf8(text)));

const textOf = (value: Json) => (value === null ? "" : asText(value));

function itemText(value: Json, [separator, ...inner]: string[] = []): string {
  return separator && Array.isArray(value) ? value.map((each) => itemText(each, inner)).join(separator) : textOf(value);
}

/**
 * The encoded pieces of a list. An array gives its items. An object gives its names and values in turn, or `name=value`
 * pieces if it is exploded.
 */
function pieces({ separator, innerSeparators }: Encoding, value: Json, encode: Escape): string[] {
  if (!isObject(value))
    return (Array.isArray(value) ? value : [value]).map((each) => encode(itemText(each, innerSeparators)));
  const fields = Object.entries(value).map(([name, each]) => [encode(name), encode(textOf(each))]);
  return separator === undefined ? fields.map((field) => field.join("=")) : fields.flat();
}

const joined = (list: string[], separator: string, encode: Escape) =>
  list.join(separator === "," ? separator : encode(separator));

export const contentText = ({ contentType }: Encoding, value: Json): string =>
  contentType?.includes("json") ? writeExactJson(value) : textOf(value);

function bracketed(name: string, value: Json): [string, string][] {
  const entries = hasMembers(value) ? Object.entries(value) : [];
  if (entries.length === 0) return [[name, hasMembers(value) ? "" : textOf(value)]];
  return entries.flatMap(([key, each]) => bracketed(`${name}[${key}]`, each));
}

/**
 * Writes a value as name-value pairs, passing each name and value through `encode`. An empty array or object is written
 * as an empty value.
 */
export function writePairs(name: string, encoding: Encoding, value: Json, encode: Escape): [string, string][] {
  const { style, separator, contentType, innerSeparators } = encoding;
  const encoded = (pairs: [string, string][]) =>
    pairs.map(([key, text]): [string, string] => [encode(key), encode(text)]);
  const repeated = (key: string, each: Json): [string, string][] => {
    const items = Array.isArray(each) ? each : [each];
    return items.length > 0 ? items.map((item) => [key, itemText(item, innerSeparators)]) : [[key, ""]];
  };
  if (contentType?.includes("json")) return encoded([[name, contentText(encoding, value)]]);
  if (style === "deepObject") return encoded(bracketed(name, value));
  if (separator !== undefined) return [[encode(name), joined(pieces(encoding, value, encode), separator, encode)]];
  if (!style || !isObject(value)) return encoded(repeated(name, value));
  const fields = Object.entries(value).flatMap(([key, each]) => repeated(key, each));
  return encoded(fields.length > 0 ? fields : [[name, ""]]);
}

export const joinPairs = (pairs: [string, string][], by: string): string =>
  pairs.map((pair) => pair.join("=")).join(by);

export function writeForm(encodings: Record<string, Encoding> = {}, value: Json): string {
  const fields = Object.entries(isObject(value) ? value : { value });
  return joinPairs(
    fields.flatMap(([name, each]) => writePairs(name, own(encodings, name) ?? {}, each, percentEncode)),
    "&",
  );
}

export function writePathValue(name: string, encoding: Encoding, value: Json): string {
  const { style, separator, contentType } = encoding;
  if (contentType) return percentEncode(contentText(encoding, value));
  if (style === "matrix") return `;${joinPairs(writePairs(name, encoding, value, percentEncode), ";")}`;
  if (style !== "label") return joined(pieces(encoding, value, percentEncode), separator ?? ",", percentEncode);
  const isDotted = separator === undefined && hasMembers(value);
  const list = pieces(encoding, value, percentEncode).map((piece) => (isDotted ? piece.replaceAll(".", "%2E") : piece));
  return `.${list.join(separator ?? ".")}`;
}

/** Percent-encodes only what a header cannot hold, and a comma within a list's item. */
export function writeHeaderValue(encoding: Encoding, value: Json): string {
  const isList = hasMembers(value) && !encoding.contentType;
  const encode: Escape = (text) => {
    const isSafe = /^[ -~]*$/.test(text) && text === text.trim() && !(isList && /[,%]/.test(text));
    return isSafe ? text : percentEncode(text);
  };
  if (encoding.contentType) return encode(contentText(encoding, value));
  return pieces(encoding, value, encode).join(encoding.separator ?? ",");
}

/** With the style `cookie`, text is percent-encoded only if a cookie cannot hold it as it is. */
export function writeCookies(name: string, encoding: Encoding, value: Json): string {
  const isPlain = (text: string) => encoding.style === "cookie" && /^[!-~]*$/.test(text) && !/[;,"%]/.test(text);
  const encode: Escape = (text) => (isPlain(text) ? text : percentEncode(text));
  return joinPairs(writePairs(name, encoding, value, encode), "; ");
}
