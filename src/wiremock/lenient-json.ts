const STRING = /"[^"\\]*(?:\\.[^"\\]*)*"/.source;
/** A string that is never closed matches too. If it did not, each later quote would start another search to the end. */
const LENIENT = /"[^"\\]*(?:\\.[^"\\]*)*("?)|'[^'\\]*(?:\\.[^'\\]*)*('?)|\/\/.*|\/\*[\s\S]*?(?:\*\/|$)/g;
const SPACING = new RegExp(`(${STRING})|\\s+`, "g");

/** WireMock also reads comments and single quotes. Every line keeps its number. */
export const asStrictJson = (text: string): string =>
  text.replace(LENIENT, (token, closingDouble?: string, closingSingle?: string) => {
    if (token.startsWith("/")) return token.replace(/.+/g, " ");
    if (!closingDouble && !closingSingle) return token;
    const inner = token.slice(1, -1).replace(/\\.|"/g, (mark) => (mark === "\\'" ? "'" : mark === '"' ? '\\"' : mark));
    return `"${inner}"`;
  });

/** JSON without its white space, and with its numbers and the order of its keys as written. */
export const compactJson = (json: string): string =>
  json.replace(SPACING, (_token, string: string | undefined) => (string ? JSON.stringify(JSON.parse(string)) : ""));
