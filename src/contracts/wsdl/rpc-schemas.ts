import { parseMessage } from "../../xml/document.ts";
import { XSD } from "../../xml/namespaces.ts";
import { nameOfKey } from "../../xml/tree.ts";
import { tag } from "../../xml/write.ts";
import type { SchemaSource } from "../xsd/read.ts";
import type { BoundMessage, MessagePart } from "./bindings.ts";

/** A message that no global element describes is validated as a generated element in this namespace. */
export const MESSAGES_NAMESPACE = "urn:edgemock:messages";

export const messageElementName = (operationIndex: number, direction: "input" | "output"): string =>
  `${direction}${operationIndex}`;

export const isOneElement = ({ wrapper, parts }: BoundMessage): boolean =>
  !wrapper && parts.length === 1 && Boolean(parts[0]?.element);

function declare({ name, element, type }: MessagePart) {
  const target = nameOfKey(element ?? type ?? "");
  const reference = target.namespace ? `part:${target.name}` : target.name;
  return tag("xs:element", {
    "xmlns:part": target.namespace || undefined,
    ...(element ? { ref: reference } : { name, type: reference }),
  });
}

/**
 * Generates a schema with an element for each rpc/literal wrapper, and for each Body that is not exactly one global
 * element, so that libxml2 can validate these messages.
 */
export function rpcWrapperSchemas(operations: { input: BoundMessage; output?: BoundMessage }[]): SchemaSource[] {
  const elements = operations.flatMap((operation, index) =>
    (["input", "output"] as const).flatMap((direction) => {
      const message = operation[direction];
      if (!message || message.encoded || isOneElement(message)) return [];
      const content = tag("xs:complexType", {}, tag("xs:sequence", {}, message.parts.map(declare)));
      return tag("xs:element", { name: messageElementName(index, direction) }, content);
    }),
  );
  const { xml } = tag("xs:schema", { "xmlns:xs": XSD, targetNamespace: MESSAGES_NAMESPACE }, elements);
  return [{ path: "", namespace: MESSAGES_NAMESPACE, root: parseMessage(xml) }];
}
