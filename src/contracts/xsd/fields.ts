import { didYouMean, InputError } from "../../core/errors.ts";
import { ABSENT, type Json, type JsonObject } from "../../core/json.ts";
import type { XmlElement } from "../../xml/tree.ts";
import { adjustBase, type Base, isElementKey } from "./base.ts";
import { inOrder, orderOfBase } from "./child-order.ts";
import type { Element } from "./model.ts";
import { ANY_NAME, type ContentModel, type Term } from "./schema.ts";
import { toText } from "./values.ts";
import { type ElementInput, isEmptyList, join, type Writer } from "./writer.ts";

const DIRECTIVES = ["@xsi:type", "@xsi:nil", "@xmlns"];

/** The occurrences of one child element. An occurrence that only the base has is undefined in `values`. */
interface Entry {
  values: (Json | undefined)[];
  bases: Json[];
  next: number;
  isList: boolean;
  isKept?: boolean;
}

/**
 * The input for one element: its object in `data` and its base, sorted into attributes, child elements and text. The
 * writer takes the values out one by one as it walks the content model.
 */
export class Fields {
  readonly #attributes = new Map<string, ElementInput>();
  readonly #elements = new Map<string, Entry>();
  /** The elements that `data` explicitly leaves out, each with the value that says so: `[]`, `null` or `ABSENT`. */
  #leftOut = new Map<string, ElementInput>();
  #order: Json | undefined;
  readonly text: ElementInput = {};

  /** Throws for a field of `data` that the type lacks. */
  constructor(
    readonly writer: Writer,
    data: JsonObject | undefined,
    readonly content: ContentModel,
    readonly path: string,
    readonly base?: Base,
  ) {
    const isAttribute = (name: string) => content.attributes.some((attribute) => attribute.name === name);
    for (const [key, value] of Object.entries(data ?? {})) {
      const name = key.replace(/^@/, "");
      const field = content.fields.get(key);
      const isInBase = base?.fields.has(key);
      if (DIRECTIVES.includes(key)) continue;
      if (key === "#order") this.#order = value;
      else if (key === "#text" && (content.text || content.isMixed || content.isOpen)) this.text.value = value;
      else if (
        !field &&
        (isAttribute(name) || (key !== name && (content.hasAnyAttribute || content.isOpen || isInBase)))
      ) {
        this.#attributes.set(name, { value });
      } else if (field || (key === name && (content.isOpen || content.wildcards.length > 0 || isInBase))) {
        this.#addElement(key, value);
      } else {
        const known = [...content.fields.keys(), ...content.attributes.map((attribute) => `@${attribute.name}`)];
        const hint = didYouMean(key, content.text ? [...known, "#text"] : known) || " It has no fields.";
        throw new InputError(`The schema has no field "${key}" here.${hint}`, { field: join(this.path, key), value });
      }
    }
    if (base) this.#addBase(base);
  }

  #isArray(element: Element): boolean {
    const { schema, options } = this.writer;
    const { array, isOpen } = schema.content(schema.typeOf(element));
    return Boolean(options.encoding && (array || isOpen));
  }

  #addElement(name: string, value: Json): void {
    const field = this.content.fields.get(name);
    const isList = Array.isArray(value) && value !== ABSENT && (field?.repeats ?? true);
    const isGap = (item: Json) =>
      item === null ? field && !this.writer.mayBeNil(field.element) : item === ABSENT && (isList || field);
    const isEmpty = field && !isList && isEmptyList(value) && !this.#isArray(field.element);
    const items = isList ? value : [value];
    if (isEmpty || items.every(isGap)) this.#leftOut.set(name, { value: items.length > 0 ? items[0] : value });
    else this.#elements.set(name, { values: items.filter((item) => item !== ABSENT), bases: [], next: 0, isList });
    if (value === ABSENT && !field) this.#elements.set(name, { values: [""], bases: [], next: 0, isList });
  }

  #addBase(base: Base): void {
    const { term, isOpen, fields } = this.content;
    const allowsRound = (each: Term) => this.allowsRound(each);
    if (term) adjustBase(base, term, { gives: (name) => this.has(name), allowsRound });
    // In an element without a type, new text replaces the base's child elements, and new elements replace its text.
    const hadElements = [...base.fields.keys()].some(isElementKey);
    const losesText = isOpen && !hadElements && this.#elements.size > 0;
    const losesElements = isOpen && this.text.value !== undefined && !base.fields.has("#text");
    for (const [key, value] of base.fields) {
      if (DIRECTIVES.includes(key) || key === "#order") continue;
      if (key === "#text") this.text.base = losesText ? undefined : value;
      else if (!isElementKey(key))
        this.#attributes.set(key.slice(1), { ...this.#attributes.get(key.slice(1)), base: value });
      else if (!losesElements) {
        const field = fields.get(key);
        const { schema } = this.writer;
        const takesArray = field && (this.#isArray(field.element) || schema.content(field.element.type).text?.item);
        const isList = Array.isArray(value) && (field?.repeats || !takesArray);
        const bases = isList ? value : [value];
        const known = this.#elements.get(key);
        const leftOut = this.#leftOut.get(key);
        if (leftOut) leftOut.base = bases[0];
        else if (known) known.bases = bases;
        else
          this.#elements.set(key, {
            values: bases.map(() => undefined),
            bases,
            next: 0,
            isList: !!isList,
            isKept: true,
          });
      }
    }
  }

  #isIn(term: Term, name: string): boolean {
    return term.names.has(this.content.fields.has(name) ? name : ANY_NAME);
  }

  takeAttribute(name: string): ElementInput {
    const given = this.#attributes.get(name);
    this.#attributes.delete(name);
    return given ?? {};
  }

  get otherAttributes(): Iterable<[string, ElementInput]> {
    return this.#attributes;
  }

  has(name: string): boolean {
    const entry = this.#elements.get(name);
    return entry !== undefined && entry.next < entry.values.length;
  }

  leftOut(name: string): ElementInput | undefined {
    return this.#leftOut.get(name);
  }

  /** Whether one occurrence of the term is valid without the elements that `data` explicitly leaves out. */
  allowsRound(term: Term): boolean {
    if (this.#leftOut.size === 0 || "any" in term) return true;
    if ("element" in term) return !this.#leftOut.has(term.element.name);
    const allows = (member: Term) => member.min === 0 || this.allowsRound(member);
    return term.compositor === "choice" ? term.terms.some(allows) : term.terms.every(allows);
  }

  /** Whether all the term's elements are fresh: they belong to a branch, group or subtype that the base lacks. */
  isFresh({ names }: Term): boolean {
    const fresh = this.base?.fresh;
    return fresh !== undefined && fresh.size > 0 && [...names].every((name) => fresh.has(name));
  }

  peek(name: string): ElementInput {
    const { values = [], bases = [], next = 0 } = this.#elements.get(name) ?? {};
    return { value: values[next], base: next < bases.length ? bases[next] : bases[0] };
  }

  take(name: string): ElementInput & { path: string } {
    const given = this.peek(name);
    const entry = this.#elements.get(name);
    const path = join(this.path, name) + (entry?.isList ? `[${entry.next}]` : "");
    if (entry) entry.next++;
    return { ...given, path };
  }

  nextUndeclared(fits: (name: string) => boolean): string | undefined {
    for (const name of this.#elements.keys())
      if (!this.content.fields.has(name) && this.has(name) && fits(name)) return name;
    return undefined;
  }

  /** Whether the data names any of the term's elements, even if only to leave that element out. */
  mentions(term: Term): boolean {
    return [...this.#elements.keys(), ...this.#leftOut.keys()].some((name) => this.#isIn(term, name));
  }

  /** How many values have not been written yet and belong to the term. */
  pending(term: Term): number {
    let count = 0;
    for (const [name, { values, next }] of this.#elements) if (this.#isIn(term, name)) count += values.length - next;
    return count;
  }

  /** The first branch of a choice that has the most of the unwritten fields. A `null` field counts only in a tie. */
  bestBranch(branches: Term[]): Term | undefined {
    const names = [...this.#elements.keys()].filter((name) => this.has(name));
    const weight = (name: string) => (this.peek(name).value === null ? 1 / (names.length + 1) : 1);
    const taken = branches.map((branch) =>
      names.reduce((sum, name) => sum + (this.#isIn(branch, name) ? weight(name) : 0), 0),
    );
    return branches[taken.indexOf(Math.max(...taken))];
  }

  /** A copy with no values, for sampling a term. Elements that `data` explicitly leaves out still stay out. */
  withoutValues(): Fields {
    const none = new Fields(this.writer, undefined, this.content, this.path);
    none.#leftOut = this.#leftOut;
    return none;
  }

  /**
   * Completes an element. It adds mixed text and any children of the base that the content model had no place for, and
   * then orders the children. Throws if a value of `data` had no place.
   */
  finish(node: XmlElement, depth: number): void {
    const { fields, text: simple } = this.content;
    for (const [name, { isKept, isList, values }] of this.#elements) {
      if (!this.has(name) || (!isList && values[0] === null && this.#elements.size > 1 && fields.has(name))) continue;
      if (!isKept && (fields.has(name) || !this.base?.fields.has(name))) {
        const reason = "it occurs more often than the schema allows, or another field of the same choice is given";
        throw new InputError(`There is no place for "${name}": ${reason}.`, { field: join(this.path, name) });
      }
      const { namespace } = [...fields.values()].at(-1)?.element ?? node;
      while (this.has(name)) {
        const { path, ...given } = this.take(name);
        node.children.push(this.writer.write(fields.get(name)?.element ?? { namespace, name }, given, path, depth + 1));
      }
    }
    const text = this.text.value === undefined ? this.text.base : this.text.value;
    if (text !== undefined && !simple) node.children.unshift(...[text].flat().map(toText));
    const addsChild = [...this.#elements.values()].some(({ values, bases }) => values.length > bases.length);
    const order = this.#order ?? (this.base && orderOfBase(this.base, node, addsChild));
    if (Array.isArray(order)) node.children = inOrder(node.children, order);
  }
}
