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

/** Past this, a document is freed once its tree is made: what is made from the tree needs the room. */
const LARGE_BODY_BYTES = 1024 * 1024;
/** Past this, the text and the document do not fit in an isolate together, so making one drops the other. */
const HUGE_BODY_BYTES = 8 * 1024 * 1024;

/**
 * The readings of a call's body, each made on first use and, unless it is large, at most once. A reading that fails throws an `InputError`.
 * Whoever makes a view disposes of it.
 */
export class CallView {
  /** Set by `readEnvelope`, where the message has such a header. */
  security?: SecurityHeader;
  #mediaType?: MediaType;
  #parts?: Part[];
  #text?: string;
  #json?: Json;
  #document?: XmlDocument | InputError;
  #tree?: XmlElement;
  #query?: URLSearchParams;
  #form?: URLSearchParams;

  /** `document` is the body, already parsed. */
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

  /** The message proper: the root part of multipart/related, the first text part at the multipart endpoint, else the body. */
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

  /** `text` in slices, which keeps no large text in memory. */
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

  /** `json` in which a long number is a number, and not the text of its digits. */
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

  /** Gives up the document, if one has been parsed, to a new owner. */
  handOver(): XmlDocument | undefined {
    const document = this.#document instanceof XmlDocument ? this.#document : undefined;
    this.#document = undefined;
    return document;
  }

  /** Frees the parsed document. A later reading parses it again. */
  dispose(): void {
    if (this.#document instanceof XmlDocument) this.#document.dispose();
    this.#document = undefined;
  }
}

export function rawQuery(url: string): string {
  const mark = url.indexOf("?");
  return mark < 0 ? "" : url.slice(mark + 1);
}

/** Lends `read` a view of the call. */
export function withView<T>(call: Call, read: (view: CallView) => T): T {
  const view = new CallView(call);
  try {
    return read(view);
  } finally {
    view.dispose();
  }
}

/** Lends `read` the same readings of a reply's body. */
export function withReplyView<T>({ headers, body }: HttpReply, read: (view: CallView) => T): T {
  const contentType = headerOf(headers, "content-type") ?? "";
  return withView({ method: "", url: "", resource: "", headers: { "content-type": contentType }, body }, read);
}
