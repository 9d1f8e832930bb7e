// Merges `data` into an element that no schema describes. Only values change: every name keeps its namespace and
// prefix, and whatever `data` does not mention stays as it was written.
import { ABSENT, isObject, type Json, type JsonObject } from "../../core/json.ts";
import { isEncoding, XSI } from "../../xml/namespaces.ts";
import { attribute, childElements, type QName, type XmlAttribute, type XmlElement } from "../../xml/tree.ts";
import { inOrder } from "./child-order.ts";
import { toText } from "./values.ts";
import { fail, isEmptyList, join } from "./writer.ts";

export interface MergeOptions {
  /** Writes a new element, for a field of `data` that the existing element lacks. */
  write(name: QName, value: Json, path: string): XmlElement;
  /** The elements that SOAP encoding's `href` may lead to. */
  referable: XmlElement[];
}

const isNamed =
  (name: string) =>
  (child: XmlElement | string): child is XmlElement =>
    typeof child !== "string" && child.name === name;
const isArrayType = ({ namespace, name }: XmlAttribute) => name === "arrayType" && isEncoding(namespace);

/**
 * Replaces an `href` by a copy of the multi-ref element that it points to. The merge changes only the copy, since other
 * places may refer to the original.
 */
function inlined(element: XmlElement, { referable }: MergeOptions): XmlElement {
  const target = referable.find((each) => `#${attribute(each, "id")}` === attribute(element, "href"));
  if (!target) return element;
  const { name, namespace, prefix } = element;
  const attributes = target.attributes.filter((each) => each.name !== "id" && each.name !== "root");
  const scope = Object.assign(Object.create(target.scope), { [prefix]: namespace });
  return { ...target, name, namespace, prefix, attributes, scope };
}

/**
 * Returns the parent's children, with the elements called `name` replaced by `items`. Each item is merged into the
 * existing element at the same index, or into the first such element if there are more items than elements.
 */
function withField(
  parent: XmlElement,
  name: string,
  items: Json[],
  path: (index: number) => string,
  options: MergeOptions,
) {
  const written = parent.children.filter(isNamed(name));
  // A new field is in the namespace of the fields beside it.
  const { namespace } = childElements(parent).at(-1) ?? parent;
  const merged = items.map((item, index) => {
    const element = written[index] ?? written[0];
    return element
      ? mergeInto(element, item, path(index), options)
      : options.write({ namespace, name }, item, path(index));
  });
  if (written.length === 0) return [...parent.children, ...merged];
  return parent.children.flatMap<XmlElement | string>((child) =>
    isNamed(name)(child) ? merged.splice(0, child === written.at(-1) ? merged.length : 1) : child,
  );
}

function mergeArray(element: XmlElement, items: Json[], path: string, options: MergeOptions): XmlElement {
  const name = childElements(element)[0]?.name ?? "item";
  const children = withField(element, name, items, (index) => `${path}[${index}]`, options);
  const attributes = element.attributes.map((each) =>
    isArrayType(each) ? { ...each, value: each.value.replace(/\[\d+\]$/, `[${items.length}]`) } : each,
  );
  return { ...element, attributes, children };
}

function mergeAttributes(element: XmlElement, data: JsonObject, path: string, options: MergeOptions): XmlElement {
  const isWritten = (key: string) => element.attributes.some(({ name }) => key === `@${name}`);
  const kept = element.attributes.flatMap((each) => {
    const value = data[`@${each.name}`];
    if (each.namespace === XSI && (each.name === "nil" || `@xsi:${each.name}` in data)) return [];
    return value === null || isEmptyList(value)
      ? []
      : { ...each, value: value === undefined ? each.value : toText(value) };
  });
  const added = Object.entries(data).filter(([key]) => key[0] === "@" && !isWritten(key));
  if (added.length === 0) return { ...element, attributes: kept };
  // The new attributes go on a temporary element, since `write` checks their names and handles `@xmlns`, `@xsi:type`
  // and `@xsi:nil`.
  const shell = options.write({ name: element.name, namespace: "" }, Object.fromEntries(added), path);
  const { prefix, namespace } =
    "@xmlns" in data && shell.namespace !== element.namespace ? { ...shell, prefix: "" } : element;
  // The writer's generated prefixes (`ns1`, `ns2`) are not copied, since this element may bind them differently.
  const usual = Object.entries(shell.scope).filter(([name]) => !/^ns\d/.test(name));
  const scope = Object.assign(Object.create(element.scope), Object.fromEntries(usual), { [prefix]: namespace });
  return { ...element, prefix, namespace, scope, attributes: [...kept, ...shell.attributes] };
}

export function mergeInto(
  written: XmlElement,
  value: Json | undefined,
  path: string,
  options: MergeOptions,
): XmlElement {
  if (value === undefined) return written;
  const source = inlined(written, options);
  if (Array.isArray(value) && value !== ABSENT) {
    if (source.attributes.some(isArrayType)) return mergeArray(source, value, path, options);
    fail(path, value, `"${source.name}" takes one value.`);
  }
  const data: JsonObject = isObject(value) ? value : value === null ? { "@xsi:nil": true } : { "#text": value };
  const element = mergeAttributes(source, data, path, options);
  if (data["@xsi:nil"] === true) return { ...element, children: [] };

  const fields = Object.entries(data).filter(([key]) => !/^[@#]/.test(key));
  const { "#text": text, "#order": order } = data;
  const hasText = element.children.some((child) => typeof child === "string" && child.trim() !== "");
  // Text and child elements replace each other, unless the element had both.
  if (text !== undefined)
    element.children = [...[text].flat().map(toText), ...(hasText && isObject(value) ? childElements(element) : [])];
  else if (fields.length > 0 && childElements(element).length === 0) element.children = [];
  for (const [name, field] of fields) {
    if (field === undefined) continue;
    const first = element.children.find(isNamed(name));
    const isList =
      Array.isArray(field) && field !== ABSENT && !(first && inlined(first, options).attributes.some(isArrayType));
    const pathOf = (index: number) => join(path, name) + (isList ? `[${index}]` : "");
    element.children = withField(element, name, isList ? field : [field], pathOf, options);
  }
  if (Array.isArray(order)) element.children = inOrder(element.children, order);
  return element;
}
