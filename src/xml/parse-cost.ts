import { TooLargeError } from "../core/errors.ts";
import { LIMITS } from "../core/limits.ts";
import { outOfMemory } from "./heap.ts";

const [LESS_THAN, GREATER_THAN, SLASH, BANG, QUESTION_MARK, BRACKET, DASH] = [0x3c, 0x3e, 0x2f, 0x21, 0x3f, 0x5d, 0x2d];
const [QUOTE, APOSTROPHE, LETTER_X] = [0x22, 0x27, 0x78];

/** The fewest bytes that libxml2 allocates for each of these. An attribute's value takes a further node. */
const BYTES = { node: 64, attribute: 48, namespace: 32 };

function hasTooManyTags(bytes: Uint8Array): boolean {
  let tags = 0;
  for (let at = bytes.indexOf(LESS_THAN); at !== -1; at = bytes.indexOf(LESS_THAN, at + 1)) {
    if (++tags > LIMITS.xmlTags) return true;
  }
  return false;
}

/** The offset of the `>` that closes the comment, CDATA section or processing instruction at `start`. */
function endOfLiteral(bytes: Uint8Array, start: number): number {
  const isInstruction = bytes[start + 1] === QUESTION_MARK;
  const closer = isInstruction ? QUESTION_MARK : bytes[start + 2] === DASH ? DASH : BRACKET;
  for (let at = bytes.indexOf(GREATER_THAN, start); at !== -1; at = bytes.indexOf(GREATER_THAN, at + 1)) {
    if (bytes[at - 1] === closer && (isInstruction || bytes[at - 2] === closer)) return at;
  }
  return bytes.length;
}

/**
 * A lower bound on the memory that parsing takes, so a message that would fit is never refused. A message that passes
 * this check and still does not fit is stopped by the cap on libxml2's memory.
 */
function leastBytesToParse(bytes: Uint8Array): number {
  let cost = bytes.length;
  for (let at = bytes.indexOf(LESS_THAN); at !== -1; at = bytes.indexOf(LESS_THAN, at + 1)) {
    const kind = bytes[at + 1];
    if (kind === BANG || kind === QUESTION_MARK) at = endOfLiteral(bytes, at);
    else if (kind !== SLASH) {
      cost += BYTES.node;
      for (let mayBeNamespace = false; at < bytes.length && bytes[at] !== GREATER_THAN; at++) {
        const byte = bytes[at] ?? 0;
        if (byte === LETTER_X) mayBeNamespace = true;
        if (byte !== QUOTE && byte !== APOSTROPHE) continue;
        const end = bytes.indexOf(byte, at + 1);
        if (end === -1) return cost;
        cost += mayBeNamespace ? BYTES.namespace : BYTES.attribute + (end > at + 1 ? BYTES.node : 0);
        mayBeNamespace = false;
        at = end;
      }
    }
  }
  return cost;
}

/** Checks a message without parsing it, and throws a `TooLargeError` if it is certainly too large to parse. */
export function checkParseCost(bytes: Uint8Array): void {
  if (bytes.length < LIMITS.xmlTags * 3) return;
  if (hasTooManyTags(bytes)) throw new TooLargeError(`The XML has more than the limit of ${LIMITS.xmlTags} tags.`);
  // The estimate is skipped for UTF-16, in which the bytes of `-->` and `]]>` are not adjacent.
  const isWide = bytes.subarray(0, 4).includes(0);
  if (!isWide && leastBytesToParse(bytes) > LIMITS.xmlMemoryBytes) throw outOfMemory("Reading the XML");
}
