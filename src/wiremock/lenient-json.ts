const STRING = /"[^"\\]*(?:\\.[^"\\]*)*"/.source;
const LENIENT = new RegExp(`${STRING}|'[^'\\\\]*(?:\\\\.[^'\\\\]*)*'|//.*|/\\*[^]*?(?:\\*/|$)`, "g");
const SPACING = new RegExp(`(${STRING})|\\s+`, "g");

/** WireMock also reads comments and single quotes. Every line keeps its number. */
export const asStrictJson = (text: string): string =>
  text.replace(LENIENT, (token) => {
    if (token.startsWith("/")) return token.replace(/.+/g, " ");
    const inner = token.slice(1, -1).replace(/\\.|"/g, (mark) => (mark === "\\'" ? "'" : mark === '"' ? '\\"' : mark));
    return `"${inner}"`;
  });

/** JSON without its white space, and with its numbers and the order of its keys as written. */
export const compactJson = (json: string): string =>
  json.replace(SPACING, (_token, string: string | undefined) => (string ? JSON.stringify(JSON.parse(string)) : ""));
