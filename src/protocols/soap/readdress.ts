import type { Call } from "../../calls/call.ts";
import { parseMediaType } from "../../calls/media-type.ts";
import { concat, fromLatin1 } from "../../core/bytes.ts";
import { escapeRegex } from "../../core/regex.ts";
import { decodeText, encodeText, encodingOf } from "../../core/text.ts";
import { childElements, qualifiedName, textOf } from "../../xml/tree.ts";
import { escapeText } from "../../xml/write.ts";
import { headerBlocks, isAddressing } from "./reply-endpoint.ts";
import { isSecurity } from "./reply-headers.ts";

/**
 * A call's body with its `wsa:To` changed to `url`, because WCF refuses a message that is addressed to another
 * endpoint. All other bytes stay as they are. A signed call is not changed, since its signature may cover that header.
 */
export function readdressed(call: Call, url: string): Uint8Array {
  const { body } = call;
  if (!call.soap?.addressing) return body;
  const blocks = headerBlocks(call);
  const to = blocks.find(isAddressing("To"));
  const isSigned = blocks.filter(isSecurity).some((security) => childElements(security, "Signature").length > 0);
  if (!to || isSigned || !/^\s*https?:(?!.*\/anonymous\s*$)/is.test(textOf(to))) return body;

  const name = escapeRegex(qualifiedName(to));
  const address = new RegExp(`(<${name}(?:\\s[^<>]*)?>)(\\s*(?:<!\\[CDATA\\[)?\\s*https?[:&].*?)</${name}\\s*>`, "dis");
  const encoding = encodingOf(body, parseMediaType(call.headers["content-type"]).parameters.charset);
  const isWide = encoding.startsWith("utf-16");
  const text = isWide ? decodeText(body, encoding) : fromLatin1(body);
  const [start, end] = address.exec(text)?.indices?.[2] ?? [];
  if (start === undefined || end === undefined) return body;
  // A URL is ASCII, and ASCII has the same bytes in every charset here but UTF-16.
  if (!isWide) return concat([body.subarray(0, start), encodeText(escapeText(url)), body.subarray(end)]);
  const mark = body.length - text.length * 2;
  const wide = encodeText(escapeText(url), encoding.endsWith("be") ? "utf-16be" : "utf-16le");
  return concat([body.subarray(0, mark + start * 2), wide, body.subarray(mark + end * 2)]);
}
