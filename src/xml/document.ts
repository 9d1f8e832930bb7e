import { concat, fromUtf8, toUtf8 } from "../core/bytes.ts";
import { InputError, LimitError, TooLargeError } from "../core/errors.ts";
import { LIMITS } from "../core/limits.ts";
import { SLICE_LENGTH, utf8Slices } from "../core/slices.ts";
import { decodeSlices, decodeText, encodingOf, isUtf8 } from "../core/text.ts";
import { findDoctype, replaceEntities, withoutDoctype } from "./doctype.ts";
import { documentClosed, documentOpened, generation, heap, reserve, withHeap } from "./heap.ts";
import { ENVELOPE } from "./namespaces.ts";
import { isDeeperThan, XmlNode } from "./node.ts";
import { checkParseCost } from "./parse-cost.ts";
import { type LibxmlError, withReports } from "./reports.ts";
import { type Chunks, inHeap } from "./structs.ts";
import type { XmlElement } from "./tree.ts";

const PARSE = {
  recover: 1,
  expandEntities: 2,
  defaultAttributes: 8,
  noNetwork: 2048,
  cdataAsText: 16384,
  compact: 65536,
  huge: 524288,
  asUtf8: 2097152,
  nothingExternal: 8388608,
};
const OPTIONS = PARSE.noNetwork | PARSE.cdataAsText | PARSE.compact | PARSE.huge | PARSE.asUtf8;
/** Leaves out `huge`, so that libxml2 keeps its own limits on the expansion of entities. */
const WITH_DTD = (OPTIONS & ~PARSE.huge) | PARSE.expandEntities | PARSE.defaultAttributes | PARSE.nothingExternal;
const HEAD_BYTES = 256 * 1024;
/**
 * Before a large message is parsed, this multiple of its longest text node is reserved. libxml2 doubles a text node's
 * buffer whenever it fills up. It can do so in place only if the wasm memory already extends far enough. Otherwise each
 * outgrown buffer is left behind as a hole.
 */
const TEXT_ROOM = 2.02;
const [LESS_THAN, BANG, QUESTION_MARK] = [0x3c, 0x21, 0x3f];

function longestText(utf8: Uint8Array): number {
  let longest = 0;
  for (let start = 0, end = 0; end !== -1; start = end) {
    end = utf8.indexOf(LESS_THAN, start + 1);
    longest = Math.max(longest, end - start);
  }
  return longest;
}

/** Parses UTF-8 into a document that the caller frees. Call it inside `withHeap`. */
export function parseInHeap(utf8: Chunks, options = OPTIONS): { pointer: number; size: number; error?: LibxmlError } {
  const { c } = heap;
  return inHeap(utf8, (input, size) => {
    if (size > HEAD_BYTES) reserve(longestText(heap.bytes.subarray(input, input + size)) * TEXT_ROOM);
    const [pointer, errors] = withReports((handler) => {
      const context = c.xmlNewParserCtxt();
      c.xmlCtxtSetErrorHandler(context, handler, 0);
      const document = c.xmlCtxtReadMemory(context, input, size, 0, 0, options);
      c.xmlFreeParserCtxt(context);
      return document;
    });
    // libxml2 parses an entity's markup without the namespace declarations around it, so it wrongly reports undeclared
    // prefixes. Those reports are ignored, and `parseXmlFile` checks the prefixes later.
    const error = errors.find(({ message }) => options !== WITH_DTD || !message.startsWith("Namespace prefix"));
    return { pointer, size, error };
  });
}

/** Skips a byte-order mark and white space. Clients often send a blank line before the XML declaration. */
function fromFirstTag(utf8: Uint8Array): Uint8Array {
  let start = utf8[0] === 0xef ? 3 : 0;
  while ((utf8[start] ?? LESS_THAN) <= 0x20) start++;
  return start ? utf8.subarray(start) : utf8;
}

function whole(utf8: Uint8Array): Chunks {
  const fromTag = fromFirstTag(utf8);
  // Input that does not start with a tag fails at its first character, so the rest need not be copied.
  const chunks = [fromTag[0] === LESS_THAN ? fromTag : fromTag.subarray(0, SLICE_LENGTH)];
  return () => chunks;
}

function transcoded(bytes: Uint8Array, charset?: string): Chunks {
  if (bytes.length <= SLICE_LENGTH) return whole(toUtf8(decodeText(bytes, charset)));
  return function* () {
    let hasBegun = false;
    for (const slice of utf8Slices(decodeSlices(bytes, charset))) {
      const chunk: Uint8Array = hasBegun ? slice : fromFirstTag(slice);
      if (chunk.length === 0) continue;
      yield chunk;
      if (!hasBegun && chunk[0] !== LESS_THAN) return;
      hasBegun = true;
    }
  };
}

const noDtd = () => new LimitError("A SOAP message must not have a DTD. Remove its DOCTYPE.");
const tooDeep = () => new LimitError(`The XML is nested deeper than the limit of ${LIMITS.nestingLevels} levels.`);

/**
 * Removes a message's DOCTYPE, or returns undefined if there is none. A reference to an entity is not expanded: it
 * becomes the literal text `&name;`.
 */
function pastDoctype(utf8: Chunks): Chunks | undefined {
  const [first] = utf8();
  if (!first) return undefined;
  // Most messages have their root straight after the declaration, and need no closer look.
  const tag = first[1] === QUESTION_MARK ? first.indexOf(LESS_THAN, 1) : 0;
  if (first[tag + 1] !== BANG && first[tag + 1] !== QUESTION_MARK) return undefined;
  if (!findDoctype(fromUtf8(first.subarray(0, HEAD_BYTES)))) return undefined;
  const text = withoutDoctype(decodeText(concat([...utf8()]), "utf-8"));
  return whole(toUtf8(replaceEntities(text, (name) => `&amp;${name};`)));
}

function mistakeIn(document: number, error: LibxmlError | undefined): InputError | undefined {
  if (error?.message.includes("Excessive depth")) return tooDeep();
  const root = document && heap.c.xmlDocGetRootElement(document);
  if (error || !root) {
    const reason = error ? `line ${error.line}: ${error.message}` : "it has no root element";
    return new InputError(`The XML is not well-formed: ${reason}.`);
  }
  return isDeeperThan(root, LIMITS.nestingLevels) ? tooDeep() : undefined;
}

/** A message parsed by libxml2. It lives in wasm memory, so its owner must dispose of it. */
export class XmlDocument {
  sizeBytes = 0;
  readonly #utf8: Chunks;
  #pointer = 0;
  #generation = 0;

  private constructor(
    given: Chunks,
    private readonly options: number,
  ) {
    const rest = options === WITH_DTD ? undefined : pastDoctype(given);
    this.#utf8 = rest ?? given;
    this.#parse();
    // `pastDoctype` searches only the first `HEAD_BYTES`, so a longer DOCTYPE is still in the document.
    const isUnread = options !== WITH_DTD && heap.c.xmlGetIntSubset(this.#pointer);
    const isEnvelope =
      rest && this.root.name === "Envelope" && Object.values<string>(ENVELOPE).includes(this.root.namespace);
    if (!isUnread && !isEnvelope) return;
    this.dispose();
    throw isEnvelope ? noDtd() : new LimitError(`The DOCTYPE is longer than the limit of ${HEAD_BYTES / 1024} KiB.`);
  }

  /**
   * Throws a `TooLargeError` if the message is too large to parse in full. Throws another `InputError` if it is
   * malformed, is nested too deeply, or is a SOAP envelope with a DTD.
   */
  static parse(bytes: Uint8Array, charset?: string): XmlDocument {
    checkParseCost(bytes);
    const claimsUtf8 = encodingOf(bytes, charset) === "utf-8";
    const utf8 = claimsUtf8 ? whole(bytes) : transcoded(bytes, charset);
    try {
      return new XmlDocument(utf8, OPTIONS);
    } catch (error) {
      if (!(error instanceof InputError) || error.status === 415) throw error;
      if (!claimsUtf8 || error instanceof TooLargeError || isUtf8(bytes)) throw error;
      return new XmlDocument(transcoded(fromFirstTag(bytes), "utf-8"), OPTIONS);
    }
  }

  /** Parses only the start of a message that is too large to parse in full, and closes the elements left open. */
  static parseHead(bytes: Uint8Array, charset?: string): XmlDocument {
    const head = bytes.subarray(0, HEAD_BYTES);
    const utf8 = encodingOf(head, charset) === "utf-8" ? whole(head) : transcoded(head, charset);
    return new XmlDocument(utf8, OPTIONS | PARSE.recover);
  }

  /** Parses a contract and applies its DTD: entities are expanded and default attributes added. Nothing is fetched. */
  static expand(text: string): XmlElement {
    return treeOf(new XmlDocument(whole(toUtf8(text)), WITH_DTD));
  }

  #parse(): void {
    withHeap("Reading the XML", () => {
      const { pointer, size, error } = parseInHeap(this.#utf8, this.options);
      const mistake = mistakeIn(pointer, this.options & PARSE.recover ? undefined : error);
      if (mistake) {
        heap.c.xmlFreeDoc(pointer);
        throw mistake;
      }
      this.#pointer = pointer;
      this.#generation = generation;
      this.sizeBytes = size;
      documentOpened();
    });
  }

  get #isInHeap(): boolean {
    return this.#pointer !== 0 && this.#generation === generation;
  }

  /** The document's address in wasm memory. If libxml2's instance has been replaced, the message is parsed again. */
  get pointer(): number {
    if (!this.#isInHeap) this.#parse();
    return this.#pointer;
  }

  get root(): XmlNode {
    const { pointer } = this;
    return new XmlNode(heap.c.xmlDocGetRootElement(pointer));
  }

  dispose(): void {
    if (!this.#isInHeap) return;
    heap.c.xmlFreeDoc(this.#pointer);
    this.#pointer = 0;
    documentClosed();
  }
}

function treeOf(document: XmlDocument): XmlElement {
  try {
    return document.root.toTree();
  } finally {
    document.dispose();
  }
}

/** Parses a message, given as text or bytes, into a tree. */
export const parseMessage = (message: string | Uint8Array, charset?: string): XmlElement =>
  treeOf(
    typeof message === "string" ? XmlDocument.parse(toUtf8(message), "utf-8") : XmlDocument.parse(message, charset),
  );
