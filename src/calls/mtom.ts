import { contentHash } from "../core/bytes.ts";
import { orElse } from "../core/errors.ts";
import { usualSpelling } from "./header-spelling.ts";
import { parseMediaType } from "./media-type.ts";
import { readParts, rootPart, writeParts } from "./multipart.ts";
import { type HttpReply, headerOf, mergeHeaders } from "./reply.ts";

export interface Attachment {
  id: string;
  contentType: string;
  /** If the attachment came from a parsed message, the other headers of its part, such as `Content-Disposition`. */
  headers?: Record<string, string>;
  body: Uint8Array;
}

/** MTOM, or the older SOAP with Attachments. */
export type Packaging = "mtom" | "swa";

const ROOT_ID = "<root.message@edgemock>";
const REGENERATED_HEADERS = /^content-(type|id|length|transfer-encoding)$/;
const XOP_TYPE = "application/xop+xml";

/** Packs a reply and its attachments as one multipart/related. */
export function withAttachments(reply: HttpReply, attachments: Attachment[], packaging: Packaging): HttpReply {
  const rootType = headerOf(reply.headers, "content-type") ?? "text/xml";
  const { type, parameters } = parseMediaType(rootType);
  const isMtom = packaging === "mtom";
  const boundary = `edgemock-${contentHash(reply.body)}`;
  const part = (id: string, contentType: string, body: Uint8Array, others = {}) => ({
    headers: { "Content-Type": contentType, "Content-Transfer-Encoding": "binary", "Content-ID": id, ...others },
    body,
  });
  const xopType = `${XOP_TYPE}; charset=${parameters.charset ?? "utf-8"}; type="${type}"`;
  const root = part(ROOT_ID, isMtom ? xopType : rootType, reply.body);
  const describesRoot = isMtom ? `type="${XOP_TYPE}"; start-info="${type}"` : `type="${type}"`;
  return {
    status: reply.status,
    headers: mergeHeaders(reply.headers, [
      ["Content-Type", `multipart/related; ${describesRoot}; start="${ROOT_ID}"; boundary="${boundary}"`],
    ]),
    body: writeParts(
      [root, ...attachments.map(({ id, contentType, body, headers }) => part(`<${id}>`, contentType, body, headers))],
      boundary,
    ),
  };
}

interface Unpacked {
  root: { contentType?: string; body: Uint8Array };
  attachments: Attachment[];
  packaging?: Packaging;
}

/**
 * Splits a multipart/related reply into its root part and its attachments, whether edgemock packed it or not. For any
 * other reply, the root is the whole body.
 */
export function withoutAttachments({ headers, body }: HttpReply): Unpacked {
  const contentType = headerOf(headers, "content-type");
  const mediaType = parseMediaType(contentType);
  const parts = mediaType.type === "multipart/related" ? orElse(() => readParts(body, mediaType), []) : [];
  const root = rootPart(parts, mediaType);
  if (!root) return { root: { contentType, body }, attachments: [] };
  const { type, parameters } = root.mediaType;
  const innerType = `${parseMediaType(parameters.type ?? "text/xml").type}; charset=${parameters.charset ?? "utf-8"}`;
  const attachments = parts
    .filter((part) => part !== root)
    .map((part, index) => ({
      id: part.id ?? `part${index + 1}@edgemock`,
      contentType: part.headers["content-type"] ?? "application/octet-stream",
      headers: Object.fromEntries(
        Object.entries(part.headers).flatMap(([name, value]) =>
          REGENERATED_HEADERS.test(name) ? [] : [[usualSpelling(name), value]],
        ),
      ),
      body: part.body,
    }));
  return type === XOP_TYPE
    ? { root: { contentType: innerType, body: root.body }, attachments, packaging: "mtom" }
    : { root: { contentType: root.headers["content-type"], body: root.body }, attachments, packaging: "swa" };
}
