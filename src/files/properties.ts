import { FileError } from "../core/errors.ts";

export interface Property {
  key: string;
  value: string;
  line: number;
}

const ESCAPED: Record<string, string> = { t: "\t", n: "\n", r: "\r", f: "\f" };

function isEscaped(text: string, at: number): boolean {
  let start = at;
  while (text[start - 1] === "\\") start--;
  return (at - start) % 2 === 1;
}

/** Java keeps trailing spaces in a value. Here they count as an accident and are dropped, unless escaped. */
function trimValue(value: string): string {
  const end = value.trimEnd().length;
  return value.slice(0, isEscaped(value, end) ? end + 1 : end);
}

/** Reads the format of `java.util.Properties`. */
export function parseProperties(file: string, text: string): Property[] {
  const properties: Property[] = [];
  const lines = text.split(/\r\n|\r|\n/);
  for (let index = 0; index < lines.length; index++) {
    const line = index + 1;
    let piece = (lines[index] ?? "").trimStart();
    if (piece === "" || piece[0] === "#" || piece[0] === "!") continue;
    let logical = "";
    for (; isEscaped(piece, piece.length); piece = (lines[++index] ?? "").trimStart()) logical += piece.slice(0, -1);
    logical += piece;

    const decode = (escaped: string) =>
      escaped.replace(/\\(u[0-9a-fA-F]{4}|.)/gs, (_match, code: string) => {
        if (code === "u") throw new FileError(file, line, "\\u must be followed by four hexadecimal digits.");
        return code.length > 1 ? String.fromCharCode(Number.parseInt(code.slice(1), 16)) : (ESCAPED[code] ?? code);
      });
    let end = 0;
    while (end < logical.length && !/[\s=:]/.test(logical.charAt(end))) end += logical[end] === "\\" ? 2 : 1;
    const value = trimValue(logical.slice(end).replace(/^\s*[=:]?\s*/, ""));
    properties.push({ key: decode(logical.slice(0, end)), value: decode(value), line });
  }
  return properties;
}
