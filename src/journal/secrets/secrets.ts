import { readCookies } from "../../calls/cookies.ts";
import { basicCredentials } from "../../calls/credentials.ts";
import { hasMembers, isObject, type Json, mapMembers } from "../../core/json.ts";
import { stringSlices } from "../../core/slices.ts";
import { SecretNames } from "./names.ts";
import { isTrivial, namedSpans } from "./positions.ts";
import { SecretValues } from "./values.ts";
import { type Window, windowsOf } from "./windows.ts";

export const MASK = "***";

const USUAL_NAMES = new SecretNames();
/**
 * The minimum length at which the value of a cookie, or of a header such as `X-Token-Type`, is searched for in the rest
 * of the call. A shorter value is masked only in its header.
 */
const SHORTEST_SEARCHED = 8;
const LEAVES = /"((?:[^"\\]|\\.)*)"?(?<key>\s*:)?|>([^<]+)<|(-?\d[\d.]*)/gs;

function masked({ text, start, end, spans }: Window): string {
  let [result, at] = ["", start];
  for (const span of spans.sort((a, b) => a.start - b.start || b.end - a.end)) {
    if (span.start > at || result === "") result += text.slice(at, span.start) + (span.isBare ? `"${MASK}"` : MASK);
    at = Math.max(at, span.end);
  }
  return result + text.slice(at, end);
}

/**
 * The secrets of one call and its reply. First the `findIn...` methods collect secret values by their names. Then the
 * other methods mask those values wherever they occur.
 */
export class Secrets {
  readonly names: SecretNames;
  readonly #values = new SecretValues();
  #hasHeader = false;

  constructor(addedNames: readonly string[] = []) {
    this.names = addedNames.length > 0 ? new SecretNames(addedNames) : USUAL_NAMES;
  }

  /** Whether no secret has been found, in which case masking changes nothing. */
  get isEmpty(): boolean {
    return this.#values.isEmpty && !this.#hasHeader;
  }

  findInText(slices: Iterable<string>): void {
    for (const { text, spans } of windowsOf(slices, (text, offset) => namedSpans(text, offset, this.names))) {
      for (const { start, end } of spans) {
        const value = text.slice(start, end);
        this.#values.add(value);
        if (!/^\s*([[{]|<[^!])/.test(value)) continue;
        for (const { 1: string, 3: content, 4: number, groups } of value.matchAll(LEAVES))
          if (!groups?.key) this.#values.add(string ?? content ?? number ?? "");
      }
    }
  }

  findInParameters(parameters: Iterable<[string, string]>): void {
    for (const [name, value] of parameters) if (this.names.isInUrl(name, value.length)) this.#values.add(value);
  }

  isSecretHeader(name: string, value: string): boolean {
    return this.names.isHeader(name) && !isTrivial(value);
  }

  findInHeader(name: string, value: string): void {
    this.findInText([value]);
    if (!this.isSecretHeader(name, value)) return;
    this.#hasHeader = true;
    const isAuthorization = /authorization$/i.test(name);
    const cookies = /cookie$/i.test(name) ? readCookies(value).slice(0, /^set/i.test(name) ? 1 : undefined) : [];
    for (const candidate of [value, ...cookies.map(([, text]) => text)])
      if (candidate.length >= SHORTEST_SEARCHED) this.#values.add(candidate);
    if (isAuthorization || this.names.isField(name)) this.#values.add(value.replace(/^\w+ +/, ""));
    const basic = isAuthorization ? basicCredentials(value) : undefined;
    // With no password, the user name is an API key.
    if (basic) this.#values.add(basic.password || basic.username);
  }

  /** Maps `data`, passing each secret member through `replace` and each other string or number through `other`. */
  #walk(data: Json, replace: (secret: Json) => Json, other: (scalar: Json) => Json, isSecret = false): Json {
    if (data === null || typeof data === "boolean") return data;
    if (!hasMembers(data)) return isSecret && !isTrivial(String(data)) ? replace(data) : other(data);
    const label = isObject(data) ? (data.name ?? data.key ?? data["@name"] ?? data.Name ?? data.Key) : undefined;
    const isLabelled = typeof label === "string" && this.names.isField(label);
    return mapMembers(data, (value, key) => {
      if (key === undefined) return this.#walk(value, replace, other, isSecret);
      const isNamed = this.names.isField(key);
      if (isNamed && hasMembers(value) && this.names.isContainer(key)) return replace(value);
      return this.#walk(value, replace, other, isNamed || ((isSecret || isLabelled) && /^(#text|@?value)$/i.test(key)));
    });
  }

  /** Finds secrets in parsed data. A scan of the raw text can miss some, such as a name written with escapes. */
  findInData(data: Json): void {
    const add = (secret: Json): Json => {
      if (secret === null || hasMembers(secret))
        return mapMembers(secret, (value, key) => (key?.[0] === "@" ? value : add(value)));
      this.#values.add(String(secret));
      return secret;
    };
    this.#walk(data, add, (scalar) => scalar);
  }

  #spans(isProse: boolean) {
    return (text: string, offset: number) => [
      ...namedSpans(text, offset, this.names),
      ...this.#values.spans(text, offset, isProse),
    ];
  }

  *slices(slices: Iterable<string>): Generator<string> {
    if (this.isEmpty) yield* slices;
    else for (const window of windowsOf(slices, this.#spans(false))) yield masked(window);
  }

  text(text: string): string {
    if (this.isEmpty) return text;
    // Search first, so that a large text is not copied in the usual case that it holds no secret.
    for (const { spans } of windowsOf(stringSlices(text), this.#spans(false)))
      if (spans.length > 0) return [...this.slices(stringSlices(text))].join("");
    return text;
  }

  /**
   * Masks a message that edgemock wrote about a call, such as a hint. It masks more than `text` does, because a message
   * may quote a very short secret, or only the start of a secret.
   */
  prose(text: string): string {
    return this.isEmpty ? text : masked({ text, start: 0, end: text.length, spans: this.#spans(true)(text, 0) });
  }

  url(url: string): string {
    const [origin = ""] = /^\w+:\/\/[^/?]*/.exec(url) ?? [];
    return origin + this.text(url.slice(origin.length));
  }

  headers(headers: Record<string, string>): Record<string, string> {
    if (this.isEmpty) return headers;
    const mask = (name: string, value: string) => {
      if (!this.isSecretHeader(name, value)) return this.text(value);
      return /authorization$/i.test(name) ? (/^\w+ /.exec(value)?.[0] ?? "") + MASK : MASK;
    };
    return Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, mask(name, value)]));
  }

  data(data: Json, mask = (text: string) => this.text(text)): Json {
    if (this.isEmpty) return data;
    const other = (scalar: Json) =>
      typeof scalar === "string" ? mask(scalar) : mask(String(scalar)) === String(scalar) ? scalar : MASK;
    return this.#walk(data, () => MASK, other);
  }
}
