// Asynchronous replies in WS-Addressing. The mock posts the reply, as a new request, to the address that the call
// names.

import type { Call } from "../../calls/call.ts";
import { parseMediaType } from "../../calls/media-type.ts";
import { type HttpReply, headerOf, mergeHeaders } from "../../calls/reply.ts";
import type { Webhook } from "../../calls/webhook.ts";
import { ADDRESSING } from "../../xml/namespaces.ts";
import { childElements, newElement, textOf } from "../../xml/tree.ts";
import { draftOf, finished } from "../draft.ts";
import { faultIn, readWritten } from "./read-written.ts";
import { isAddressing, referenceParameters, replyEndpoint } from "./reply-endpoint.ts";
import { forCaller } from "./reply-headers.ts";
import { CONTENT_TYPE, rewriteEnvelope } from "./write-envelope.ts";

/**
 * The webhooks to post instead of sending the reply. There is one, or none if the call's address says to discard the
 * reply. Undefined if the reply should be sent as the HTTP response, for example because it is not an envelope or
 * because the address is not allowed.
 */
export async function asyncReply(
  call: Call,
  reply: HttpReply,
  isAllowed: (url: string) => boolean,
  sign: (reply: HttpReply) => Promise<HttpReply>,
): Promise<Webhook[] | undefined> {
  const { version = "1.1", addressing } = call.soap ?? {};
  if (!addressing?.hasReplyAddress || ![200, 400, 500].includes(reply.status)) return undefined;
  const draft = draftOf(reply);
  const read = readWritten(draft.written, version);
  if (!read?.frame) return undefined;
  const isFault = Boolean(faultIn(read));
  const endpoint = replyEndpoint(call, isFault);
  const url = endpoint ? childElements(endpoint, "Address").map(textOf).join("").trim() : "";
  if (url === `${ADDRESSING[0]}/none`) return [];
  if (!endpoint || !isAllowed(url)) return undefined;

  const wsa = (name: string, text: string) =>
    newElement({ prefix: "wsa", namespace: addressing.namespace, name }, [text]);
  const written = read.frame.header ? childElements(read.frame.header) : [];
  const addressed = forCaller(written, { version, addressing }, undefined, referenceParameters(call, isFault));
  const kept = addressed.filter((block) => !isAddressing("To")(block));
  const id = kept.some(isAddressing("MessageID")) ? [] : [wsa("MessageID", `urn:uuid:${crypto.randomUUID()}`)];
  const body = rewriteEnvelope(read.frame, [wsa("To", url), ...id, ...kept], undefined);

  const action = JSON.stringify(kept.filter(isAddressing("Action")).map(textOf).join("").trim());
  const sentVersion = read.version ?? version;
  const packed = await sign(
    finished({ status: 200, headers: [["Content-Type", CONTENT_TYPE[sentVersion]]], body }, draft),
  );
  const type = headerOf(packed.headers, "content-type") ?? "";
  const named: [string, string][] =
    sentVersion === "1.1"
      ? [["SOAPAction", action]]
      : action === '""' || parseMediaType(type).parameters.action
        ? []
        : [["Content-Type", `${type}; action=${action}`]];
  return [{ url, headers: mergeHeaders(packed.headers, named), body: packed.body }];
}
