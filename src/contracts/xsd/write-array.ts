import { ABSENT } from "../../core/json.ts";
import { ENCODING, XSD } from "../../xml/namespaces.ts";
import { nameOfKey } from "../../xml/tree.ts";
import type { Element, TypeUse } from "./model.ts";

import { type ElementInput, type ElementPosition, fail, type Writer } from "./writer.ts";

/**
 * Writes a SOAP-ENC array. `ranks` gives its dimensions, such as `[][,]`. The items of a multi-dimensional array are
 * given as one flat list.
 */
export function writeArray(
  writer: Writer,
  place: ElementPosition,
  item: TypeUse,
  ranks: string,
  given: ElementInput,
): void {
  const value = given.value === ABSENT ? [] : given.value;
  const bases = Array.isArray(given.base) ? given.base : undefined;
  const { node, path, depth } = place;
  if (value !== undefined && !Array.isArray(value)) fail(path, value, `"${node.name}" takes an array.`);
  const innerRanks = ranks.slice(0, ranks.lastIndexOf("["));
  const declaration: Element = { namespace: "", name: "item", type: item };
  const writeItem = (each: ElementInput, index: number) => {
    if (!innerRanks) return writer.write(declaration, each, `${path}[${index}]`, depth + 1);
    const inner = writer.tree.element(declaration, path);
    writeArray(writer, { ...place, node: inner, path: `${path}[${index}]` }, item, innerRanks, each);
    return inner;
  };
  const baseAt = (index: number) => bases?.[index < bases.length ? index : 0];
  const items =
    value?.filter((each) => each !== ABSENT).map((each, index) => ({ value: each, base: baseAt(index) })) ??
    bases?.map((base) => ({ base }));
  if (items) node.children = items.map(writeItem);
  else if (depth <= writer.optionalDepth && !writer.ancestors.includes(writer.schema.content(item))) {
    writer.attempt(node, true, () => node.children.push(writeItem({}, 0)));
  }
  const namespace = ENCODING[writer.options.encoding ?? "1.1"];
  const itemName = writer.tree.qualify(nameOfKey(typeof item === "string" ? item : `{${XSD}}anyType`));
  const size = [...ranks.slice(innerRanks.length).replace(/[^,]/g, "")].map(() => 1).concat(node.children.length);
  if (writer.options.encoding === "1.2") {
    writer.tree.attribute(node, { namespace, name: "itemType" }, itemName);
    writer.tree.attribute(node, { namespace, name: "arraySize" }, size.join(" "));
  } else writer.tree.attribute(node, { namespace, name: "arrayType" }, `${itemName}${innerRanks}[${size}]`);
}
