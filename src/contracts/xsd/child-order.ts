import type { Json } from "../../core/json.ts";
import type { XmlElement } from "../../xml/tree.ts";
import type { Base } from "./base.ts";

const nameOf = (child: XmlElement | string) => (typeof child === "string" ? "#text" : child.name);

/** A base's own order of children. Where `data` adds one, only the schema can place it, except among mixed text. */
export function orderOfBase({ fields, fresh }: Base, node: XmlElement, addsChild: boolean): Json | undefined {
  const stated = fields.get("#order");
  if (stated && fields.has("#text")) return stated;
  if (addsChild || fresh.size > 0) return undefined;
  const keys = [...fields.keys()];
  // Without `#order`, repeats were never interleaved, so the order of the names says it all.
  return stated ?? node.children.map(nameOf).sort((a, b) => keys.indexOf(a) - keys.indexOf(b));
}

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
