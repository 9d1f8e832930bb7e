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

/** Decodes as a form does, so that `+` is a space and a malformed escape stays. */
export const decodeForm = (raw: string): string =>
  /[%+]/.test(raw) ? (new URLSearchParams(`_=${raw.replaceAll("&", "%26")}`).get("_") ?? "") : raw;

/** `name=value` as its two halves. */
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

/** A list's pieces as an array, and as an object: `a,1,b,2`, or `a=1,b=2` where it is exploded. */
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

/** An encoded separator may be part of an item, as the specification has it, or a separator, as many clients send it. */
function splits(values: Omit<Pair, "name">[], separator: string, decode: (raw: string) => string): string[][] {
  const all = split(values.map(({ text }) => text).join(separator), separator);
  const bare = values.flatMap(({ text, raw }) => raw?.split(separator).map(decode) ?? text.split(separator));
  const isTold = separator === "," || values.some(({ raw }) => raw?.includes(separator));
  return bare.length === all.length || !isTold ? [all] : [all, bare];
}

/** The readings of the pairs that have a field's name, or a name nested below it. */
export function pairReadings(name: string, encoding: Encoding, pairs: Pair[]): Wire[] {
  const exact = pairs.filter((pair) => pair.name === name);
  const nested = exact.length < pairs.length ? [nest(name, pairs)] : [];
  if (exact.length === 0) return nested;
  // Beside the plain name, a longer one may be another field's, unless the style is one of brackets.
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

/** Undefined where the text lacks the `.` or `;name=` that its style begins with. */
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

/** HTTP allows spaces around a list's commas and quotes around its items. Some clients percent-encode, too. */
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
