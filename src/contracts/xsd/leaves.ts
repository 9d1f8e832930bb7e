import { childElements, textOf, type XmlAttribute, type XmlElement } from "../../xml/tree.ts";
import type { Constraint } from "./model.ts";
import type { Simple } from "./schema.ts";

/** A node that can hold a value. */
export type Holder = XmlElement | XmlAttribute;

/** A text or attribute value in a message that is being written. */
export interface Leaf {
  simple: Simple;
  name: string;
  path: string;
  /** Whether the value was sampled and is not fixed, so that it may be changed to suit the rest of the message. */
  isAdjustable: boolean;
  isInclude?: boolean;
}

export const textIn = (holder: Holder): string => ("value" in holder ? holder.value : textOf(holder));

export function setText(holder: Holder, text: string): void {
  if ("value" in holder) holder.value = text;
  else holder.children = [text];
}

/** An element, its descendants and all their attributes, in document order. */
export function holdersIn(node: XmlElement, found: Holder[] = []): Holder[] {
  found.push(node, ...node.attributes);
  for (const child of childElements(node)) holdersIn(child, found);
  return found;
}

/**
 * Records the values that can be finalised only once the whole message is written, such as ids, keys and references to
 * attachments. Attempts that were rolled back leave records too. So always look records up from the nodes of the final
 * tree, and never iterate over them.
 */
export class Leaves {
  readonly notes = new Map<Holder, Leaf>();
  readonly constraints = new Map<Holder, Constraint[]>();
  /** The sampled elements and attributes that could be left out, each with its parent. */
  readonly optional = new Map<Holder, XmlElement>();
  readonly #keyFields = new Set<string>();
  #ids = 0;

  nextId(): string {
    return `id${++this.#ids}`;
  }

  add(holder: Holder, leaf: Leaf): void {
    if (leaf.isAdjustable || leaf.isInclude || leaf.simple.isSwaRef || leaf.simple.builtin === "ID")
      this.notes.set(holder, leaf);
  }

  constrain(node: XmlElement, constraints: Constraint[]): void {
    this.constraints.set(node, constraints);
    const paths = constraints.flatMap(({ kind, fields }) => (kind === "key" ? fields.flat() : []));
    for (const step of paths.flat()) this.#keyFields.add(step);
  }

  /** Whether an `xs:key` needs this element or `@attribute`. If so, it is sampled however deeply it is nested. */
  isKeyField(name: string): boolean {
    return this.#keyFields.has(name);
  }
}
