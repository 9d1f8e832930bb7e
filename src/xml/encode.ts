import { toUtf8 } from "../core/bytes.ts";
import { encodeText } from "../core/text.ts";
import { xmlDeclaration } from "./write.ts";

/**
 * Encodes XML in a charset, and names that charset in the XML declaration. A character that the charset lacks becomes a
 * character reference, such as `&#8364;`.
 */
export function encodeXml(xml: string, charset = "utf-8"): Uint8Array {
  if (/^utf-?8$/i.test(charset)) return toUtf8(xml);
  const declared = xml.replace(/^<\?xml\s[^>]*>/, () => xmlDeclaration(charset));
  if (/^utf-16/i.test(charset)) return encodeText(declared, charset);
  // `TextDecoder` treats ASCII and ISO-8859-1 as Windows-1252. That charset has extra characters, which an XML parser
  // would not accept under those two names, so their ranges are checked here.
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
