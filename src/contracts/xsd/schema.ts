import { groupBy } from "../../core/group-by.ts";
import { isEncoding, XSD } from "../../xml/namespaces.ts";
import { keyOf, nameOfKey } from "../../xml/tree.ts";
import { BUILTINS, RENAMED } from "./builtins.ts";
import {
  type Attribute,
  type AttributeUse,
  type ComplexType,
  type Element,
  type Facets,
  maxOf,
  minOf,
  type Particle,
  type SchemaModel,
  type SimpleType,
  type TypeUse,
  type Wildcard,
} from "./model.ts";

/** A resolved simple type: the built-in type, list or union that it derives from, and each restriction in order. */
export interface Simple {
  builtin: string;
  item?: Simple;
  members?: Simple[];
  restrictions: Facets[];
  /** Whether it is, or derives from, WS-I's reference to an attachment. */
  isSwaRef?: boolean;
}

/**
 * A node of a content model, with its references resolved: an element, a wildcard or a group. `names` has the local
 * names of all the elements in it. A substitution group becomes a choice.
 */
export type Term = { min: number; max: number; names: Set<string> } & (
  | { element: Element }
  | { any: Wildcard }
  | { compositor: "sequence" | "choice" | "all"; terms: Term[] }
);

/** What an element of one type may contain, including what the type inherits. */
export interface ContentModel {
  /** A named type's key. */
  key?: string;
  /** Set for anyType, and for a type that the contract does not define. Any content is allowed. */
  isOpen?: boolean;
  isAbstract?: boolean;
  isMixed?: boolean;
  text?: Simple;
  term?: Term;
  /** The child elements by local name, in the schema's order. */
  fields: Map<string, { element: Element; repeats: boolean }>;
  wildcards: Wildcard[];
  attributes: Attribute[];
  hasAnyAttribute?: boolean;
  array?: { item: TypeUse; ranks: string };
}

/** The entry that stands for a wildcard in a term's `names`. */
export const ANY_NAME = "*";

export const admits = ({ namespaces, other }: Wildcard, namespace: string): boolean =>
  namespaces.includes(namespace) !== Boolean(other);

const SWA_REF = "{http://ws-i.org/profiles/basic/1.1/xsd}swaRef";
const ANY_TEXT: Simple = { builtin: "anySimpleType", restrictions: [] };
const emptyContent = (): ContentModel => ({ fields: new Map(), wildcards: [], attributes: [] });
const OPEN: ContentModel = { ...emptyContent(), isOpen: true };

function group(compositor: "sequence" | "choice" | "all", terms: Term[], min = 1, max = 1): Term {
  return { compositor, terms, min, max, names: new Set(terms.flatMap(({ names }) => [...names])) };
}

function descendants(index: Map<TypeUse, string[]>, key: string): string[] {
  const found = new Set([key]);
  for (const parent of found) for (const member of index.get(parent) ?? []) found.add(member);
  return [...found];
}

/** Answers questions about a compiled model, resolving each type once and only when asked. */
export class Schema {
  readonly #contents = new Map<TypeUse, ContentModel>();
  readonly #groupsInProgress = new Set<string>();
  #derived?: Map<TypeUse, string[]>;
  #substitutes?: Map<TypeUse, string[]>;

  constructor(readonly model: SchemaModel) {}

  element(key: string): Element {
    return this.model.elements[key] ?? nameOfKey(key);
  }

  /**
   * An element's type. A member of a substitution group that declares no type inherits the type of the group's head.
   */
  typeOf(element: Element): TypeUse {
    const seen = new Set<Element | undefined>();
    let current: Element | undefined = element;
    for (; current && !current.type && !seen.has(current); current = this.model.elements[current.substitutes ?? ""]) {
      seen.add(current);
    }
    return current?.type;
  }

  /** The keys of a type and of all the types that derive from it, nearest first. */
  family(key: string): string[] {
    const { types } = this.model;
    this.#derived ??= groupBy(Object.keys(types), (member) => types[member]?.base);
    return descendants(this.#derived, key);
  }

  /** The global elements that a wildcard admits. */
  admitted(wildcard: Wildcard): Element[] {
    return Object.values(this.model.elements).filter(
      (element) => !element.abstract && admits(wildcard, element.namespace),
    );
  }

  content(use: TypeUse): ContentModel {
    let content = this.#contents.get(use);
    if (!content) {
      // This entry is set first, so that a type that derives from itself does not recurse forever.
      this.#contents.set(use, OPEN);
      content = typeof use === "string" ? { ...this.#named(use), key: use } : use ? this.#defined(use) : OPEN;
      this.#contents.set(use, content);
    }
    return content;
  }

  #named(key: string): ContentModel {
    if (key === SWA_REF) return { ...emptyContent(), text: { builtin: "anyURI", restrictions: [], isSwaRef: true } };
    const { namespace, name } = nameOfKey(key);
    if (namespace !== XSD && !isEncoding(namespace)) return this.content(this.model.types[key]);
    if (name === "Array") return { ...emptyContent(), array: { item: undefined, ranks: "[]" } };
    const builtin = RENAMED.get(name) ?? name;
    return BUILTINS.has(builtin) ? { ...emptyContent(), text: { builtin, restrictions: [] } } : OPEN;
  }

  #defined(type: SimpleType | ComplexType): ContentModel {
    if (type.kind === "simple") return { ...emptyContent(), text: this.#simple(type) };
    const base = type.base === undefined ? emptyContent() : this.content(type.base);
    const content: ContentModel = {
      ...emptyContent(),
      isAbstract: type.abstract,
      isMixed: type.mixed ?? (type.extends && base.isMixed),
      hasAnyAttribute: type.extends && base.hasAnyAttribute,
    };
    const own = type.particle && this.#term(type.particle);
    const inherited = type.extends ? base.term : undefined;
    content.term = own && inherited ? group("sequence", [inherited, own]) : (own ?? inherited);
    if (content.term) this.#addFields(content, content.term, false);
    if (type.text || (base.text && !own)) content.text = restricted(base.text ?? ANY_TEXT, type.text);

    const attributes = new Map(base.attributes.map((attribute) => [keyOf(attribute), attribute]));
    this.#addAttributes(content, attributes, type.attributes ?? [], new Set());
    content.attributes = [...attributes.values()].filter(({ use }) => use !== "prohibited");

    if (type.arrayOf === undefined) return { ...content, array: base.array };
    const [, item, ranks = "[]"] = /^(.*?)((?:\[[\d, ]*\])+)$/.exec(type.arrayOf) ?? [];
    return { ...content, array: { item: item ?? [...content.fields.values()][0]?.element.type, ranks } };
  }

  #simple(type: SimpleType): Simple {
    const textOf = (use: TypeUse) => this.content(use).text ?? ANY_TEXT;
    if (type.listOf) return { ...ANY_TEXT, item: textOf(type.listOf) };
    if (type.unionOf) return { ...ANY_TEXT, members: type.unionOf.map(textOf) };
    return restricted(textOf(type.base), type.facets);
  }

  #term(particle: Particle): Term | undefined {
    const [min, max] = [minOf(particle), maxOf(particle)];
    if (max === 0) return undefined;
    const single = (element: Element): Term => ({ element, min: 1, max: 1, names: new Set([element.name]) });
    if ("any" in particle) return { any: particle.any, min, max, names: new Set([ANY_NAME]) };
    if ("element" in particle) return { ...single(particle.element), min, max };
    if ("compositor" in particle) {
      return group(
        particle.compositor,
        particle.particles.flatMap((member) => this.#term(member) ?? []),
        min,
        max,
      );
    }
    if ("elementRef" in particle) {
      this.#substitutes ??= groupBy(Object.keys(this.model.elements), (key): TypeUse => this.element(key).substitutes);
      const elements = descendants(this.#substitutes, particle.elementRef).map((key) => this.element(key));
      const [only, ...others] = elements.filter((element) => !element.abstract).map(single);
      return only && others.length === 0
        ? { ...only, min, max }
        : group("choice", only ? [only, ...others] : [], min, max);
    }
    const definition = this.model.groups[particle.groupRef];
    if (!definition || this.#groupsInProgress.has(particle.groupRef)) return undefined;
    this.#groupsInProgress.add(particle.groupRef);
    const term = this.#term(definition);
    this.#groupsInProgress.delete(particle.groupRef);
    return term && { ...term, min, max };
  }

  #addFields(content: ContentModel, term: Term, isRepeated: boolean): void {
    const repeats = isRepeated || term.max > 1;
    if ("any" in term) content.wildcards.push(term.any);
    else if ("element" in term) {
      const { name } = term.element;
      const known = content.fields.get(name);
      const repeatsHere =
        repeats || known?.repeats || (content.term !== undefined && occurrences(content.term, name) > 1);
      content.fields.set(name, { element: known?.element ?? term.element, repeats: repeatsHere });
    } else for (const member of term.terms) this.#addFields(content, member, repeats);
  }

  #addAttributes(content: ContentModel, into: Map<string, Attribute>, uses: AttributeUse[], seen: Set<string>): void {
    for (const use of uses) {
      if ("any" in use) content.hasAnyAttribute = true;
      else if ("groupRef" in use) {
        if (seen.has(use.groupRef)) continue;
        this.#addAttributes(content, into, this.model.attributeGroups[use.groupRef] ?? [], seen.add(use.groupRef));
      } else if ("ref" in use) {
        const global: Attribute = this.model.attributes[use.ref] ?? nameOfKey(use.ref);
        into.set(use.ref, {
          ...global,
          use: use.use,
          fixed: use.fixed ?? global.fixed,
          valueName: use.valueName ?? global.valueName,
        });
      } else into.set(keyOf(use), use);
    }
  }
}

function restricted(base: Simple, facets: Facets = {}): Simple {
  return Object.keys(facets).length === 0 ? base : { ...base, restrictions: [...base.restrictions, facets] };
}

/** How many of the term's declarations of `name` can apply in one message. Only one branch of a choice counts. */
function occurrences(term: Term, name: string): number {
  if (!term.names.has(name)) return 0;
  if (!("terms" in term)) return 1;
  const counts = term.terms.map((member) => occurrences(member, name));
  return term.compositor === "choice" ? Math.max(...counts) : counts.reduce((sum, count) => sum + count, 0);
}
