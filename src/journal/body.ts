import { parseMediaType } from "../calls/media-type.ts";
import { fromStrictUtf8, fromUtf8, toBase64 } from "../core/bytes.ts";
import { orElse } from "../core/errors.ts";
import { base64Slices, byteSlices, SLICE_LENGTH, SlicedText } from "../core/slices.ts";
import { characterSlices, decodeSlices, decodeText, encodingOf, isUtf8 } from "../core/text.ts";
import type { RecordedCall } from "../inputs/api.ts";
import { maskSlices, maskText } from "./mask.ts";

export interface ShownBody<Text> {
  body: Text;
  bodyEncoding: RecordedCall["bodyEncoding"];
}

/** The charset of text that declares one other than UTF-8. */
function otherCharset(bytes: Uint8Array, contentType: string | undefined): string | undefined {
  const { type, parameters } = parseMediaType(contentType);
  const encoding = /^text\/|xml|json|form-urlencoded/.test(type) ? encodingOf(bytes, parameters.charset) : "utf-8";
  return encoding === "utf-8" ? undefined : encoding;
}

/** Text where the bytes are text, in whatever charset they declare; else base64. */
export function describeBody(bytes: Uint8Array, contentType: string | undefined, reveal = true): ShownBody<string> {
  const charset = otherCharset(bytes, contentType);
  const text = charset ? orElse(() => decodeText(bytes, charset), undefined) : fromStrictUtf8(bytes);
  return text === undefined || text.includes("\0")
    ? { body: toBase64(bytes), bodyEncoding: "base64" }
    : { body: reveal ? text : maskText(text), bodyEncoding: "utf8" };
}

function hasNoNul(slices: Iterable<string>): boolean {
  for (const slice of slices) if (slice.includes("\0")) return false;
  return true;
}

/** The same, with a large body left to be made in slices as it is sent. */
export function listBody(
  bytes: Uint8Array,
  contentType: string | undefined,
  reveal: boolean,
): ShownBody<string | SlicedText> {
  if (bytes.length <= SLICE_LENGTH) return describeBody(bytes, contentType, reveal);
  const charset = otherCharset(bytes, contentType);
  function* text() {
    if (charset) yield* decodeSlices(bytes, charset);
    else for (const slice of characterSlices(bytes)) yield fromUtf8(slice);
  }
  const isText = charset ? orElse(() => hasNoNul(text()), false) : !bytes.includes(0) && isUtf8(bytes);
  return isText
    ? { body: new SlicedText(reveal ? text : () => maskSlices(text())), bodyEncoding: "utf8" }
    : { body: new SlicedText(() => base64Slices(byteSlices(bytes))), bodyEncoding: "base64" };
}
