import { didYouMean, InputError } from "../../core/errors.ts";
import type { Json, JsonObject } from "../../core/json.ts";
import type { XmlElement } from "../../xml/tree.ts";
import { ANY_NAME, type Content, type Term } from "./schema.ts";
import { toText } from "./values.ts";
import { join } from "./writer.ts";

const DIRECTIVES = ["@xsi:type", "@xsi:nil", "@xmlns"];

/** One object of `data`, sorted into what an element's type can hold, and handed out as the content model asks. */
export class Fields {
  readonly #attributes = new Map<string, Json>();
  readonly #elements = new Map<string, { values: Json[]; next: number; isList: boolean }>();
  readonly #order: Json | undefined;
  readonly text: Json | undefined;

  /** Throws for a field that the type lacks. */
  constructor(
    data: JsonObject | undefined,
    readonly content: Content,
    readonly path: string,
  ) {
    const isAttribute = (name: string) => content.attributes.some((attribute) => attribute.name === name);
    for (const [key, value] of Object.entries(data ?? {})) {
      const name = key.replace(/^@/, "");
      const field = content.fields.get(key);
      if (DIRECTIVES.includes(key)) continue;
      if (key === "#order") this.#order = value;
      else if (key === "#text" && (content.text || content.isMixed || content.isOpen)) this.text = value;
      else if (!field && (isAttribute(name) || (key !== name && (content.hasAnyAttribute || content.isOpen)))) {
        this.#attributes.set(name, value);
      } else if (field || (key === name && (content.isOpen || content.wildcards.length > 0))) {
        const isList = Array.isArray(value) && (field?.repeats ?? true);
        this.#elements.set(key, { values: isList ? value : [value], next: 0, isList });
      } else {
        const known = [...content.fields.keys(), ...content.attributes.map((attribute) => `@${attribute.name}`)];
        const hint = didYouMean(key, content.text ? [...known, "#text"] : known) || " It has no fields.";
        throw new InputError(`The schema has no field "${key}" here.${hint}`, { field: join(this.path, key), value });
      }
    }
  }

  #isIn(term: Term, name: string): boolean {
    return term.names.has(this.content.fields.has(name) ? name : ANY_NAME);
  }

  takeAttribute(name: string): Json | undefined {
    const value = this.#attributes.get(name);
    this.#attributes.delete(name);
    return value;
  }

  get otherAttributes(): Iterable<[string, Json]> {
    return this.#attributes;
  }

  has(name: string): boolean {
    const entry = this.#elements.get(name);
    return entry !== undefined && entry.next < entry.values.length;
  }

  isEmptyList(name: string): boolean {
    return this.#elements.get(name)?.values.length === 0;
  }

  take(name: string): { value: Json | undefined; path: string } {
    const entry = this.#elements.get(name) ?? { values: [], next: 0, isList: false };
    const path = join(this.path, name) + (entry.isList ? `[${entry.next}]` : "");
    return { value: entry.values[entry.next++], path };
  }

  nextUndeclared(): string | undefined {
    for (const name of this.#elements.keys()) if (!this.content.fields.has(name) && this.has(name)) return name;
    return undefined;
  }

  /** Whether the data names any of the term's elements, even as an empty list. */
  mentions(term: Term): boolean {
    return [...this.#elements.keys()].some((name) => this.#isIn(term, name));
  }

  /** How many values are left that the term could take. */
  pending(term: Term): number {
    let count = 0;
    for (const [name, { values, next }] of this.#elements) if (this.#isIn(term, name)) count += values.length - next;
    return count;
  }

  /** The first branch of a choice that takes the most of the remaining fields. */
  bestBranch(branches: Term[]): Term | undefined {
    const names = [...this.#elements.keys()].filter((name) => this.has(name));
    const taken = branches.map((branch) => names.filter((name) => this.#isIn(branch, name)).length);
    return branches[taken.indexOf(Math.max(...taken))];
  }

  /** For sampling a term: what the data leaves out on purpose stays out, and nothing is taken. */
  withoutValues(): Fields {
    const empty = [...this.#elements.keys()].filter((name) => this.isEmptyList(name)).map((name) => [name, []]);
    return new Fields(Object.fromEntries(empty), this.content, this.path);
  }

  /** Adds mixed text, applies `#order`, and throws for values that the content model had no place for. */
  finish(node: XmlElement): void {
    for (const name of this.#elements.keys()) {
      if (!this.has(name)) continue;
      const reason = "it occurs more often than the schema allows, or another field of the same choice is given";
      throw new InputError(`There is no place for "${name}": ${reason}.`, { field: join(this.path, name) });
    }
    if (this.text !== undefined) node.children.unshift(...[this.text].flat().map(toText));
    if (!Array.isArray(this.#order)) return;
    const places = new Map<Json, number[]>();
    for (const [index, name] of [...this.#order.entries()].reverse()) {
      if (!places.has(name)) places.set(name, []);
      places.get(name)?.push(index);
    }
    const last = this.#order.length;
    node.children = node.children
      .map((child) => ({ child, place: places.get(typeof child === "string" ? "#text" : child.name)?.pop() ?? last }))
      .sort((a, b) => a.place - b.place)
      .map(({ child }) => child);
  }
}
