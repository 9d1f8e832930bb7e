const STRING = /"[^"\\]*(?:\\.[^"\\]*)*"/.source;
/**
 * Matches a string in either kind of quotes, or a comment. An unclosed string matches too, because otherwise every
 * later quote would start another search to the end of the text.
 */
const LENIENT = /"[^"\\]*(?:\\.[^"\\]*)*("?)|'[^'\\]*(?:\\.[^'\\]*)*('?)|\/\/.*|\/\*[\s\S]*?(?:\*\/|$)/g;
const SPACING = new RegExp(`(${STRING})|\\s+`, "g");

/** Rewrites the comments and single quotes that WireMock accepts as strict JSON. Line numbers do not change. */
export const asStrictJson = (text: string): string =>
  text.replace(LENIENT, (token, closingDouble?: string, closingSingle?: string) => {
    if (token.startsWith("/")) return token.replace(/.+/g, " ");
    if (!closingDouble && !closingSingle) return token;
    const inner = token.slice(1, -1).replace(/\\.|"/g, (mark) => (mark === "\\'" ? "'" : mark === '"' ? '\\"' : mark));
    return `"${inner}"`;
  });

/** Removes the white space from JSON. Numbers and the order of keys stay exactly as written. */
export const compactJson = (json: string): string =>
  json.replace(SPACING, (_token, string: string | undefined) => (string ? JSON.stringify(JSON.parse(string)) : ""));
