import { hmac } from "@noble/hashes/hmac.js";
import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex } from "@noble/hashes/utils.js";
import { type Context, type FilterImplOptions, toValue } from "liquidjs";
import { JsonPath } from "../../calls/jsonpath.ts";
import { toUtf8 } from "../../core/bytes.ts";
import { type Json, parseJson } from "../../core/json.ts";
import { LIMITS } from "../../core/limits.ts";
import { cachedRegex } from "../../core/regex.ts";
import { SizedCache } from "../../core/sized-cache.ts";
import { type Selected, selectXPath, valueOfSelected } from "../../protocols/selectors.ts";
import { XmlDocument } from "../../xml/document.ts";
import { escapeAttribute } from "../../xml/write.ts";
import { XPath } from "../../xml/xpath.ts";
import { type Escape, escaped, liquidText, renderingOf } from "./rendering.ts";

/** A filter that parses or searches costs this many steps, plus one for each 100 characters that it reads. */
const FILTER_STEPS = 20;

const QUERY_CACHE_BYTES = 1024 * 1024;
const bytesOfQuery = (source: string) => 1000 + source.length * 50;
const xpaths = new SizedCache<XPath>(QUERY_CACHE_BYTES, bytesOfQuery);
const jsonPaths = new SizedCache<JsonPath>(QUERY_CACHE_BYTES, bytesOfQuery);

/**
 * Reads the selected values, and checks their total size along the way. An element's value is all the text below it, so
 * 200 nested elements would repeat the same text 200 times.
 */
function valuesOf(selection: Selected[]): Json[] {
  let characters = 0;
  return selection.map((selected) => {
    const value = valueOfSelected(selected);
    characters += typeof value === "string" ? value.length : 0;
    if (characters > LIMITS.bodyBytes * 2) throw new Error("it passed the limit on memory");
    return value;
  });
}

const oneOrAll = (values: Json[]) => (values.length > 1 ? values : values[0]);

function bytesToDigest(context: Context, input: unknown): Uint8Array {
  const text = liquidText(input);
  renderingOf(context).spend(FILTER_STEPS + text.length / 100);
  return toUtf8(text);
}

/** Makes a filter whose output is already escaped for `mode`. The output is escaped again only in other modes. */
const escapingFor = (mode: Escape, write: (input: unknown, argument: unknown) => string): FilterImplOptions => ({
  raw: true,
  handler(input, argument) {
    const text = write(input, argument);
    const rendering = renderingOf(this.context);
    rendering.allocate(text.length);
    return rendering.mode === mode ? text : escaped(this.context, text);
  },
});

const json = escapingFor("json", (input, indent) => JSON.stringify(toValue(input) ?? null, null, Number(indent)));
const xmlEscape = escapingFor("xml", (input) => escapeAttribute(liquidText(input)));
/** Matches the `&amp;` of an XML reference that has been escaped a second time, as in `&amp;lt;`. */
const ESCAPED_REFERENCE = /&amp;(?=(?:amp|lt|gt|quot|apos|#\d+|#x[\da-fA-F]+);)/g;

/** The filters that are added to Liquid's, or replace them. */
export const FILTERS: Record<string, FilterImplOptions> = {
  xpath(input, source) {
    const rendering = renderingOf(this.context);
    const xpath = xpaths.get(String(source), (key) => new XPath(key));
    rendering.spend(FILTER_STEPS + (typeof input === "string" ? input.length : rendering.callBytes) / 100);
    if (typeof input !== "string") return oneOrAll(valuesOf(selectXPath(xpath, rendering.facts)));
    const document = XmlDocument.parse(toUtf8(input), "utf-8");
    try {
      return oneOrAll(valuesOf(xpath.evaluate(document)));
    } finally {
      document.dispose();
    }
  },
  jsonpath(input, source) {
    const rendering = renderingOf(this.context);
    rendering.spend(FILTER_STEPS + rendering.callBytes / 100);
    const isCall = input === this.context.getSync(["call"]) || input === this.context.getSync(["call", "body"]);
    return oneOrAll(
      jsonPaths
        .get(String(source), (key) => new JsonPath(key))
        .select(isCall ? rendering.facts.data : typeof input === "string" ? parseJson(input) : input),
    );
  },
  regex_replace(input, pattern, replacement = "") {
    const text = liquidText(input);
    const rendering = renderingOf(this.context);
    rendering.spend(FILTER_STEPS + text.length / 100);
    rendering.allocate(text.length * (1 + String(replacement).length / 4));
    return cachedRegex(String(pattern)).matcher(text).replaceAll(String(replacement));
  },
  uuid: () => crypto.randomUUID(),
  date_add(input, amount, unit = "seconds") {
    const seconds = new Map(Object.entries({ second: 1, minute: 60, hour: 3600, day: 86_400, week: 604_800 })).get(
      String(unit).replace(/s$/, ""),
    );
    if (!seconds) throw new Error(`date_add has no unit "${unit}"; use seconds, minutes, hours, days or weeks`);
    return new Date(
      (input === "now" ? Date.now() : new Date(input).getTime()) + Number(amount) * seconds * 1000,
    ).toISOString();
  },
  // Raw output counts towards the memory limit too, since `capture` can double a text at each step.
  raw: {
    raw: true,
    handler(input) {
      renderingOf(this.context).allocate(typeof input === "string" ? input.length : 0);
      return input;
    },
  },
  // The library's own digests are asynchronous in a Worker, and a template is rendered synchronously.
  sha256(input) {
    return bytesToHex(sha256(bytesToDigest(this.context, input)));
  },
  hmac_sha256(input, key) {
    return bytesToHex(hmac(sha256, bytesToDigest(this.context, key), bytesToDigest(this.context, input)));
  },
  json,
  jsonify: json,
  escape: xmlEscape,
  xml_escape: xmlEscape,
  escape_once: escapingFor("xml", (input) => escapeAttribute(liquidText(input)).replace(ESCAPED_REFERENCE, "&")),
};
