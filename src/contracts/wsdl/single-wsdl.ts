import { ENCODING, WSDL } from "../../xml/namespaces.ts";
import {
  attribute,
  childElements,
  keyOf,
  ROOT_SCOPE,
  resolveQName,
  withAttributes,
  XML_NAMESPACE,
  type XmlElement,
} from "../../xml/tree.ts";
import { writeElement, XML_DECLARATION } from "../../xml/write.ts";
import type { SchemaSource } from "../xsd/read.ts";
import { defaultAction, explicitAction } from "./actions.ts";
import type { LoadedFile } from "./load.ts";
import { documentUrl } from "./publish.ts";
import { mergeSchemas } from "./single-schemas.ts";

// Writes a WSDL and all that it imports as one document (`?singleWsdl`). A WSDL document has one target namespace, so
// the definitions of imported WSDLs move into the root's namespace. Messages are not affected, except that
// WS-Addressing's default actions are derived from those names. So these actions are written out explicitly.

const KINDS = ["message", "portType", "binding", "service"];
/** The attribute by which each element refers to a definition, and that definition's kind. */
const REFERENCES = new Map<string, [attribute: string, kind: string]>([
  ...["input", "output", "fault", "header", "headerfault"].map((name): [string, [string, string]] => [
    name,
    ["message", "message"],
  ]),
  ["binding", ["type", "portType"]],
  ["port", ["binding", "binding"]],
]);
/**
 * Imported schemas of these namespaces stay separate documents. If an import of such a namespace has no location, zeep
 * ignores an inline schema and fetches one from the internet.
 */
const KEPT_APART = [XML_NAMESPACE, ENCODING["1.1"]];
const ADDRESSING_METADATA = "http://www.w3.org/2007/05/addressing/metadata";

const targetNamespace = (root: XmlElement) => attribute(root, "targetNamespace") ?? "";

/** Returns the node and its prefix for `namespace`. If it has no such prefix, a copy of the node declares one. */
function declare(node: XmlElement, namespace: string, wanted: string): [XmlElement, prefix: string] {
  for (const prefix in node.scope) if (prefix && node.scope[prefix] === namespace) return [node, prefix];
  let prefix = wanted;
  for (let number = 2; prefix in node.scope; number++) prefix = wanted + number;
  return [{ ...node, scope: Object.assign(Object.create(node.scope), { [prefix]: namespace }) }, prefix];
}

function withActions(portType: XmlElement, namespace: string): XmlElement {
  const pin = (operation: XmlElement, message: XmlElement) => {
    // Inputs are left alone: their action may come from the binding, and a call is routed by its payload first.
    if ((message.name !== "output" && message.name !== "fault") || explicitAction(message)) return message;
    const [node, prefix] = declare(message, ADDRESSING_METADATA, "wsam");
    const value = defaultAction(namespace, attribute(portType, "name") ?? "", operation, message);
    return {
      ...node,
      attributes: [...node.attributes, { prefix, namespace: ADDRESSING_METADATA, name: "Action", value }],
    };
  };
  const children = childElements(portType).map((node) =>
    node.name === "operation" ? { ...node, children: childElements(node).map((each) => pin(node, each)) } : node,
  );
  return { ...portType, children };
}

/** Moves WSDL definitions into one namespace, and numbers any whose names collide. */
class Definitions {
  readonly nodes: XmlElement[] = [];
  readonly #names = new Map<string, string>();
  readonly #taken = new Set<string>();

  constructor(readonly namespace: string) {}

  add(node: XmlElement, namespace: string): void {
    const given = attribute(node, "name") ?? "";
    const id = `${node.name} ${keyOf({ namespace, name: given })}`;
    if (this.#names.has(id)) return;
    let name = given;
    for (let number = 2; this.#taken.has(`${node.name} ${name}`); number++) name = given + number;
    this.#taken.add(`${node.name} ${name}`);
    this.#names.set(id, name);
    if (name === given && namespace === this.namespace) this.nodes.push(node);
    else this.nodes.push(withAttributes(node.name === "portType" ? withActions(node, namespace) : node, { name }));
  }

  /** A copy of a subtree in which every reference points at a definition in the single document. */
  relink(given: XmlElement): XmlElement {
    const children = given.children.map((child) => (typeof child === "string" ? child : this.relink(child)));
    const attributes = given.attributes.map((each) =>
      each.name === "PolicyURIs" || (given.name === "PolicyReference" && each.name === "URI")
        ? { ...each, value: each.value.replace(/\S+#/g, "#") }
        : each,
    );
    const node = { ...given, attributes, children };
    const [key = "", kind] = REFERENCES.get(node.name) ?? [];
    const value = attribute(node, key);
    if (value === undefined) return node;
    const target = resolveQName(node, value) ?? { namespace: "", name: value.replace(/.*:/, "") };
    const name = this.#names.get(`${kind} ${keyOf(target)}`) ?? target.name;
    if (target.namespace === this.namespace && target.name === name) return node;
    if (!this.namespace) return withAttributes(node, { [key]: name });
    const [declared, prefix] = declare(node, this.namespace, "tns");
    return withAttributes(declared, { [key]: `${prefix}:${name}` });
  }
}

function writeSchemas(files: LoadedFile[], schemas: SchemaSource[]): string[] {
  const isInline = ({ path }: SchemaSource) => files.some((file) => file.path === path && file.root.name !== "schema");
  const apart = schemas.filter((schema) => KEPT_APART.includes(schema.namespace) && !isInline(schema));
  const locations = new Map(apart.map(({ namespace, path }) => [namespace, documentUrl(path)]));
  const inlined = schemas.filter((schema) => !apart.includes(schema));
  // wsimport loses a default namespace that is declared outside a schema. Writing each schema inside a dummy default
  // namespace forces the schema to declare its own.
  const outer = Object.assign(Object.create(ROOT_SCOPE), { "": "urn:edgemock:outside" });
  return mergeSchemas(inlined, locations).map((node) => writeElement(node, outer).xml);
}

/**
 * Writes a root WSDL and all that it imports as one document. The root is `files[0]`. `services` holds the `<service>`
 * elements as published, with the mock's ports.
 */
export function writeSingleWsdl(
  files: LoadedFile[],
  schemas: SchemaSource[],
  services: Map<LoadedFile, XmlElement[]>,
): string {
  const { root } = files[0] as LoadedFile;
  const definitions = new Definitions(targetNamespace(root));
  const extensions: XmlElement[] = [];
  for (const file of files.filter((each) => each.root.name === "definitions")) {
    const nodes = childElements(file.root);
    extensions.push(...nodes.filter(({ namespace }) => namespace !== WSDL));
    const named = nodes.filter(
      ({ namespace, name }) => namespace === WSDL && KINDS.includes(name) && name !== "service",
    );
    for (const node of [...named, ...(services.get(file) ?? [])]) definitions.add(node, targetNamespace(file.root));
  }
  const ordered = KINDS.flatMap((kind) => definitions.nodes.filter(({ name }) => name === kind));
  const write = (node: XmlElement) => writeElement(definitions.relink(node), root.scope).xml;
  const prefix = root.prefix && `${root.prefix}:`;
  return [
    XML_DECLARATION,
    writeElement({ ...root, children: [] }).xml.replace(/\/>$/, ">"),
    ...[...childElements(root, "documentation", WSDL), ...extensions].map(write),
    `<${prefix}types>`,
    ...writeSchemas(files, schemas),
    `</${prefix}types>`,
    ...ordered.map(write),
    `</${prefix}definitions>\n`,
  ].join("\n");
}
