// WS-Addressing's asynchronous exchange: the reply goes as a request of its own to the address that the call names.
import type { Call } from "../../calls/call.ts";
import { readSection } from "../../calls/envelope.ts";
import { parseMediaType } from "../../calls/media-type.ts";
import { headerOf, mergeHeaders, type Reply } from "../../calls/reply.ts";
import { withView } from "../../calls/view.ts";
import type { Webhook } from "../../calls/webhook.ts";
import { ADDRESSING } from "../../xml/namespaces.ts";
import { childElements, newElement, textOf, type XmlElement } from "../../xml/tree.ts";
import { draftOf, finished } from "../draft.ts";
import { faultIn, readWritten } from "./read-written.ts";
import { forCaller } from "./reply-headers.ts";
import { CONTENT_TYPE, rewriteEnvelope } from "./write-envelope.ts";

const isAddressing = (name: string) => (block: XmlElement) =>
  block.name === name && ADDRESSING.includes(block.namespace);

/** The blocks that an endpoint wants back. Only the 2005 specification marks them. */
function referenceParameters(endpoint: XmlElement): XmlElement[] {
  const { namespace } = endpoint;
  const blocks = ["ReferenceProperties", "ReferenceParameters"]
    .flatMap((name) => childElements(endpoint, name, namespace))
    .flatMap((holder) => childElements(holder));
  if (namespace !== ADDRESSING[0]) return blocks;
  const mark = { prefix: "wsaref", namespace, name: "IsReferenceParameter", value: "true" };
  return blocks.map((block) => ({
    ...block,
    scope: Object.assign(Object.create(block.scope), { [mark.prefix]: namespace }),
    attributes: [...block.attributes.filter(({ name }) => name !== mark.name), mark],
  }));
}

/** Undefined where the reply is to be sent in line: it is no envelope, or its address is not allowed. */
export function asyncReply(call: Call, reply: Reply, isAllowed: (url: string) => boolean): Webhook | undefined {
  const { version = "1.1", addressing } = call.soap ?? {};
  if (!addressing?.hasReplyAddress || ![200, 400, 500].includes(reply.status)) return undefined;
  const draft = draftOf(reply);
  const read = readWritten(draft.written, version);
  const header = withView(call, (view) => readSection(view, "Header"));
  if (!read?.frame || !header) return undefined;
  const names = faultIn(read) ? ["FaultTo", "ReplyTo"] : ["ReplyTo"];
  const [endpoint] = names.flatMap((name) => childElements(header).filter(isAddressing(name)));
  const url = endpoint ? childElements(endpoint, "Address").map(textOf).join("").trim() : "";
  if (!endpoint || !isAllowed(url)) return undefined;

  const wsa = (name: string, text: string) =>
    newElement({ prefix: "wsa", namespace: addressing.namespace, name }, [text]);
  const written = read.frame.header ? childElements(read.frame.header) : [];
  const kept = forCaller(written, { version, addressing }, undefined).filter((block) => !isAddressing("To")(block));
  const id = kept.some(isAddressing("MessageID")) ? [] : [wsa("MessageID", `urn:uuid:${crypto.randomUUID()}`)];
  const body = rewriteEnvelope(
    read.frame,
    [wsa("To", url), ...id, ...kept, ...referenceParameters(endpoint)],
    undefined,
  );

  const action = JSON.stringify(kept.filter(isAddressing("Action")).map(textOf).join("").trim());
  const sentVersion = read.version ?? version;
  const packed = finished({ status: 200, headers: [["Content-Type", CONTENT_TYPE[sentVersion]]], body }, draft);
  const type = headerOf(packed.headers, "content-type") ?? "";
  const named: [string, string][] =
    sentVersion === "1.1"
      ? [["SOAPAction", action]]
      : action === '""' || parseMediaType(type).parameters.action
        ? []
        : [["Content-Type", `${type}; action=${action}`]];
  return { url, headers: mergeHeaders(packed.headers, named), body: packed.body };
}
