// The endpoint that a call names in WS-Addressing's ReplyTo or FaultTo.
import type { Call } from "../../calls/call.ts";
import { readSection } from "../../calls/envelope.ts";
import { withView } from "../../calls/view.ts";
import { ADDRESSING } from "../../xml/namespaces.ts";
import { childElements, type XmlElement } from "../../xml/tree.ts";

export const isAddressing = (name: string) => (block: XmlElement) =>
  block.name === name && ADDRESSING.includes(block.namespace);

export function headerBlocks(call: Call): XmlElement[] {
  const header = withView(call, (view) => readSection(view, "Header"));
  return header ? childElements(header) : [];
}

export function replyEndpoint(call: Call, isFault: boolean): XmlElement | undefined {
  const blocks = headerBlocks(call);
  return (isFault ? ["FaultTo", "ReplyTo"] : ["ReplyTo"]).flatMap((name) => blocks.filter(isAddressing(name)))[0];
}

/**
 * The reference parameters of the reply endpoint, as header blocks for the reply. Only the 2005 version of
 * WS-Addressing marks them with `IsReferenceParameter`.
 */
export function referenceParameters(call: Call | undefined, isFault = false): XmlElement[] {
  const endpoint = call?.soap?.addressing?.hasReferences && replyEndpoint(call, isFault);
  if (!endpoint) return [];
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
