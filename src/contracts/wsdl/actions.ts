import { attribute, childElements, type XmlElement } from "../../xml/tree.ts";

/** The `wsaw:Action` or `wsam:Action` of an abstract operation's input, output or fault. */
export const explicitAction = (message: XmlElement): string | undefined =>
  message.attributes.find(({ name }) => name === "Action")?.value.trim();

/** The action that WS-Addressing's default pattern gives an abstract operation's input, output or fault. */
export function defaultAction(namespace: string, portType: string, operation: XmlElement, message: XmlElement): string {
  const name = attribute(operation, "name") ?? "";
  const isOneWay = childElements(operation, "output").length === 0;
  const suffix = message.name === "output" ? "Response" : isOneWay ? "" : "Request";
  const given = attribute(message, "name");
  const steps = message.name === "fault" ? [name, "Fault", given] : [given ?? name + suffix];
  return [namespace.replace(/\/$/, ""), portType, ...steps].join(/^urn:/i.test(namespace) ? ":" : "/");
}
