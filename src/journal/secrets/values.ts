// Finds further occurrences of a known secret value: echoed in a reply, quoted in a problem, or under another name.
import { fromLatin1, toUtf8 } from "../../core/bytes.ts";
import { decodeSegment } from "../../core/text.ts";
import { isTrivial, type Span } from "./positions.ts";

/** Each value costs a search of every body. Values beyond this limit are still masked next to a secret's name. */
const MOST_VALUES = 100;
/** A longer value is searched for in pieces of this length. */
const PIECE_LENGTH = 1000;
/** A shorter value is not searched for in bodies, because it would match all over them. */
const SHORTEST = 4;
/** If a text ends in the middle of a secret, this many of the secret's first characters are enough to mask it. */
const START_LENGTH = 6;

/** Values such as "test" or "1234", which may occur by chance inside a namespace or a longer number. */
const COMMON = /^(\p{L}{1,11}|\d{1,11}|.{1,5})$/su;
const CONTINUES_BEFORE = /([\p{L}\w./<@-]|[^"]:|\b(name|key)=["'])$/u;
const CONTINUES_AFTER = /^([\p{L}\w/:>=@-]|\.\w|"\s*:)/u;

const XML_ESCAPES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&apos;" };
const JSON_ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t", b: "\b", f: "\f" };

const fromJson = (text: string) =>
  text.replace(/\\(?:u([\da-f]{4})|(.))/gis, (_escape, code?: string, character = "") =>
    code ? String.fromCharCode(Number.parseInt(code, 16)) : (JSON_ESCAPES[character] ?? character),
  );

const fromXml = (text: string) =>
  text.replace(
    /<!\[CDATA\[(.*?)\]\]>|&#(x[\da-f]{1,5}|\d{1,6});|&\w{2,4};/gis,
    (found, data?: string, code?: string) =>
      code
        ? String.fromCodePoint(Number(`0${code}`))
        : (data ?? Object.keys(XML_ESCAPES).find((key) => XML_ESCAPES[key] === found) ?? found),
  );

const decodings = (text: string) => [text, fromJson(text), fromXml(text), decodeSegment(text.replaceAll("+", " "))];

const encodings = (text: string) => [
  text,
  JSON.stringify(text).slice(1, -1),
  ...[/[&<>]/g, /[&<>"]/g, /[&<>"']/g].map((special) => text.replace(special, (each) => XML_ESCAPES[each] ?? each)),
  encodeURIComponent(text.toWellFormed()),
  String(new URLSearchParams({ "": text })).slice(1),
  fromLatin1(toUtf8(text)),
];

/**
 * Decides whether to mask an occurrence of `value` at `start`. `isProse` is set for edgemock's own messages, where
 * masking too much does no harm.
 */
function spanOf(text: string, start: number, value: string, isProse: boolean): Span | undefined {
  const end = start + value.length;
  const span = { from: start, start, end };
  const isCommon = COMMON.test(value);
  if (!isCommon && !/^\d+$/.test(value)) return span;
  const [before, after] = [text.slice(Math.max(0, start - 20), start), text.slice(end, end + 20)];
  const isNumber = /^\d+$/.test(value);
  if (isNumber && /("\s*:|[[,])\s*$/.test(before) && /^\s*[,\]}]/.test(after)) return { ...span, isBare: !isProse };
  if (!isCommon || (isProse && value.length >= SHORTEST)) return span;
  const isQuoted = /(^|["'])$/.test(before) && /^(["']|$)/.test(after);
  const isWord = !CONTINUES_BEFORE.test(before) && !CONTINUES_AFTER.test(after);
  return isWord && (value.length >= SHORTEST || isNumber || isQuoted) ? span : undefined;
}

export class SecretValues {
  readonly #given = new Set<string>();
  readonly #encoded = new Set<string>();

  get isEmpty(): boolean {
    return this.#given.size === 0;
  }

  /** Adds a secret value as it was written, which may be with JSON, XML or URL escapes. */
  add(written: string): void {
    for (let start = 0; start < written.length && this.#given.size < MOST_VALUES; start += PIECE_LENGTH) {
      const at = Math.max(0, Math.min(start, written.length - PIECE_LENGTH));
      // Copy the piece, because a string slice would keep the whole body in memory.
      const piece = structuredClone(written.slice(at, at + PIECE_LENGTH));
      if (this.#given.has(piece) || isTrivial(piece)) continue;
      this.#given.add(piece);
      for (const decoded of new Set(decodings(piece.trim())))
        for (const encoded of encodings(decoded)) if (!isTrivial(encoded)) this.#encoded.add(encoded);
    }
  }

  spans(text: string, offset: number, isProse: boolean): Span[] {
    const spans: Span[] = [];
    for (const value of this.#encoded) {
      if (value.length < SHORTEST && !isProse) continue;
      for (let at = text.indexOf(value, offset); at >= 0; at = text.indexOf(value, at + value.length)) {
        const span = spanOf(text, at, value, isProse);
        if (span) spans.push(span);
      }
      if (isProse && value.length > START_LENGTH) spans.push(...cutSpans(text, value));
    }
    return spans;
  }
}

/** Finds the places where the start of `value` is cut off by an ellipsis or by the end of the text. */
function* cutSpans(text: string, value: string): Generator<Span> {
  for (const { index: end } of text.matchAll(/…|\.\.\.|$/g)) {
    let start = Math.max(0, end - value.length);
    while (start < end && !value.startsWith(text.slice(start, end))) start++;
    if (end - start >= (end === text.length ? START_LENGTH : 2)) yield { from: start, start, end };
  }
}
