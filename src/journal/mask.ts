import { type Json, mapMembers } from "../core/json.ts";

export const MASK = "***";

const SECRET_HEADER = /^(proxy-)?authorization$|^(set-)?cookie$|api-?key|token|secret|password|signature|assertion/i;
const SECRET_NAME = "(?:api_?key|access_token|refresh_token|id_token|token|client_secret|password|passwd)";
const SECRET_PARAMETER = new RegExp(`((?:^|[?&])${SECRET_NAME}=)[^&#\\s]*`, "gi");
const SECRET_ELEMENT =
  /(<(?:[\w.-]{1,40}:)?(?:Password|BinarySecurityToken)(?:\s[^<>]{0,500})?(?<!\/)>)(?:<!\[CDATA\[.{0,2000}?\]\]>|[^<]+)/gis;
const SECRET_MEMBER = /("(?:password|client_secret)"\s*:\s*")(?:[^"\\]|\\.){1,2000}/gi;
const SECRET_KEY = /^(password|client_secret)$/i;
const SECRET_QUERY_KEY = new RegExp(`^${SECRET_NAME}$`, "i");

export function maskHeaders(headers: Record<string, string>): Record<string, string> {
  const mask = (name: string, value: string) =>
    /authorization$/i.test(name) ? (/^\w+ /.exec(value)?.[0] ?? "") + MASK : MASK;
  return Object.fromEntries(
    Object.entries(headers).map(([name, value]) => [name, SECRET_HEADER.test(name) ? mask(name, value) : value]),
  );
}

const MAY_HOLD_SECRET = /passw|secret|token|key/i;

/** The pattern for text that starts with this character, after any white space. */
const patternFor = (first: string | undefined) =>
  first === "<" ? SECRET_ELEMENT : first === "[" || first === "{" ? SECRET_MEMBER : SECRET_PARAMETER;

/** Masks a URL's secret parameters, or a body's: form fields, XML password elements and JSON password members. */
export function maskText(text: string): string {
  return MAY_HOLD_SECRET.test(text) ? text.replace(patternFor(text.trimStart()[0]), `$1${MASK}`) : text;
}

/** More than a pattern needs to see of a secret, apart from a value that runs on until its closing character. */
const LOOKAHEAD_LENGTH = 8192;

/**
 * What `maskText` gives, for text that comes in slices. The end of each slice is held back until the next shows whether
 * a secret starts in it. Of a secret that runs past a slice, only its opening is held, so it can be of any length.
 */
export function* maskSlices(slices: Iterable<string>): Generator<string> {
  let pattern: RegExp | undefined;
  let held = "";
  /** 1 where the first held character has been given out, and is there only so that `^` does not match after it. */
  let start = 0;

  function mask(text: string, end: number): string {
    let masked = "";
    let at = start;
    if (pattern && MAY_HOLD_SECRET.test(text)) {
      pattern.lastIndex = start;
      for (let match = pattern.exec(text); match && match.index < end; match = pattern.exec(text)) {
        const [found, opening = ""] = match;
        masked += text.slice(at, match.index);
        if (pattern.lastIndex === text.length && end < text.length) {
          held = `${opening}${MASK}`;
          start = 0;
          return masked;
        }
        masked += opening + MASK;
        at = match.index + found.length;
      }
    }
    let cut = Math.max(at, end);
    if ((text.codePointAt(cut - 1) ?? 0) > 0xffff) cut++;
    start = Math.min(cut, 1);
    held = text.slice(cut - start);
    return masked + text.slice(at, cut);
  }

  for (const slice of slices) {
    const first = pattern ? undefined : slice.trimStart()[0];
    if (first !== undefined) pattern = new RegExp(patternFor(first));
    const text = held + slice;
    yield mask(text, text.length - LOOKAHEAD_LENGTH);
  }
  yield mask(held, held.length);
}

/** `isQuery` says that the data is the URL's parameters, more of which count as secret. */
export function maskData(data: Json, isQuery = false): Json {
  const secretKey = isQuery ? SECRET_QUERY_KEY : SECRET_KEY;
  return mapMembers(data, (value, key) => (key !== undefined && secretKey.test(key) ? MASK : maskData(value)));
}
