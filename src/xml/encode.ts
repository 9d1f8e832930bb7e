import { toUtf8 } from "../core/bytes.ts";
import { encodeText } from "../core/text.ts";
import { xmlDeclaration } from "./write.ts";

/** XML in a charset, which its declaration then names. A character that the charset lacks becomes a reference. */
export function encodeXml(xml: string, charset = "utf-8"): Uint8Array {
  if (/^utf-?8$/i.test(charset)) return toUtf8(xml);
  const declared = xml.replace(/^<\?xml\s[^>]*>/, () => xmlDeclaration(charset));
  if (/^utf-16/i.test(charset)) return encodeText(declared, charset);
  // Decoders read ASCII and ISO-8859-1 as Windows-1252, which has more characters than an XML parser will allow them.
  const lacks = /ascii/i.test(charset)
    ? /./su
    : /^(iso[-_]?8859-1|latin-?1)$/i.test(charset)
      ? /[^\xA0-\xFF]/u
      : undefined;
  const written = new Map<string, string>();
  const write = (character: string) => {
    const fits = lacks ? !lacks.test(character) : encodeText(character, charset).length === 1;
    return fits ? character : `&#${character.codePointAt(0)};`;
  };
  const narrowed = declared.replace(/[\u{80}-\u{10FFFF}]/gu, (character) => {
    if (!written.has(character)) written.set(character, write(character));
    return written.get(character) as string;
  });
  return encodeText(narrowed, charset);
}
