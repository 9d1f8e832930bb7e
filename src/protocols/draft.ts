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
  /** A fault that the contract declares, whose detail `data` fills. */
  name?: string;
  data?: Json;
}

/** A message that somebody wrote out. */
export interface Written {
  content: string | Uint8Array;
  /** The type that its source gives it, if any. "" says that it has none. */
  contentType?: string;
  /**
   * How freely it is fitted to the caller. An operation's `default` file and a rule's `file` take the caller's SOAP
   * version. A `body`, which may be a recording, keeps its own. An `exact` one is sent byte for byte.
   */
  origin: "default" | "file" | "body" | "exact";
}

/**
 * A reply before it is written for a caller. Every source of replies gives one, every change edits one, and a
 * protocol's `write` makes the bytes. With neither `written` nor `fault`, the operation's default stands in.
 */
export interface Draft {
  /** Without it, the content decides. */
  status?: number;
  headers: HeaderList;
  written?: Written;
  /** The name of one of the contract's examples, which stands in for the default. */
  example?: string;
  /** Merged into `written`, or into the default. */
  data?: Json;
  fault?: Fault;
  soapHeaders?: JsonObject;
  attachments: Attachment[];
  packaging?: Packaging;
  /** The reply whose content this replaces. Its status and SOAP headers hold where the new content has none. */
  replaces?: { status: number; written: Written; attachments: Attachment[] };
  /** Set while a change is checked without the reply that it will change, which may bring the attachments it names. */
  isPartial?: boolean;
}

export const DEFAULT_DRAFT: Draft = { headers: [], attachments: [] };

/** Whom a reply is written for. There is no call while a reply is checked at set-up. */
export interface Caller {
  call?: Call;
  /** The service's endpoint in the caller's run. */
  endpoint?(): string;
}

const DESCRIBES_BODY = /^(content-(type|length|encoding|md5|digest)|digest|mime-version)$/i;

/** A finished reply as a draft again, with its attachments apart. */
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
    throw new InputError('Only a SOAP reply has these. Use "headers" for HTTP\'s.', { field: "soapHeaders" });
}

export const noExamples = () =>
  new InputError('Only an operation of an OpenAPI contract has examples. Use "data" or "file".', { field: "example" });

/** What a protocol makes of a draft's content. */
export interface Content {
  status: number;
  headers: HeaderList;
  body: string | Uint8Array;
  /** Text that a user gave, whose XML declaration is theirs to get wrong. */
  isVerbatim?: boolean;
}

/** A written message as it is. */
export function asWritten({ content, origin }: Written, status: number, contentType: string | undefined): Content {
  const headers: HeaderList = contentType ? [["Content-Type", contentType]] : [];
  return { status, headers, body: content, isVerbatim: origin === "body" || origin === "exact" };
}

/** The last step of every reply: the draft's status and headers, the charset that those name, and its attachments. */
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
