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

// Merges schemas for the single-document WSDL. Clients disagree on whether two inline schemas of one namespace can see
// each other, so each namespace becomes one schema. Defaults that a component inherited from its original `<schema>`,
// such as `elementFormDefault`, are written on the component itself.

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

/**
 * The attributes that a declaration needs in order to keep its meaning when it moves from the schema `own` to the
 * schema `host`. The merged schema has no `blockDefault` or `finalDefault`.
 */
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
  // A chameleon schema has no target namespace. Its names without a namespace take that of the including schema.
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

/**
 * Makes one `<schema>` for each namespace, without includes. An import gets a `schemaLocation` only if `locations` has
 * one for its namespace.
 */
export function mergeSchemas(sources: SchemaSource[], locations: Map<string, string>): XmlElement[] {
  const byNamespace = groupBy(sources, ({ namespace }) => namespace);
  return [...byNamespace].flatMap(([namespace, schemas]) => {
    const sizeOf = ({ root }: SchemaSource) => root.children.length;
    // The largest schema's root element is reused, because its prefixes and form defaults need the fewest additions.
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
