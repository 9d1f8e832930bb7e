/**
 * Cookies are separated by ";". The runtime also joins repeated Cookie headers with ", ", and it is safe to split there
 * because a cookie's value may not contain that text.
 */
const SEPARATOR = /;|, (?=[^\s=;,]+=)/;

/** The names and values in a Cookie header, in order. Values lose their quotes, and are otherwise as sent. */
export const readCookies = (header: string | null | undefined): [name: string, value: string][] =>
  (header ?? "").split(SEPARATOR).flatMap((pair) => {
    const [name = "", value] = pair.split(/=(.*)/s).map((part) => part.trim());
    return value === undefined ? [] : [[name, value.replace(/^"(.*)"$/s, "$1")] as [string, string]];
  });

export const cookieValues = (header: string | null | undefined, name: string): string[] =>
  readCookies(header).flatMap(([each, value]) => (each === name ? value : []));
