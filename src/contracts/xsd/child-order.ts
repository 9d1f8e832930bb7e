import type { Json } from "../../core/json.ts";
import type { XmlElement } from "../../xml/tree.ts";

export const nameOf = (child: XmlElement | string) => (typeof child === "string" ? "#text" : child.name);

/** Sorts children by a list of names, as in `#order`. Those that it lacks come last. */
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
