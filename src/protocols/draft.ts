import type { Call } from "../calls/call.ts";
import { isXmlType, parseMediaType } from "../calls/media-type.ts";
import { type Attachment, type Packaging, withAttachments, withoutAttachments } from "../calls/mtom.ts";
import { type HeaderList, type HttpReply, headerOf, mergeHeaders } from "../calls/reply.ts";
import { InputError } from "../core/errors.ts";
import type { Json, JsonObject } from "../core/json.ts";
import { encodeText } from "../core/text.ts";
import { encodeXml } from "../xml/encode.ts";

export interface Fault {
  /** `Client`, `Server`, their SOAP 1.2 names, or an application's own code. */
  code?: string;
  message?: string;
  actor?: string;
  /** The name of a fault that the contract declares. `data` fills that fault's detail. */
  name?: string;
  data?: Json;
}

/** Reply content that already exists as text or bytes, such as a file, a rule's `body` or a recording. */
export interface Written {
  content: string | Uint8Array;
  /** The content type that the file or reply gave, if any. "" means that the reply must have no content type. */
  contentType?: string;
  /**
   * Where the content came from, which decides how far it is adapted to the caller. An operation's `default` file and a
   * rule's `file` are converted to the caller's SOAP version. A `body` may be a recording, so it keeps its own version.
   * `exact` content is sent byte for byte.
   */
  origin: "default" | "file" | "body" | "exact";
}

/**
 * A reply that has not yet been turned into bytes for a caller. Every source of replies produces a draft, and a rule
 * that changes a reply edits a draft. `Replies.write` then makes the bytes. A draft with neither `written` nor `fault`
 * uses the operation's default reply.
 */
export interface Draft {
  /** If this is absent, the status depends on the content. */
  status?: number;
  headers: HeaderList;
  written?: Written;
  /** The name of one of the contract's examples, to use instead of the default reply. */
  example?: string;
  /** Data to merge into `written`, or else into the default reply. */
  data?: Json;
  fault?: Fault;
  soapHeaders?: JsonObject;
  attachments: Attachment[];
  packaging?: Packaging;
  /**
   * The earlier reply whose content this draft replaces. Its status and SOAP headers are kept, unless the new content
   * has its own.
   */
  replaces?: { status: number; written: Written; attachments: Attachment[] };
  /**
   * Set while edgemock checks a change to a reply without having that reply. A reference to an unknown attachment is
   * then allowed, because the reply may supply the attachment.
   */
  isPartial?: boolean;
}

export const DEFAULT_DRAFT: Draft = { headers: [], attachments: [] };

/** The caller that a reply is written for. `call` is absent while a reply is being checked at set-up. */
export interface Caller {
  call?: Call;
  /** The service's endpoint in the caller's run. */
  endpoint?(): string;
}

const DESCRIBES_BODY = /^(content-(type|length|encoding|md5|digest)|digest|mime-version)$/i;

/** Turns a finished reply back into a draft, and separates its attachments from its body. */
export function draftOf(reply: HttpReply): Draft & { status: number; written: Written } {
  const { root, attachments, packaging } = withoutAttachments(reply);
  return {
    status: reply.status,
    headers: reply.headers.filter(([name]) => !DESCRIBES_BODY.test(name)),
    written: { content: root.body, contentType: root.contentType, origin: "body" },
    attachments,
    packaging,
  };
}

export const writtenBytes = ({ content, contentType }: Written): Uint8Array =>
  typeof content === "string" ? encodeText(content, parseMediaType(contentType).parameters.charset) : content;

export function refuseSoapHeaders({ soapHeaders }: Draft): void {
  if (soapHeaders)
    throw new InputError('Only a SOAP reply can have SOAP headers. For HTTP headers, use "headers".', {
      field: "soapHeaders",
    });
}

export const noExamples = () =>
  new InputError('Only an operation of an OpenAPI contract has examples. Use "data" or "file".', { field: "example" });

/** The status, headers and body that a protocol builds from a draft. `finished` turns them into a reply. */
export interface Content {
  status: number;
  headers: HeaderList;
  body: string | Uint8Array;
  /** Set if a user wrote the body. Its XML declaration is then sent unchanged, even if it names the wrong encoding. */
  isVerbatim?: boolean;
}

/** Uses written content as the body, without changing it. */
export function asWritten({ content, origin }: Written, status: number, contentType: string | undefined): Content {
  const headers: HeaderList = contentType ? [["Content-Type", contentType]] : [];
  return { status, headers, body: content, isVerbatim: origin === "body" || origin === "exact" };
}

/**
 * The last step in writing any reply. It applies the draft's status and headers, encodes a text body in the charset
 * that the headers name, and packs the attachments.
 */
export function finished(content: Content, draft: Draft): HttpReply {
  const headers = mergeHeaders(content.headers, draft.headers);
  let { body } = content;
  if (typeof body === "string") {
    const { type, parameters } = parseMediaType(headerOf(headers, "content-type"));
    body = (isXmlType(type) && !content.isVerbatim ? encodeXml : encodeText)(body, parameters.charset);
  }
  const reply = { status: draft.status ?? content.status, headers, body };
  const { attachments, packaging = attachments.length > 0 ? "mtom" : undefined } = draft;
  return packaging ? withAttachments(reply, attachments, packaging) : reply;
}
