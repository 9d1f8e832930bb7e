import { parseMediaType } from "../calls/media-type.ts";
import { concat, fromLatin1, fromStrictUtf8, fromUtf8, toBase64 } from "../core/bytes.ts";
import { orElse } from "../core/errors.ts";
import { base64Slices, byteSlices, SLICE_LENGTH, SlicedText } from "../core/slices.ts";
import { characterSlices, decodeSlices, decodeText, encodeText, encodingOf, isUtf8 } from "../core/text.ts";
import type { RecordedCall } from "../inputs/api.ts";
import { Secrets } from "./secrets/secrets.ts";

export interface ShownBody<Text> {
  body: Text;
  bodyEncoding: RecordedCall["bodyEncoding"];
}

/** The charset of a text body, if it declares a charset other than UTF-8. */
function otherCharset(bytes: Uint8Array, contentType: string | undefined): string | undefined {
  const { type, parameters } = parseMediaType(contentType);
  const encoding = /^text\/|xml|json|form-urlencoded/.test(type) ? encodingOf(bytes, parameters.charset) : "utf-8";
  return encoding === "utf-8" ? undefined : encoding;
}

const wideEncodingOf = (bytes: Uint8Array, contentType: string | undefined) =>
  otherCharset(bytes, contentType)?.match(/^utf-16([bl]e)?$/)?.[0];

function* latin1Slices(bytes: Uint8Array): Generator<string> {
  for (const slice of byteSlices(bytes)) yield fromLatin1(slice);
}

/** Yields whatever text can be read from a body, even if parts of the body are binary, as in MTOM. */
export function* readableSlices(bytes: Uint8Array, contentType: string | undefined): Generator<string> {
  const charset = otherCharset(bytes, contentType);
  if (charset && orElse(() => decodeText(Uint8Array.of(0x80, 0, 0x80, 0), charset), undefined) !== undefined)
    yield* decodeSlices(bytes, charset);
  else if (isUtf8(bytes)) for (const slice of characterSlices(bytes)) yield fromUtf8(slice);
  else yield* latin1Slices(bytes);
}

/** Yields a body's bytes with the secrets masked. All other bytes stay as they were. */
function* maskedChunks(bytes: Uint8Array, contentType: string | undefined, secrets: Secrets): Generator<Uint8Array> {
  const wide = wideEncodingOf(bytes, contentType);
  if (secrets.isEmpty) yield* byteSlices(bytes);
  else if (wide) {
    const order = wide.endsWith("be") ? "utf-16be" : "utf-16le";
    if ((bytes[0] ?? 0) >= 0xfe) yield bytes.subarray(0, 2);
    for (const text of secrets.slices(decodeSlices(bytes, wide))) yield encodeText(text, order);
  } else {
    for (const text of secrets.slices(latin1Slices(bytes))) {
      const chunk = new Uint8Array(text.length);
      for (let at = 0; at < text.length; at++) chunk[at] = text.charCodeAt(at);
      yield chunk;
    }
  }
}

export const maskedBytes = (bytes: Uint8Array, contentType: string | undefined, secrets: Secrets): Uint8Array =>
  secrets.isEmpty ? bytes : concat([...maskedChunks(bytes, contentType, secrets)]);

/** Returns a body as text, decoded with the charset that it declares. A binary body is returned as base64. */
export function describeBody(
  bytes: Uint8Array,
  contentType: string | undefined,
  secrets = new Secrets(),
): ShownBody<string> {
  const charset = otherCharset(bytes, contentType);
  const text = charset ? orElse(() => decodeText(bytes, charset), undefined) : fromStrictUtf8(bytes);
  return text === undefined || text.includes("\0")
    ? { body: toBase64(maskedBytes(bytes, contentType, secrets)), bodyEncoding: "base64" }
    : { body: secrets.text(text), bodyEncoding: "utf8" };
}

function hasNoNul(slices: Iterable<string>): boolean {
  for (const slice of slices) if (slice.includes("\0")) return false;
  return true;
}

/** Like `describeBody`, but a large body is converted lazily, one slice at a time, while the response is sent. */
export function listBody(
  bytes: Uint8Array,
  contentType: string | undefined,
  secrets: Secrets,
): ShownBody<string | SlicedText> {
  if (bytes.length <= SLICE_LENGTH) return describeBody(bytes, contentType, secrets);
  const charset = otherCharset(bytes, contentType);
  function* text() {
    if (charset) yield* decodeSlices(bytes, charset);
    else for (const slice of characterSlices(bytes)) yield fromUtf8(slice);
  }
  const isText = charset ? orElse(() => hasNoNul(text()), false) : !bytes.includes(0) && isUtf8(bytes);
  return isText
    ? { body: new SlicedText(() => secrets.slices(text())), bodyEncoding: "utf8" }
    : { body: new SlicedText(() => base64Slices(maskedChunks(bytes, contentType, secrets))), bodyEncoding: "base64" };
}
