import { attribute, childElements, keyOf, type XmlElement } from "../../xml/tree.ts";
import type { LoadedFile } from "./load.ts";

// A WS-Policy is a set of alternatives, of which a client picks one. MTOM is required where every alternative asserts
// it, and optional where only some do. The policies of a port, its binding, an operation and a message all apply.

export type Mtom = "required" | "optional" | undefined;

const POLICY = [
  "http://www.w3.org/ns/ws-policy",
  "http://www.w3.org/2006/07/ws-policy",
  "http://schemas.xmlsoap.org/ws/2004/09/policy",
  "http://schemas.xmlsoap.org/ws/2002/12/policy",
];
const MTOM_ASSERTIONS = [
  "{http://schemas.xmlsoap.org/ws/2004/09/policy/optimizedmimeserialization}OptimizedMimeSerialization",
  "{http://www.w3.org/2007/08/soap12-mtom-policy}MTOM",
];

const isPolicy = ({ namespace }: { namespace: string }) => POLICY.includes(namespace);
const policyAttribute = (node: XmlElement, name: string) =>
  node.attributes.find((each) => each.name === name && isPolicy(each))?.value.trim();

/** Combines policies that all apply: "required" wins over "optional", which wins over no policy. */
export const strictest = (all: Mtom[]): Mtom => (all.includes("required") ? "required" : all.find(Boolean));

/** Reads what the policies in a set of WSDL files say of MTOM. */
export class PolicyReader {
  /** Policies by `#id` and by `Name`. Generated files reuse ids, so one key may have several policies. */
  readonly #named = new Map<string, { path: string; node: XmlElement }[]>();
  readonly #read = new Map<XmlElement, Mtom>();

  constructor(files: Iterable<LoadedFile>) {
    for (const { path, root } of files) if (root.name === "definitions") this.#collect(path, root);
  }

  #collect(path: string, node: XmlElement): void {
    if (node.name === "Policy" && isPolicy(node)) {
      for (const { name, value } of node.attributes) {
        const uri = name === "Name" ? value : name.toLowerCase() === "id" ? `#${value}` : undefined;
        if (uri) this.#named.set(uri, [...(this.#named.get(uri) ?? []), { path, node }]);
      }
    }
    for (const child of childElements(node)) if (child.name !== "types") this.#collect(path, child);
  }

  /** What the policies attached to one WSDL element say about MTOM. `path` is the file that holds the element. */
  mtomOf(path: string, subject: XmlElement): Mtom {
    const uris = policyAttribute(subject, "PolicyURIs")?.split(/\s+/) ?? [];
    return strictest([
      ...uris.map((uri) => this.#referenced(path, uri)),
      ...childElements(subject).map((node) => this.#expression(path, node)),
    ]);
  }

  #referenced(from: string, uri: string): Mtom {
    const named = this.#named.get(uri) ?? this.#named.get(`#${uri.replace(/.*#/, "")}`) ?? [];
    const found = named.find(({ path }) => (path === from) === uri.startsWith("#")) ?? named[0];
    if (!found) return undefined;
    if (!this.#read.has(found.node)) {
      // This entry is set first, so that a policy that refers to itself does not recurse forever.
      this.#read.set(found.node, undefined);
      this.#read.set(found.node, this.#expression(found.path, found.node));
    }
    return this.#read.get(found.node);
  }

  #expression(path: string, node: XmlElement): Mtom {
    const mtom = this.#asserted(path, node);
    return mtom && /^(true|1)$/.test(policyAttribute(node, "Optional") ?? "") ? "optional" : mtom;
  }

  #asserted(path: string, node: XmlElement): Mtom {
    if (!isPolicy(node)) return MTOM_ASSERTIONS.includes(keyOf(node)) ? "required" : undefined;
    if (node.name === "PolicyReference") return this.#referenced(path, attribute(node, "URI")?.trim() ?? "");
    const members = childElements(node).map((child) => this.#expression(path, child));
    const mtom = strictest(members);
    const isChoice = node.name === "ExactlyOne" || node.name === "OneOrMore";
    return mtom && isChoice && members.some((member) => member !== "required") ? "optional" : mtom;
  }
}
