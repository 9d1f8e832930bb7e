import type { Json } from "../../core/json.ts";
import type { XmlElement } from "../../xml/tree.ts";
import type { Base } from "./base.ts";

const nameOf = (child: XmlElement | string) => (typeof child === "string" ? "#text" : child.name);

/**
 * The order of an element's children in the base, as a list of names. Returns undefined if `data` adds a child or some
 * fields are fresh, since only the schema can place those. With mixed text, the base's `#order` applies even then.
 */
export function orderOfBase({ fields, fresh }: Base, node: XmlElement, addsChild: boolean): Json | undefined {
  const stated = fields.get("#order");
  if (stated && fields.has("#text")) return stated;
  if (addsChild || fresh.size > 0) return undefined;
  const keys = [...fields.keys()];
  // A base without `#order` had no interleaved repeats, so the order of its keys is the order of its children.
  return stated ?? node.children.map(nameOf).sort((a, b) => keys.indexOf(a) - keys.indexOf(b));
}

/** Sorts children by a list of names, such as the value of `#order`. Children that are not in the list come last. */
export function inOrder(children: XmlElement["children"], order: Json[]): XmlElement["children"] {
  const places = new Map<Json, number[]>();
  for (const [index, name] of [...order.entries()].reverse()) {
    if (!places.has(name)) places.set(name, []);
    places.get(name)?.push(index);
  }
  return children
    .map((child) => ({ child, place: places.get(nameOf(child))?.pop() ?? order.length }))
    .sort((a, b) => a.place - b.place)
    .map(({ child }) => child);
}
