import { didYouMean, FileError } from "../../core/errors.ts";
import { groupBy } from "../../core/group-by.ts";
import type { SoapVersion } from "../../xml/namespaces.ts";
import { isXsd, WSDL, XSD } from "../../xml/namespaces.ts";
import { attribute, childElements, keyOf, nameOfKey, resolveQName, type XmlElement } from "../../xml/tree.ts";
import type { References } from "../xsd/read.ts";
import { defaultAction, explicitAction } from "./actions.ts";
import type { LoadedFile } from "./load.ts";
import { type Mtom, PolicyReader, strictest } from "./policy.ts";

export const SOAP_BINDING: Record<SoapVersion, string> = {
  "1.1": "http://schemas.xmlsoap.org/wsdl/soap/",
  "1.2": "http://schemas.xmlsoap.org/wsdl/soap12/",
};

/** A message part. Either `element` is the key of a global element, or `type` is the key of a type. */
export type MessagePart = { name: string; element?: string; type?: string };

export interface BoundMessage {
  /** The key of an rpc wrapper element. */
  wrapper?: string;
  parts: MessagePart[];
  headers: MessagePart[];
  attachments: { name: string; contentType: string }[];
  encoded?: true;
  /** What the message's WS-Policy says about MTOM. If it is optional, a reply uses MTOM only when the call did. */
  mtom?: "required" | "optional";
  /** Its WS-Addressing action. */
  action: string;
}

export interface BoundOperation {
  name: string;
  version: SoapVersion;
  soapAction: string;
  input: BoundMessage;
  output?: BoundMessage;
  faults: { name: string; message: string; part?: MessagePart; action?: string }[];
}

/** A binding and the ports that use it. Ports whose MTOM policies differ get separate `SoapBinding`s. */
export interface SoapBinding {
  key: string;
  /** The file that defines it. */
  path: string;
  ports: XmlElement[];
  version: SoapVersion;
  operations: BoundOperation[];
}

interface Definition {
  node: XmlElement;
  path: string;
  namespace: string;
}

const soapChildren = (node: XmlElement, name: string) =>
  childElements(node, name).filter(({ namespace }) => Object.values(SOAP_BINDING).includes(namespace));

/** A binding's input or output, and its MIME parts, any of which may hold the SOAP elements. */
function withMimeParts(node: XmlElement | undefined): XmlElement[] {
  return node
    ? [node, ...childElements(node, "multipartRelated").flatMap((related) => childElements(related, "part"))]
    : [];
}

/** Reads the SOAP bindings of a set of WSDL files. Other bindings are skipped. */
export class BindingReader {
  readonly #definitions = new Map<string, Map<string, Definition>>(
    ["message", "portType", "binding"].map((kind) => [kind, new Map()]),
  );

  readonly #ports: Omit<Definition, "namespace">[] = [];
  readonly #policies: PolicyReader;

  constructor(
    files: LoadedFile[],
    readonly references: References,
  ) {
    this.#policies = new PolicyReader(files);
    for (const { root, path } of files) {
      const namespace = attribute(root, "targetNamespace") ?? "";
      for (const service of childElements(root, "service", WSDL))
        this.#ports.push(...childElements(service, "port").map((node) => ({ node, path })));
      for (const node of childElements(root, undefined, WSDL)) {
        this.#definitions
          .get(node.name)
          ?.set(keyOf({ namespace, name: attribute(node, "name") ?? "" }), { node, path, namespace });
      }
    }
  }

  bindings(): SoapBinding[] {
    return [...(this.#definitions.get("binding") ?? [])].flatMap(([key, binding]) => {
      const [soap] = soapChildren(binding.node, "binding");
      if (!soap) return [];
      const version = soap.namespace === SOAP_BINDING["1.2"] ? "1.2" : "1.1";
      const portType = this.#find("portType", binding.path, binding.node, "type");
      const abstracts = groupBy(childElements(portType.node, "operation", WSDL), (node) => attribute(node, "name"));
      const pairs = childElements(binding.node, "operation", WSDL).flatMap((bound) => {
        const overloads = abstracts.get(attribute(bound, "name")) ?? [];
        const inputName = (node: XmlElement) =>
          childElements(node, "input").map((input) => attribute(input, "name"))[0];
        const abstract = overloads.find((node) => inputName(node) === inputName(bound)) ?? overloads[0];
        // An operation without an input is started by the service, which HTTP cannot do, so it is skipped.
        if (!abstract || childElements(abstract, "input").length === 0) return [];
        return { bound: { ...binding, node: bound }, abstract: { ...portType, node: abstract } };
      });
      const ports = this.#ports.filter(({ node }) => this.#lookUp("binding", node, "binding") === binding);
      const byPolicy = groupBy(ports, (port) => this.#mtomOf(port, binding, portType));
      if (ports.length === 0) byPolicy.set(this.#mtomOf(binding, portType), []);
      return [...byPolicy].map(([mtom, alike]): SoapBinding => {
        const shared = { soap, version, mtom, portType: attribute(portType.node, "name") ?? "" } as const;
        const operations = pairs.map(({ bound, abstract }) => this.#operation(bound, abstract, shared));
        return { key, path: binding.path, version, ports: alike.map(({ node }) => node), operations };
      });
    });
  }

  #mtomOf(...subjects: { path: string; node?: XmlElement }[]): Mtom {
    return strictest(subjects.map(({ path, node }) => node && this.#policies.mtomOf(path, node)));
  }

  #lookUp(kind: string, node: XmlElement, name: string): Definition | undefined {
    const known = this.#definitions.get(kind) ?? new Map<string, Definition>();
    const value = attribute(node, name) ?? "";
    const local = value.replace(/.*:/, "");
    const key = keyOf(resolveQName(node, value) ?? { namespace: "", name: local });
    // Hand-written WSDLs often get the prefix wrong, and clients forgive it.
    return known.get(key) ?? [...known].find(([other]) => nameOfKey(other).name === local)?.[1];
  }

  #find(kind: string, path: string, node: XmlElement, name: string): Definition {
    const found = this.#lookUp(kind, node, name);
    if (found) return found;
    const value = attribute(node, name) ?? "";
    const hint = didYouMean(
      value.replace(/.*:/, ""),
      [...(this.#definitions.get(kind)?.keys() ?? [])].map((other) => nameOfKey(other).name),
    );
    throw new FileError(path, node.source?.line, `The ${kind} "${value}" is not defined.${hint}`);
  }

  #parts(path: string, user: XmlElement): MessagePart[] {
    const message = this.#find("message", path, user, "message");
    return childElements(message.node, "part").map((node) => {
      const kind = attribute(node, "element") ? "element" : "type";
      const value = attribute(node, kind);
      const name = value ? resolveQName(node, value) : { namespace: XSD, name: "anyType" };
      if (!name) throw new FileError(message.path, node.source?.line, `The prefix of "${value}" is not declared.`);
      const key = keyOf(isXsd(name.namespace) ? { ...name, namespace: XSD } : name);
      this.references.set(`${kind} ${key}`, { kind, key, path: message.path, line: node.source?.line });
      return { name: attribute(node, "name") ?? "", [kind]: key };
    });
  }

  #operation(
    bound: Definition,
    abstract: Definition,
    { soap, version, mtom, portType }: { soap: XmlElement; version: SoapVersion; mtom: Mtom; portType: string },
  ): BoundOperation {
    const name = attribute(bound.node, "name") ?? "";
    const [soapOperation = soap] = soapChildren(bound.node, "operation");
    const isRpc = (attribute(soapOperation, "style") ?? attribute(soap, "style")) === "rpc";
    const soapAction = attribute(soapOperation, "soapAction") ?? "";
    const actionOf = (declared: XmlElement) =>
      explicitAction(declared) ??
      ((declared.name === "input" && soapAction) ||
        defaultAction(abstract.namespace, portType, abstract.node, declared));

    const message = (declared: XmlElement): BoundMessage => {
      const isInput = declared.name === "input";
      const holders = withMimeParts(childElements(bound.node, declared.name)[0]);
      const [body] = holders.flatMap((holder) => soapChildren(holder, "body"));
      const headerNodes = holders.flatMap((holder) => soapChildren(holder, "header"));
      const attachments = holders
        .flatMap((holder) => childElements(holder, "content").slice(0, 1))
        .map((content) => ({
          name: attribute(content, "part") ?? "",
          contentType: attribute(content, "type") ?? "application/octet-stream",
        }));
      const own = this.#find("message", abstract.path, declared, "message");
      const elsewhere = [
        ...headerNodes
          .filter((node) => this.#find("message", bound.path, node, "message") === own)
          .map((node) => attribute(node, "part")),
        ...attachments.map((attachment) => attachment.name),
      ];
      const listed = body && attribute(body, "parts")?.split(/\s+/);
      const namespace = (body && attribute(body, "namespace")) ?? abstract.namespace;
      return {
        wrapper: isRpc ? keyOf({ namespace, name: isInput ? name : `${name}Response` }) : undefined,
        parts: this.#parts(abstract.path, declared).filter(
          (part) => listed?.includes(part.name) ?? !elsewhere.includes(part.name),
        ),
        headers: headerNodes.flatMap((node) =>
          this.#parts(bound.path, node).filter((part) => part.name === attribute(node, "part")),
        ),
        attachments,
        encoded: (body && attribute(body, "use") === "encoded") || undefined,
        mtom: strictest([
          mtom,
          this.#mtomOf(bound, abstract, own, { ...bound, node: holders[0] }, { ...abstract, node: declared }),
        ]),
        action: actionOf(declared),
      };
    };

    const [input, output] = ["input", "output"].map(
      (direction) => childElements(abstract.node, direction).map(message)[0],
    );
    const faults = childElements(abstract.node, "fault").map((node) => ({
      name: attribute(node, "name") ?? "",
      message: attribute(node, "message")?.replace(/.*:/, "") ?? "",
      part: this.#parts(abstract.path, node)[0],
      action: actionOf(node),
    }));
    return { name, version, soapAction, input: input as BoundMessage, output, faults };
  }
}
