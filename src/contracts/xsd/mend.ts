import { toUtf8 } from "../../core/bytes.ts";
import { isEncoding, isXsd, XSD } from "../../xml/namespaces.ts";
import { attribute, childElements, resolveQName, withAttributes, type XmlElement } from "../../xml/tree.ts";
import { type Markup, tag, writeElement } from "../../xml/write.ts";
import type { SchemaSource } from "./read.ts";

// Repairs vendors' schemas so that libxml2 accepts them. Each namespace gets one file that includes all its schemas.
// Each schema imports every other namespace, whether or not its author remembered to.

const DROPPED = ["annotation", "import", "include", "redefine"];

/** The elements on which each attribute is allowed. Hand-edited schemas put them elsewhere, where they are dropped. */
const ONLY_ON: Record<string, string[] | undefined> = {
  nillable: ["element"],
  use: ["attribute"],
  minOccurs: ["element", "group", "sequence", "choice", "all", "any"],
  maxOccurs: ["element", "group", "sequence", "choice", "all", "any"],
};

const isDataSetSchema = (node: XmlElement) =>
  node.name === "element" && isXsd(resolveQName(node, attribute(node, "ref") ?? "x:")?.namespace ?? "");

function mendChildren(parent: XmlElement): XmlElement[] {
  const children = childElements(parent).filter(({ name, namespace }) => isXsd(namespace) && !DROPPED.includes(name));
  const dataSet = children.find(isDataSetSchema);
  // A .NET DataSet is an inline schema followed by any content, so one wildcard replaces both.
  if (dataSet) {
    const anything = { minOccurs: "0", maxOccurs: "unbounded", processContents: "skip" };
    const wildcard = withAttributes({ ...dataSet, name: "any", attributes: [], children: [] }, anything);
    return children.flatMap((node) => (node === dataSet ? [wildcard] : node.name === "any" ? [] : [mend(node)]));
  }
  return children.map(mend);
}

function mend(node: XmlElement): XmlElement {
  const base = resolveQName(node, attribute(node, "base") ?? "x:");
  const attributes = node.attributes
    .filter(({ namespace, name }) => !namespace && name !== "id" && (ONLY_ON[name]?.includes(node.name) ?? true))
    .map((each) => (each.name === "name" ? { ...each, value: each.value.trim() } : each));
  // Toolkits restrict SOAP-ENC's Array in ways that XML Schema does not allow.
  if (base?.name === "Array" && isEncoding(base.namespace))
    return { ...node, name: "extension", attributes, children: [] };
  return { ...node, attributes, children: mendChildren(node) };
}

/** The repaired files for libxml2, by name. `root.xsd` imports all the others, directly or indirectly. */
export function mendSchemas(sources: SchemaSource[]): Map<string, Uint8Array> {
  const namespaces = [...new Set(sources.map(({ namespace }) => namespace))].filter((namespace) => !isXsd(namespace));
  const imports = (except?: string) =>
    namespaces.flatMap((namespace, index) =>
      namespace === except
        ? []
        : tag("import", { xmlns: XSD, namespace: namespace || undefined, schemaLocation: `namespace-${index}.xsd` }),
    );
  const schema = (targetNamespace: string, children: Markup[]) =>
    toUtf8(tag("schema", { xmlns: XSD, targetNamespace: targetNamespace || undefined }, children).xml);

  const files = new Map([["root.xsd", schema("urn:edgemock:root", imports())]]);
  const defined = new Set<string>();
  const includes = new Map(namespaces.map((namespace) => [namespace, [] as Markup[]]));
  for (const [index, { root, namespace }] of sources.entries()) {
    if (isXsd(namespace)) continue;
    const components = mendChildren(root).filter((node) => {
      const id = `${node.name.replace(/^(simple|complex)/, "")} {${namespace}}${attribute(node, "name")}`;
      return !defined.has(id) && defined.add(id);
    });
    const declarations: Record<string, string | undefined> = {};
    for (const prefix in root.scope)
      if (prefix !== "xml") declarations[prefix ? `xmlns:${prefix}` : "xmlns"] = root.scope[prefix];
    // A chameleon schema has no target namespace. Its names without a namespace take that of the including schema.
    if (!attribute(root, "targetNamespace")) declarations.xmlns ||= namespace || undefined;
    const settings = Object.fromEntries(
      root.attributes.filter(({ name }) => name.endsWith("Default")).map(({ name, value }) => [name, value]),
    );
    const written = tag(
      root.prefix ? `${root.prefix}:schema` : "schema",
      { ...declarations, ...settings, targetNamespace: namespace || undefined },
      imports(namespace),
      components.map((node) => writeElement(node, root.scope)),
    );
    files.set(
      `schema-${index}.xsd`,
      toUtf8(written.xml.replace(/"http:\/\/www\.w3\.org\/(1999|2000\/10)\/XMLSchema"/g, `"${XSD}"`)),
    );
    includes.get(namespace)?.push(tag("include", { schemaLocation: `schema-${index}.xsd` }));
  }
  for (const [index, namespace] of namespaces.entries())
    files.set(`namespace-${index}.xsd`, schema(namespace, includes.get(namespace) ?? []));
  return files;
}
