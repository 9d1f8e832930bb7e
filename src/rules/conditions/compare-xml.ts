import type { Difference } from "../../protocols/miss.ts";
import { XSI } from "../../xml/namespaces.ts";
import {
  attribute,
  childElements,
  keyOf,
  type QName,
  resolveQName,
  type XmlAttribute,
  type XmlElement,
} from "../../xml/tree.ts";
import { type CompareOptions, firstOf, foldText } from "./compare.ts";

/** An expected name with no namespace matches in any namespace, as it does in edgemock's XPath. */
const isNamed = (expected: QName, actual: QName) =>
  expected.name === actual.name && (!expected.namespace || expected.namespace === actual.namespace);

function ownText(element: XmlElement): string {
  const text = element.children.filter((child) => typeof child === "string").join("");
  return text.trim() === "" && childElements(element).length > 0 ? "" : text;
}

function attributeValue(element: XmlElement, { namespace, name, value }: XmlAttribute): string {
  const type = namespace === XSI && name === "type" ? resolveQName(element, value) : undefined;
  return type ? keyOf(type) : value;
}

function keptChildren(element: XmlElement, options: CompareOptions): XmlElement[] {
  const isNil = (child: XmlElement) => /^(true|1)$/.test(attribute(child, "nil", XSI) ?? "");
  const isEmpty = (child: XmlElement) =>
    child.attributes.length === 0 && ownText(child).trim() === "" && keptChildren(child, options).length === 0;
  return childElements(element).filter(
    (child) => !(options.ignoreNull && isNil(child)) && !(options.ignoreEmpty && isEmpty(child)),
  );
}

/** The first difference between two elements; undefined where they are equal. */
export function xmlDifference(
  expected: XmlElement,
  actual: XmlElement,
  options: CompareOptions,
  parent = "",
): Difference | undefined {
  const path = `${parent}/${expected.name}`;
  if (!isNamed(expected, actual)) return { at: `${parent}/`, says: `has ${keyOf(actual)}, not ${keyOf(expected)}` };
  const compare = (place: string, wanted: string, given: string) =>
    foldText(wanted, options) === foldText(given, options) ? undefined : { at: place, expected: wanted, actual: given };

  const difference =
    firstOf(expected.attributes, (wanted) => {
      const given = actual.attributes.find((each) => isNamed(wanted, each));
      const place = `${path}/@${wanted.name}`;
      return given
        ? compare(place, attributeValue(expected, wanted), attributeValue(actual, given))
        : { at: place, says: "is missing" };
    }) ??
    firstOf(options.allowExtra ? [] : actual.attributes, (given) =>
      expected.attributes.some((wanted) => isNamed(wanted, given))
        ? undefined
        : { at: `${path}/@${given.name}`, says: "is extra" },
    ) ??
    compare(path, ownText(expected), ownText(actual));
  if (difference) return difference;

  const given = keptChildren(actual, options);
  let next = 0;
  for (const wanted of keptChildren(expected, options)) {
    let nearest: Difference | undefined;
    for (; ; next++) {
      const candidate = given[next];
      if (!candidate) return nearest ?? { at: `${path}/${wanted.name}`, says: "is missing" };
      const differs = xmlDifference(wanted, candidate, options, path);
      if (!differs) break;
      if (!options.allowExtra) return differs;
      if (isNamed(wanted, candidate)) nearest ??= differs;
    }
    next++;
  }
  return given[next] && !options.allowExtra ? { at: `${path}/${given[next]?.name}`, says: "is extra" } : undefined;
}
