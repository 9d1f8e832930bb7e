import { attribute, childElements, keyOf, resolveQName, splitName, type XmlElement } from "../../xml/tree.ts";
import { type Constraint, type ConstraintPath, ENUMERATED_NAMES, type Facets } from "./model.ts";

// Reads what a schema says about values: facets, fixed QNames and identity constraints.

const NOT_FACETS = ["annotation", "simpleType", "attribute", "attributeGroup", "anyAttribute", "assertion", "assert"];

/**
 * The value as `{namespace}name`, if it may be a QName. Types are not resolved yet, so this is a guess: the value has a
 * prefix, or the name of its type ends in "QName".
 */
function nameIn(node: XmlElement, value: string | undefined, type = ""): string | undefined {
  const name = value && (value.includes(":") || /QName$/.test(type)) ? resolveQName(node, value) : undefined;
  return name && keyOf(name);
}

export const readValueName = (node: XmlElement): string | undefined =>
  nameIn(node, attribute(node, "fixed") ?? attribute(node, "default"), attribute(node, "type"));

export function readFacets(restriction: XmlElement): Facets {
  const facets: Facets = {};
  for (const node of childElements(restriction)) {
    const value = attribute(node, "value");
    if (value === undefined || NOT_FACETS.includes(node.name)) continue;
    if (!Object.hasOwn(facets, node.name)) facets[node.name] = [];
    facets[node.name]?.push(value);
  }
  const base = attribute(restriction, "base");
  const names = childElements(restriction, "enumeration").map((node) => nameIn(node, attribute(node, "value"), base));
  if (names.some(Boolean)) facets[ENUMERATED_NAMES] = facets.enumeration?.map((value, at) => names[at] ?? `{}${value}`);
  return facets;
}

function readPaths(node: XmlElement): ConstraintPath[] {
  const xpath = (attribute(node, "xpath") ?? "").replace(/\s|child::/g, "").replaceAll("attribute::", "@");
  return xpath.split("|").map((path) =>
    path
      .split("/")
      .filter((step) => step !== ".")
      .map((step) => step.replace(/[^@]*:/, "") || "//"),
  );
}

export function readConstraints(element: XmlElement): Constraint[] | undefined {
  const constraints = childElements(element)
    .filter(({ name }) => /^(unique|key|keyref)$/.test(name))
    .map((node) => ({
      kind: node.name,
      name: attribute(node, "name")?.trim() ?? "",
      refer: splitName(attribute(node, "refer")?.trim() ?? "")[1] || undefined,
      selector: childElements(node, "selector").flatMap(readPaths),
      fields: childElements(node, "field").map(readPaths),
    }));
  return constraints.length > 0 ? constraints : undefined;
}
