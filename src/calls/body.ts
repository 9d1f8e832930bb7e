import { Gunzip, Inflate, Unzlib } from "fflate";
import { concat, NO_BYTES } from "../core/bytes.ts";
import { InputError, messageOf } from "../core/errors.ts";
import { inMiB, LIMITS } from "../core/limits.ts";

const tooLarge = (limitBytes: number, when = "") =>
  new InputError(`The body is larger than the limit of ${inMiB(limitBytes)}${when}.`, { status: 413 });

/**
 * Reserves memory for a body that is being read. It gets the body's size so far, and the size that the body may reach.
 * If it returns a promise, reading pauses until the promise resolves.
 */
type MakeRoom = (bytes: number, mostBytes: number) => Promise<void> | undefined;

/** Reads a stream to its end, or stops as soon as it passes the limit. */
async function readUpTo(
  stream: ReadableStream<Uint8Array>,
  limitBytes: number,
  makeRoom?: MakeRoom,
): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of stream) {
    size += chunk.length;
    if (size > limitBytes) throw tooLarge(limitBytes);
    chunks.push(chunk);
    await makeRoom?.(size, limitBytes);
  }
  return concat(chunks);
}

/** The bytes of a request or response, as they were sent. */
export async function readBytes(
  message: Request | Response,
  limitBytes: number = LIMITS.bodyBytes,
  makeRoom?: MakeRoom,
): Promise<Uint8Array> {
  const declared = message.headers.get("content-length");
  if (Number(declared) > limitBytes) throw tooLarge(limitBytes);
  // `fetch` decompresses a response, so its declared length says nothing of what will be read.
  if (declared === null || !(message instanceof Request))
    return message.body ? readUpTo(message.body, limitBytes, makeRoom) : NO_BYTES;
  const room = makeRoom?.(Number(declared), Number(declared));
  if (room) await room;
  return new Uint8Array(await message.arrayBuffer());
}

/** Undoes a Content-Encoding. */
export function decompress(
  bytes: Uint8Array,
  contentEncoding: string,
  limitBytes: number = LIMITS.bodyBytes,
): Uint8Array {
  let body = bytes;
  const codings = contentEncoding
    .toLowerCase()
    .split(",")
    .map((coding) => coding.trim())
    .reverse();
  if (codings.length > 4) throw new InputError("The body has more than four content encodings.", { status: 415 });
  for (const coding of codings) {
    if (/^(br|zstd|compress)$/.test(coding))
      throw new InputError(`The Content-Encoding "${coding}" is not supported. Use gzip or deflate.`, { status: 415 });
    // Old clients put a charset in this header.
    if (!/^((x-)?gzip|deflate)$/.test(coding) || body.length === 0) continue;
    // Some clients send deflate without its zlib header.
    const hasZlibHeader = ((body[0] ?? 0) & 0x0f) === 8 && (((body[0] ?? 0) << 8) + (body[1] ?? 0)) % 31 === 0;
    const format = coding !== "deflate" ? "gzip" : hasZlibHeader ? "deflate" : "deflate-raw";
    body = inflate(body, format, limitBytes);
  }
  return body;
}

/**
 * Compressed data is inflated in slices of this size. Deflate expands data at most about a thousandfold, so a
 * decompression bomb is stopped soon after it passes the limit.
 */
const SLICE_BYTES = 4096;
const INFLATERS = { gzip: Gunzip, deflate: Unzlib, "deflate-raw": Inflate };

export function inflate(bytes: Uint8Array, format: keyof typeof INFLATERS, limitBytes: number): Uint8Array {
  const chunks: Uint8Array[] = [];
  let size = 0;
  const inflater = new INFLATERS[format]((chunk) => {
    size += chunk.length;
    chunks.push(chunk);
  });
  try {
    for (let at = 0; at < bytes.length && size <= limitBytes; at += SLICE_BYTES) {
      inflater.push(bytes.subarray(at, at + SLICE_BYTES), at + SLICE_BYTES >= bytes.length);
    }
    if (size === 0 && bytes.length < 20 && format === "gzip") throw new Error("it is cut short");
  } catch (error) {
    throw new InputError(`The body is not valid ${format}, though it is declared to be: ${messageOf(error)}.`);
  }
  if (size > limitBytes) throw tooLarge(limitBytes, " once decompressed");
  return concat(chunks);
}
