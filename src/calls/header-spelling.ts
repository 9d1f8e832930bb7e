import { InputError } from "../core/errors.ts";

// A Worker sees header names in lower case only, so the spelling that a caller sent can be guessed but not known.

/** If a list of spellings has this entry, every name that the list lacks stays in lower case. */
const OTHERS_IN_LOWER_CASE = "*";

const byLowerCase = (spellings: string[]) => new Map(spellings.map((spelling) => [spelling.toLowerCase(), spelling]));

/** Words in header names whose spelling is not simply a capital followed by lower case. */
const WORDS = byLowerCase(
  `AMP API CDN CF CH CSRF DNS DNT DPoP DPR ECT ETag GitHub GPC HTTP HTTP2 ID IM IP JWT MaxVersion MD5 MIME OAuth OData
  ParentSpanId RateLimit RTT SHA1 SHA256 SOAP SOAPAction SpanId SSL TE TLS TraceId TTL UA URI URL UUID WebSocket WSSE WWW
  XSRF XSS`.split(/\s+/),
);

/** Header names that would come out wrong if they were spelled word by word. */
const NAMES = byLowerCase([
  "A-IM",
  "b3",
  "baggage",
  "traceparent",
  "tracestate",
  "X-Amzn-RequestId",
  "X-Amzn-Trace-Id",
  "X-XSRF-TOKEN",
]);

export const usualSpelling = (name: string): string =>
  NAMES.get(name) ?? name.replace(/[^-]+/g, (word) => WORDS.get(word) ?? word.charAt(0).toUpperCase() + word.slice(1));

/** Reads header names separated by commas or spaces. */
export function parseSpellings(text: string): string[] {
  const spellings = text.split(/[\s,]+/).filter(Boolean);
  const bad = spellings.find((spelling) => !/^[!#$%&'*+.^`|~\w-]+$/.test(spelling));
  if (bad) throw new InputError(`"${bad}" is no header name. Separate names with commas.`, { value: bad });
  return spellings;
}

/**
 * Makes a function that spells a lower-case header name. The last matching entry of `spellings` wins. A name that is
 * not listed gets its usual spelling.
 */
export function headerSpeller(spellings: string[]): (name: string) => string {
  const listed = byLowerCase(spellings);
  return (name) => listed.get(name) ?? (listed.has(OTHERS_IN_LOWER_CASE) ? name : usualSpelling(name));
}
