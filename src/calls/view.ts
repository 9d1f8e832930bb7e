import { InputError } from "../core/errors.ts";
import { type Json, parseExactJson, parseJson, withinValueLimit } from "../core/json.ts";
import { mayHoldLongDigits } from "../core/long-number.ts";
import { SLICE_LENGTH } from "../core/slices.ts";
import { decodeSlices, decodeText } from "../core/text.ts";
import { XmlDocument } from "../xml/document.ts";
import type { XmlElement } from "../xml/tree.ts";
import type { Call } from "./call.ts";
import { type MediaType, parseMediaType } from "./media-type.ts";
import { type Part, readParts, rootPart } from "./multipart.ts";
import { type HttpReply, headerOf } from "./reply.ts";
import type { SecurityHeader } from "./security-header.ts";

/**
 * For a larger body, the XML document is freed as soon as its tree is built. That leaves memory for whatever is built
 * from the tree.
 */
const LARGE_BODY_BYTES = 1024 * 1024;
/** For a larger body, the text and the XML document do not both fit in an isolate. Building either frees the other. */
const HUGE_BODY_BYTES = 8 * 1024 * 1024;

/**
 * Gives a call's body in several forms: text, JSON, XML, form fields or parts. Each form is parsed on first use and
 * then cached, although the forms of a large body may be dropped and parsed again. A getter throws an `InputError` if
 * the body cannot be read in that form. The code that creates a view must call `dispose`.
 */
export class CallView {
  /** Set by `readEnvelope` if the message has a WS-Security header. */
  security?: SecurityHeader;
  #mediaType?: MediaType;
  #parts?: Part[];
  #text?: string;
  #json?: Json;
  #document?: XmlDocument | InputError;
  #tree?: XmlElement;
  #query?: URLSearchParams;
  #form?: URLSearchParams;

  /** Pass `document` if the body has already been parsed as XML. */
  constructor(
    readonly call: Call,
    document?: XmlDocument,
  ) {
    this.#document = document;
  }

  get mediaType(): MediaType {
    this.#mediaType ??= parseMediaType(this.call.headers["content-type"]);
    return this.#mediaType;
  }

  /** Empty unless the body is multipart. */
  get parts(): Part[] {
    this.#parts ??= this.mediaType.type.startsWith("multipart/") ? readParts(this.call.body, this.mediaType) : [];
    return this.#parts;
  }

  /**
   * The main message. For multipart/related this is the root part, and for a call to the classic multipart endpoint it
   * is the first text part. Otherwise it is the whole body.
   */
  get content(): { body: Uint8Array; mediaType: MediaType } {
    const { mediaType, call } = this;
    const isText = ({ mediaType: { type } }: Part) => type === "" || /^text\/|[/+](xml|json)$/.test(type);
    const part = call.multipartEndpoint
      ? this.parts.find(isText)
      : mediaType.type === "multipart/related" && rootPart(this.parts, mediaType);
    return part || { body: call.body, mediaType };
  }

  get text(): string {
    const { body, mediaType } = this.content;
    if (body.length > HUGE_BODY_BYTES && this.#document instanceof XmlDocument) this.dispose();
    this.#text ??= decodeText(body, mediaType.parameters.charset);
    return this.#text;
  }

  /** The same as `text`, but in slices, so that a large text is never in memory all at once. */
  textSlices(): Iterable<string> {
    const { body, mediaType } = this.content;
    return body.length <= SLICE_LENGTH ? [this.text] : decodeSlices(body, mediaType.parameters.charset);
  }

  /** The first character of `text` that is not white space, or "". */
  get firstCharacter(): string {
    for (const slice of this.textSlices()) {
      const first = slice.trimStart()[0];
      if (first !== undefined) return first;
    }
    return "";
  }

  get json(): Json {
    this.#json ??= parseJson(withinValueLimit(this.text, "[{,"));
    return this.#json;
  }

  /** Like `json`, but a number too long for a double stays a number. In `json` it becomes a string of digits. */
  get exactJson(): Json {
    return mayHoldLongDigits(this.text) ? parseExactJson(withinValueLimit(this.text, "[{,")) : this.json;
  }

  get document(): XmlDocument {
    if (!this.#document) {
      const { body, mediaType } = this.content;
      if (body.length > HUGE_BODY_BYTES) this.#text = undefined;
      try {
        this.#document = XmlDocument.parse(body, mediaType.parameters.charset);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        this.#document = error;
      }
    }
    if (this.#document instanceof InputError) throw this.#document;
    return this.#document;
  }

  get tree(): XmlElement {
    if (this.#tree) return this.#tree;
    this.#tree = this.document.root.toTree();
    if (this.call.body.length > LARGE_BODY_BYTES) this.dispose();
    return this.#tree;
  }

  get query(): URLSearchParams {
    this.#query ??= new URLSearchParams(rawQuery(this.call.url));
    return this.#query;
  }

  /** The fields of a URL-encoded body, or the parts of multipart/form-data that are not files. */
  get form(): URLSearchParams {
    if (this.#form) return this.#form;
    if (this.mediaType.type === "application/x-www-form-urlencoded")
      this.#form = new URLSearchParams(withinValueLimit(this.text, "&"));
    else {
      const fields = this.parts.filter((part) => part.name !== undefined && part.filename === undefined);
      this.#form = new URLSearchParams(
        fields.map((part): [string, string] => [
          part.name ?? "",
          decodeText(part.body, part.mediaType.parameters.charset),
        ]),
      );
    }
    return this.#form;
  }

  /** Returns the parsed XML document, if there is one, and forgets it. The new owner must dispose of the document. */
  handOver(): XmlDocument | undefined {
    const document = this.#document instanceof XmlDocument ? this.#document : undefined;
    this.#document = undefined;
    return document;
  }

  /** Frees the parsed XML document. If the document is needed later, the body is parsed again. */
  dispose(): void {
    if (this.#document instanceof XmlDocument) this.#document.dispose();
    this.#document = undefined;
  }
}

export function rawQuery(url: string): string {
  const mark = url.indexOf("?");
  return mark < 0 ? "" : url.slice(mark + 1);
}

/** Calls `read` with a view of the call, and disposes of the view afterwards. */
export function withView<T>(call: Call, read: (view: CallView) => T): T {
  const view = new CallView(call);
  try {
    return read(view);
  } finally {
    view.dispose();
  }
}

/** Like `withView`, for the body of a reply. */
export function withReplyView<T>({ headers, body }: HttpReply, read: (view: CallView) => T): T {
  const contentType = headerOf(headers, "content-type") ?? "";
  return withView({ method: "", url: "", resource: "", headers: { "content-type": contentType }, body }, read);
}
