import { isObject, type Json, type JsonObject } from "../../core/json.ts";
import type { XmlElement } from "../../xml/tree.ts";
import type { ContentModel, Term } from "./schema.ts";

// A "base" is the data of an existing message, such as a reply file, which is used instead of the sample. `data` is
// merged into it. The base is written without validation, and the fields that it lacks are normally not sampled.
//
// The exception is when `data` selects something that the base did not: another branch of a choice, another subtype, or
// an optional group. The base's conflicting fields are then dropped. The fields that come with the new selection are
// called "fresh", and they are sampled.

const WRITTEN = Symbol("written");

/**
 * Makes the base for an element that no schema describes. The base carries the element itself, because converting it to
 * data would lose its namespaces and prefixes. `elementIn` gets the element back.
 */
export const baseFrom = (element: XmlElement): Json =>
  Object.defineProperty({ "@xmlns": element.namespace }, WRITTEN, { value: element });

export const elementIn = (base: Json | undefined): XmlElement | undefined =>
  isObject(base) ? Reflect.get(base, WRITTEN) : undefined;

/** The part of the base that applies to one element. */
export interface Base {
  fields: Map<string, Json>;
  /** The names of elements and `@attributes` that are sampled even though there is a base. */
  fresh: Set<string>;
}

/** What `data` says about the children of one element. */
interface GivenChildren {
  gives(name: string): boolean;
  /** Whether one occurrence of the term is valid without the elements that `data` explicitly leaves out. */
  allowsRound(term: Term): boolean;
}

const namesOf = ({ fields, attributes }: ContentModel) => [
  ...fields.keys(),
  ...attributes.map(({ name }) => `@${name}`),
];
export const isElementKey = (key: string): boolean => !/^[@#]/.test(key);

/**
 * Makes an element's `Base`. `was` is the type that the element has in the base, and `content` is the type being
 * written. If they differ, fields that only the old type has are dropped, and fields that only the new type has are
 * fresh.
 */
export function baseOf(value: Json, was: ContentModel, content: ContentModel): Base {
  const record: JsonObject = isObject(value) ? value : value === null ? {} : { "#text": value };
  const fields = new Map(Object.entries(record));
  if (was === content) return { fields, fresh: new Set() };
  const [before, after] = [namesOf(was), namesOf(content)];
  for (const name of before) if (!after.includes(name)) fields.delete(name);
  return { fields, fresh: new Set(after.filter((name) => !before.includes(name))) };
}

/**
 * Adjusts a base, in place, to the branches and optional groups that `data` selects or leaves out. Fields that conflict
 * with `data` are dropped, and the fields of a newly selected branch or group become fresh.
 */
export function adjustBase(base: Base, term: Term, data: GivenChildren): void {
  if (!("terms" in term) || term.max > 1) return;
  const given = ({ names }: Term) => [...names].filter((name) => data.gives(name)).length;
  const kept = ({ names }: Term) => [...names].filter((name) => base.fields.has(name)).length;
  const markFresh = ({ names }: Term) => {
    for (const name of names) if (!base.fields.has(name)) base.fresh.add(name);
  };
  const drop = ({ names }: Term, spared?: Term) => {
    for (const name of names) if (!spared?.names.has(name)) base.fields.delete(name);
  };
  const isGiven = given(term) > 0;
  if (term.min === 0 && !isGiven && !data.allowsRound(term)) drop(term);
  if (term.compositor !== "choice") {
    if (term.min === 0 && isGiven && kept(term) === 0) markFresh(term);
    for (const member of term.terms) adjustBase(base, member, data);
    return;
  }
  const [branch] = term.terms.toSorted((a, b) => given(b) - given(a) || kept(b) - kept(a));
  if (!branch) return;
  if (isGiven) {
    const isNewBranch = kept(branch) === 0 || kept(branch) < kept(term);
    drop(term, branch);
    if (isNewBranch) markFresh(branch);
  } else if (kept(branch) > 0 && branch.min > 0 && !data.allowsRound(branch)) {
    drop(term);
    if (term.min > 0) markFresh(term);
  }
  adjustBase(base, branch, data);
}
