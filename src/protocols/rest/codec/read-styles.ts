import type { Encoding } from "../../../contracts/openapi/read-encoding.ts";
import { TooLargeError } from "../../../core/errors.ts";
import { decodeSegment } from "../../../core/text.ts";
import { either, nest, oneOrMany, type Pair, pairValue, textOrJson, toFields, type Wire } from "./wire.ts";

/** The readings of more values than this would not fit in a Worker's memory. */
const MOST_VALUES = 50_000;

function split(text: string, separator: string): string[] {
  const pieces = text.split(separator, MOST_VALUES + 1);
  if (pieces.length > MOST_VALUES) throw new TooLargeError(`A form or list has more than ${MOST_VALUES} values.`);
  return pieces;
}

/** Decodes text by the rules of a form: `+` is a space, and a malformed escape is left as it is. */
export const decodeForm = (raw: string): string =>
  /[%+]/.test(raw) ? (new URLSearchParams(`_=${raw.replaceAll("&", "%26")}`).get("_") ?? "") : raw;

/** Splits `name=value` at the first `=`. */
export function halves(text: string): [string, string] {
  const at = text.indexOf("=");
  return at < 0 ? [text, ""] : [text.slice(0, at), text.slice(at + 1)];
}

export function formPairs(text: string): Pair[] {
  const pieces = split(text, "&").filter(Boolean).map(halves);
  return pieces.map(([name, raw]) => ({ name: decodeForm(name), text: decodeForm(raw), raw }));
}

function item(text: string, [separator, ...inner]: string[] = []): Wire {
  return separator === undefined
    ? textOrJson(text)
    : { items: split(text, separator).map((each) => item(each, inner)) };
}

/**
 * Reads the pieces of a list as an array, and if possible also as an object. An object is written `a,1,b,2`, or
 * `a=1,b=2` if it is exploded.
 */
export function listReadings(pieces: string[], { separator, innerSeparators }: Encoding): Wire[] {
  const items = { items: pieces.map((piece) => item(piece, innerSeparators)) };
  const isExploded = separator === undefined;
  if (isExploded ? !pieces.every((piece) => piece.includes("=")) : pieces.length % 2 === 1) return [items];
  const entries = isExploded
    ? pieces.map(halves)
    : pieces.flatMap((name, index) => (index % 2 ? [] : [[name, pieces[index + 1]]]));
  const pairs = entries.map(([name = "", text = ""]) => ({ name, text }));
  return [items, { fields: toFields(pairs, []) }];
}

/**
 * The ways to split values into items. By the specification, an encoded separator such as `%2C` is part of an item.
 * Many clients encode real separators too, so both splits may be returned.
 */
function splits(values: Omit<Pair, "name">[], separator: string, decode: (raw: string) => string): string[][] {
  const all = split(values.map(({ text }) => text).join(separator), separator);
  const bare = values.flatMap(({ text, raw }) => raw?.split(separator).map(decode) ?? text.split(separator));
  const canTellApart = separator === "," || values.some(({ raw }) => raw?.includes(separator));
  return bare.length === all.length || !canTellApart ? [all] : [all, bare];
}

/** The readings of one field. `pairs` have either the field's name, or a name nested below it, such as `name[x]`. */
export function pairReadings(name: string, encoding: Encoding, pairs: Pair[]): Wire[] {
  const exact = pairs.filter((pair) => pair.name === name);
  const nested = exact.length < pairs.length ? [nest(name, pairs)] : [];
  if (exact.length === 0) return nested;
  // If the plain name was sent too, a nested name may belong to another field, so both readings are kept. With the
  // style `deepObject`, names in brackets always belong to this field.
  if (encoding.style === "deepObject" && pairs.some((pair) => pair.name[name.length] === "[")) return nested;
  return [...nested, ...plainReadings(encoding, exact)];
}

function plainReadings(encoding: Encoding, exact: Pair[]): Wire[] {
  const { separator, contentType, innerSeparators } = encoding;
  if (contentType?.includes("json") && !exact.some(({ part }) => part?.filename !== undefined))
    return [oneOrMany(exact.map(({ text }) => either({ json: text }, text)))];
  if (separator === undefined || exact.some(({ part }) => part?.filename !== undefined))
    return [oneOrMany(exact.map((pair) => (innerSeparators ? item(pair.text, innerSeparators) : pairValue(pair))))];
  const lists = splits(exact, separator, decodeForm).flatMap((pieces) => listReadings(pieces, encoding));
  return [...(exact.length === 1 ? exact.map(pairValue) : []), ...lists];
}

/** The readings of a path parameter. Undefined if the text lacks the `.` or `;name=` that its style begins with. */
export function pathReadings(name: string, encoding: Encoding, text: string, raw?: string): Wire[] | undefined {
  const { style, separator } = encoding;
  const lists = (value: Omit<Pair, "name">, by: string) =>
    splits([value], by, decodeSegment).flatMap((pieces) => listReadings(pieces, encoding));
  if (style !== "label" && style !== "matrix") return [textOrJson(text), ...lists({ text, raw }, separator ?? ",")];
  const mark = style === "label" ? "." : ";";
  if (!text.startsWith(mark)) return undefined;
  const rest = { text: text.slice(1), raw: raw?.replace(/^(%..|.)/, "") };
  // OpenAPI 3.0.3 shows dots between a label's items even where it is not exploded.
  if (style === "label") return [rest.text, ...(separator ? lists(rest, ",") : []), ...lists(rest, ".")];

  const bare = rest.raw?.split(";").map((piece) => {
    const [key, value] = halves(piece);
    return { name: decodeSegment(key), text: decodeSegment(value), raw: value.replaceAll("+", "%2B") };
  });
  const decoded = rest.text.split(";").map((piece) => ({ name: halves(piece)[0], text: halves(piece)[1] }));
  const readings = [...(bare ? [bare] : []), decoded].flatMap((pairs: Pair[]) => [
    ...(pairs.every((pair) => pair.name === name) ? pairReadings(name, encoding, pairs) : []),
    ...(separator === undefined ? [{ fields: toFields(pairs, []) }] : []),
  ]);
  return readings.length > 0 ? readings : undefined;
}

/**
 * The readings of a header. HTTP allows spaces around a list's commas, and quotes around its items. Some clients also
 * percent-encode the value.
 */
export function headerReadings(encoding: Encoding, text: string): Wire[] {
  const separator = encoding.separator ?? ",";
  const plain = text.split(separator).map((piece) => piece.trim());
  const lists = [plain];
  if (text.includes("%")) lists.push(plain.map(decodeSegment));
  if (separator === "," && text.includes('"')) {
    const pieces = text.match(/(?:"[^"]*"|[^,])+/g) ?? [];
    lists.push(pieces.map((piece) => piece.trim().replace(/^"(.*)"$/, "$1")));
  }
  const wholes = [...new Set([text, decodeSegment(text)])].map(textOrJson);
  return [...wholes, ...lists.flatMap((pieces) => listReadings(pieces, encoding))];
}
