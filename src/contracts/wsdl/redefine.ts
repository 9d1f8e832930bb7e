import { attribute, childElements, resolveQName, withAttributes, type XmlElement } from "../../xml/tree.ts";
import type { SchemaSource } from "../xsd/read.ts";

// An `<xs:redefine>` replaces a component wherever its namespace uses it, and the replacement may build on the
// original. So the original is renamed, in whichever file holds it, and the replacement becomes an ordinary component.

/** Identifies a schema's top-level component within its namespace. Simple and complex types share their names. */
export const componentId = (node: XmlElement): string =>
  `${node.name.replace(/^(simple|complex)/, "")} ${attribute(node, "name")?.trim()}`;

/** A copy of the replacement in which references to the original component use the original's new name. */
function retarget(replacement: XmlElement, namespace: string, suffix: string): XmlElement {
  const isType = replacement.name.endsWith("Type");
  const key = isType ? "base" : "ref";
  const visit = (node: XmlElement): XmlElement => {
    // If a nested element or attribute names the component as its type, it means the replacement, so it is left alone.
    if (["element", "attribute", "annotation"].includes(node.name)) return node;
    const value = attribute(node, key)?.trim();
    const target = value && (isType || node.name === replacement.name) ? resolveQName(node, value) : undefined;
    const isOwn = target?.name === attribute(replacement, "name") && (target?.namespace || namespace) === namespace;
    const copy = { ...node, children: childElements(node).map(visit) };
    return isOwn ? withAttributes(copy, { [key]: value + suffix }) : copy;
  };
  return visit(replacement);
}

/** Applies one `<redefine>` in `source` to `schemas`, in place. In a chain of redefines, apply the innermost first. */
export function applyRedefine(schemas: SchemaSource[], source: SchemaSource, redefine: XmlElement, number: number) {
  const suffix = `-before-redefine${number > 1 ? `-${number}` : ""}`;
  const replacements = childElements(redefine).filter(({ name }) => name !== "annotation");
  const replaced = new Set(replacements.map(componentId));
  const isReplaced = (node: XmlElement) => replaced.has(componentId(node));
  for (const [index, schema] of schemas.entries()) {
    if (schema.namespace !== source.namespace || !childElements(schema.root).some(isReplaced)) continue;
    const children = childElements(schema.root).map((node) =>
      isReplaced(node) ? withAttributes(node, { name: attribute(node, "name")?.trim() + suffix }) : node,
    );
    schemas[index] = { ...schema, root: { ...schema.root, children } };
  }
  const children = replacements.map((node) => retarget(node, source.namespace, suffix));
  schemas.push({ ...source, root: { ...source.root, children } });
}
