import { groupBy } from "../../core/group-by.ts";
import { isXsd } from "../../xml/namespaces.ts";
import {
  attribute,
  childElements,
  type NamespaceScope,
  withAttributes,
  XML_NAMESPACE,
  type XmlElement,
} from "../../xml/tree.ts";
import type { SchemaSource } from "../xsd/read.ts";
import { componentId } from "./redefine.ts";

// Clients do not agree on whether two inline schemas of one namespace see each other, so each namespace becomes one
// schema. What a component took from its own schema's root is then written on the component.

const NOT_COMPONENTS = ["annotation", "import", "include", "redefine"];
const DERIVATIONS: Record<string, Record<string, RegExp>> = {
  block: { element: /./, complexType: /#all|extension|restriction/ },
  final: {
    element: /#all|extension|restriction/,
    complexType: /#all|extension|restriction/,
    simpleType: /#all|list|union|restriction/,
  },
};

const formOf = (root: XmlElement, kind: string) => attribute(root, `${kind}FormDefault`) ?? "unqualified";

/** The attributes that keep a declaration's meaning under `host`, which has no `blockDefault` or `finalDefault`. */
function inherited(node: XmlElement, isGlobal: boolean, own: XmlElement, host: XmlElement) {
  const name = attribute(node, "name");
  if (name === undefined) return undefined;
  const changes: Record<string, string> = name === name.trim() ? {} : { name: name.trim() };
  const hasForm = !isGlobal && (node.name === "element" || node.name === "attribute");
  if (hasForm && formOf(own, node.name) !== formOf(host, node.name))
    changes.form = attribute(node, "form") ?? formOf(own, node.name);
  for (const key of isGlobal ? ["block", "final"] : ["block"]) {
    const words = attribute(own, `${key}Default`)?.split(/\s+/) ?? [];
    const applying = words.filter((word) => DERIVATIONS[key]?.[node.name]?.test(word));
    if (applying.length > 0) changes[key] = attribute(node, key) ?? applying.join(" ");
  }
  return Object.keys(changes).length > 0 ? changes : undefined;
}

function componentsOf({ root, namespace }: SchemaSource, host: XmlElement): XmlElement[] {
  const isChameleon = namespace !== "" && !attribute(root, "targetNamespace");
  const scopes = new Map<NamespaceScope, NamespaceScope>();
  // In a chameleon schema, names without a namespace mean the includer's.
  const scopeOf = ({ scope }: XmlElement): NamespaceScope => {
    if (!isChameleon || scope[""]) return scope;
    if (!scopes.has(scope)) scopes.set(scope, Object.assign(Object.create(scope), { "": namespace }));
    return scopes.get(scope) ?? scope;
  };
  const move = (node: XmlElement, isGlobal: boolean): XmlElement => {
    if (node.name === "annotation") return node;
    const changes = inherited(node, isGlobal, root, host);
    const children = childElements(node).map((child) => move(child, false));
    // An id must be unique in its document.
    const attributes = node.attributes.filter((each) => each.name !== "id" || each.namespace);
    const moved = { ...node, attributes, children, scope: scopeOf(node) };
    return changes ? withAttributes(moved, changes) : moved;
  };
  return childElements(root).flatMap((node) => (NOT_COMPONENTS.includes(node.name) ? [] : move(node, true)));
}

const usesXmlNamespace = (node: XmlElement): boolean =>
  attribute(node, "ref")?.trim().startsWith("xml:") || childElements(node).some(usesXmlNamespace);

/** One `<schema>` for each namespace, with no includes. An import has a location only if its namespace has one here. */
export function mergeSchemas(sources: SchemaSource[], locations: Map<string, string>): XmlElement[] {
  const byNamespace = groupBy(sources, ({ namespace }) => namespace);
  return [...byNamespace].flatMap(([namespace, schemas]) => {
    const sizeOf = ({ root }: SchemaSource) => root.children.length;
    // The largest one's prefixes and forms need the fewest additions.
    const { root } = schemas.reduce((a, b) => (sizeOf(b) > sizeOf(a) ? b : a));
    const defined = new Set<string>();
    const components = schemas
      .flatMap((schema) => componentsOf(schema, root))
      .filter((node) => !defined.has(componentId(node)) && defined.add(componentId(node)));
    if (components.length === 0 || isXsd(namespace)) return [];
    const imported = schemas.flatMap((schema) => childElements(schema.root, "import"));
    const imports = [...groupBy(imported, (node) => attribute(node, "namespace") ?? "")].flatMap(([other, [node]]) => {
      const isXml = other === XML_NAMESPACE;
      if (!node || other === namespace || (isXml && !components.some(usesXmlNamespace))) return [];
      const bare = { ...node, attributes: [], children: [] };
      return withAttributes(bare, { namespace: other || undefined, schemaLocation: locations.get(other) });
    });
    const settings = {
      targetNamespace: namespace || undefined,
      id: undefined,
      blockDefault: undefined,
      finalDefault: undefined,
    };
    return withAttributes({ ...root, children: [...imports, ...components] }, settings);
  });
}
