// Finds secret values in a text by the name in front of them. It scans the text and does not parse it, because a body
// may be malformed, truncated, too large to parse, or one format nested in another.
import { escapeRegex } from "../../core/regex.ts";
import type { SecretNames } from "./names.ts";

/** The place of a secret in a text. The value runs from `start` to `end`. */
export interface Span {
  /** Where the text that identifies the secret begins. That is usually the start of its name. */
  from: number;
  start: number;
  end: number;
  /** Set for a JSON value that is not a string. Its mask needs quotes to keep the JSON valid. */
  isBare?: boolean;
}

/** How many characters in front of a name a `Syntax.before` pattern can see. */
export const CONTEXT_LENGTH = 200;

/** One way to write a name with its value, such as `<name>value` or `"name": "value"`. */
interface Syntax {
  /** The patterns for the text before the name, the text between the name and the value, and the value itself. */
  before: RegExp;
  between: RegExp;
  value: RegExp | ((text: string, start: number, name: string) => number);
  isBare?: true;
  isForContainers?: true;
}

const XML_TEXT = /(?:<!\[CDATA\[.*?(?:\]\]>|$)|[^<]+)+/sy;
const JSON_TEXT = /(?:[^"\\]+|\\.)+/sy;
const OPEN_TAG = /(?:\s[^<>]{0,500})?(?<!\/)>/y;
const NAMING = /\b(name|key|id)\s*=\s*["']$/i;

function endOfJson(text: string, start: number): number {
  const tokens = /"(?:[^"\\]+|\\.)*"?|[[\]{}]/gs;
  tokens.lastIndex = start;
  let depth = 0;
  for (const { 0: token, index } of text.matchAll(tokens)) {
    if (token[0] !== '"') depth += token === "[" || token === "{" ? 1 : -1;
    if (depth === 0) return index + 1;
  }
  return text.length;
}

function endOfElement(text: string, start: number, name: string): number {
  const closing = new RegExp(`</${escapeRegex(name)}[\\s>]`, "g");
  closing.lastIndex = start;
  return closing.exec(text)?.index ?? text.length;
}

const PARAMETER: Syntax = { before: /(^|[?&#;,\s"'>])$/, between: /=(?!["'])/y, value: /[^&#\s"<\\]+/y };

const SYNTAXES: Syntax[] = [
  // XML: <password><old>…</old></password>, <token><value>…, <password>…, and the last escaped in other XML.
  { before: /<$/, between: /(?:\s[^<>]{0,500})?(?<!\/)>(?=\s*<[^/!])/y, value: endOfElement, isForContainers: true },
  { before: /<$/, between: /(?:\s[^<>]{0,500})?(?<!\/)>\s*<(?:[\w-]+:)?value>/iy, value: XML_TEXT },
  { before: /<$/, between: OPEN_TAG, value: XML_TEXT },
  { before: /&lt;$/, between: /(?:\s[^<>]{0,500}?)?(?<!\/)(?:&gt;|>)/y, value: /(?:[^<&]+|&(?!lt;))+/y },
  // A part of a multipart form.
  {
    before: /;\s*name="?$/i,
    between: /"?(?:;[^\r\n]{0,500})?\r?\n(?:[^\r\n]{1,500}\r?\n){0,10}\r?\n/y,
    value: /(?:[^\r\n]+|(?!\r?\n--)[\r\n])+/y,
  },
  // <property name="password" value="…"/>, IData's <value name="password">…, and <name>password</name><value>…
  { before: NAMING, between: /["'][^<>]{0,200}?\svalue\s*=\s*["']/iy, value: /(?<=")[^"]+|(?<=')[^']+/y },
  { before: NAMING, between: /["'][^<>]{0,200}(?<!\/)>(?:\s*<value>)?/y, value: XML_TEXT },
  {
    before: /<([\w-]+:)?(name|key)(\s[^<>]*)?>$/i,
    between: /<\/[^<>]{1,80}>\s*<(?:[\w-]+:)?value(?:\s[^<>]{0,200})?(?<!\/)>/iy,
    value: XML_TEXT,
  },
  // An attribute.
  { before: /\s$/, between: /\s*=\s*["']/y, value: /(?<=")[^"]+|(?<=')[^']+/y },
  // JSON: a string, a number, a container, {"name": "password", "value": …}, and a member escaped in JSON or XML.
  { before: /"[@$]?$/, between: /"\s*:\s*"/y, value: JSON_TEXT },
  { before: /"$/, between: /"\s*:\s*/y, value: /-?\d[\d.eE+-]*/y, isBare: true },
  { before: /"$/, between: /"\s*:\s*(?=[[{])/y, value: endOfJson, isBare: true, isForContainers: true },
  { before: /"$/, between: /"\s*:\s*\{\s*"value"\s*:\s*"/iy, value: JSON_TEXT },
  { before: /"(name|key)"\s*:\s*"$/i, between: /"\s*,\s*"value"\s*:\s*"/iy, value: JSON_TEXT },
  { before: /\\"$/, between: /\\"\s*:\s*\\"/y, value: /(?:[^"\\]+|\\\\\\"|\\[^"])+/sy },
  { before: /&quot;$/, between: /&quot;\s*:\s*&quot;/y, value: /(?:[^<&]+|&(?!quot;))+/y },
  // GraphQL arguments, also inside a JSON string, and JavaScript-style objects such as {password: 'x'}.
  { before: /[\s({,']$/, between: /'?\s*:\s*\\?["']/y, value: /(?<=\\")[^"\\]+|(?<=")[^"]+|(?<=')[^']+/y },
  // A parameter in a URL's path, such as /cart;jsessionid=…
  { before: /\/[^\s?"<;]*;$/, between: /=/y, value: /[^?;/&#\s"<\\]+/y },
  // A query or form parameter, a parameter of a URL that is itself percent-encoded, and a YAML or header line.
  PARAMETER,
  { before: /$/, between: /%3D/iy, value: /(?:[^&#\s"<%]+|%(?!26))+/y },
  { before: /(^|\n)[ \t-]*$/, between: /:[ \t]+/y, value: /[^\r\n]+/y },
];

const NAME_START = /[\p{L}\w.:%[\]-]{0,100}$/u;
const NAME_END = /(?:[\p{L}\w.[\]-]|%5[BD]){0,100}/iuy;
const IN_QUERY = /\?[^\s"<]*$/;
const URL_PASSWORD = /(:\/\/[^\s/:@"<]{0,200}:)[^\s/@"<]{1,500}(?=@)/g;

/**
 * Recognises a certificate in base64: a long ASN.1 sequence whose first item is another long sequence. A private key
 * does not match, because its first item is a number.
 */
const CERTIFICATE = /^\s*MII[A-Za-z\d+/]{2}[DTjz]C[BC]/;

/**
 * Whether a value is harmless even under a secret's name: a blank, a flag as in `hasPassword: true`, or the certificate
 * in a `BinarySecurityToken`.
 */
export const isTrivial = (value: string): boolean =>
  /^\s*(true|false|null)?\s*$/i.test(value) || CERTIFICATE.test(value);

function endOfMatch(pattern: RegExp, text: string, start: number): number {
  pattern.lastIndex = start;
  return pattern.test(text) ? pattern.lastIndex : start;
}

function spanAt(text: string, from: number, name: string, names: SecretNames): Span | undefined {
  const isField = names.isField(name);
  if (!isField && text[from + name.length] !== "=") return undefined;
  const context = text.slice(Math.max(0, from - CONTEXT_LENGTH), from);
  for (const { before, between, value, isBare, isForContainers } of isField ? SYNTAXES : [PARAMETER]) {
    const start = endOfMatch(between, text, from + name.length);
    if (start === from + name.length || !before.test(context)) continue;
    if (isForContainers && !names.isContainer(name)) continue;
    const end = value instanceof RegExp ? endOfMatch(value, text, start) : value(text, start, name);
    if (isTrivial(text.slice(start, end))) continue;
    if (isField || (IN_QUERY.test(context) && names.isInUrl(name, end - start))) return { from, start, end, isBare };
  }
  return undefined;
}

/**
 * Calls `visit` with each name in the text that may be a secret's name, and with its position. `visit` may return the
 * position at which to resume the search, to skip the value that it has read.
 */
export function forEachName(
  text: string,
  offset: number,
  { clues }: SecretNames,
  visit: (name: string, from: number) => number | undefined,
): void {
  for (let at = offset; ; ) {
    clues.lastIndex = at;
    const clue = clues.exec(text);
    if (!clue) return;
    const from = clue.index - (NAME_START.exec(text.slice(Math.max(0, clue.index - 100), clue.index))?.[0].length ?? 0);
    const end = endOfMatch(NAME_END, text, clue.index + clue[0].length);
    at = visit(text.slice(from, end), from) ?? end;
  }
}

/** Finds the values of secret names in a text from `offset` on, and passwords in URLs such as `//user:pw@host`. */
export function namedSpans(text: string, offset: number, names: SecretNames): Span[] {
  const spans: Span[] = [];
  forEachName(text, offset, names, (name, from) => {
    const span = spanAt(text, from, name, names);
    if (span) spans.push(span);
    return span?.end;
  });
  if (!text.includes("@")) return spans;
  for (const { 0: found, 1: user = "", index } of text.slice(offset).matchAll(URL_PASSWORD)) {
    const from = offset + index;
    spans.push({ from, start: from + user.length, end: from + found.length });
  }
  return spans;
}
