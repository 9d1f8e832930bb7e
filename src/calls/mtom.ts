import { contentHash } from "../core/bytes.ts";
import { parseMediaType } from "./media-type.ts";
import { writeParts } from "./multipart.ts";
import { headerOf, mergeHeaders, type Reply } from "./reply.ts";

export interface Attachment {
  id: string;
  contentType: string;
  body: Uint8Array;
}

const ROOT_ID = "<root.message@edgemock>";

/** Packs a reply and its attachments as multipart/related: MTOM, or the older SOAP with Attachments. */
export function withAttachments(reply: Reply, attachments: Attachment[], style: "mtom" | "swa"): Reply {
  const rootType = headerOf(reply.headers, "content-type") ?? "text/xml";
  const { type } = parseMediaType(rootType);
  const boundary = `edgemock-${contentHash(reply.body)}`;
  const part = (id: string, contentType: string, body: Uint8Array) => ({
    headers: { "Content-Type": contentType, "Content-Transfer-Encoding": "binary", "Content-ID": id },
    body,
  });
  const root = part(
    ROOT_ID,
    style === "mtom" ? `application/xop+xml; charset=utf-8; type="${type}"` : rootType,
    reply.body,
  );
  const describesRoot = style === "mtom" ? `type="application/xop+xml"; start-info="${type}"` : `type="${type}"`;
  return {
    status: reply.status,
    headers: mergeHeaders(reply.headers, [
      ["Content-Type", `multipart/related; ${describesRoot}; start="${ROOT_ID}"; boundary="${boundary}"`],
    ]),
    body: writeParts(
      [root, ...attachments.map(({ id, contentType, body }) => part(`<${id}>`, contentType, body))],
      boundary,
    ),
  };
}
