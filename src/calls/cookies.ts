/** The runtime joins the lines of a repeated Cookie header with ", ", which no cookie's own value may hold. */
const SEPARATOR = /;|, (?=[^\s=;,]+=)/;

/** The names and values in a Cookie header, in order. Values lose their quotes, and are otherwise as sent. */
export const readCookies = (header: string | null | undefined): [name: string, value: string][] =>
  (header ?? "").split(SEPARATOR).flatMap((pair) => {
    const [name = "", value] = pair.split(/=(.*)/s).map((part) => part.trim());
    return value === undefined ? [] : [[name, value.replace(/^"(.*)"$/s, "$1")] as [string, string]];
  });

export const cookieValues = (header: string | null | undefined, name: string): string[] =>
  readCookies(header).flatMap(([each, value]) => (each === name ? value : []));
