import { isObject, type Json, type JsonObject } from "../../core/json.ts";
import type { XmlElement } from "../../xml/tree.ts";
import type { ContentModel, Term } from "./schema.ts";

// A base is the data of a message that stands in for the sample. It is written unchecked, and nothing is added to it,
// except where `data` takes a turn that the base did not: another branch, subtype or optional group. There the base's
// fields give way, and those that come with the turn are "fresh", which means that they are sampled.

const WRITTEN = Symbol("written");

/** The base of an element that no schema describes. It holds the element itself, since data would lose its names. */
export const baseFrom = (element: XmlElement): Json =>
  Object.defineProperty({ "@xmlns": element.namespace }, WRITTEN, { value: element });

export const elementIn = (base: Json | undefined): XmlElement | undefined =>
  isObject(base) ? Reflect.get(base, WRITTEN) : undefined;

/** What one element keeps of its base. */
export interface Base {
  fields: Map<string, Json>;
  /** Names of elements, and of attributes with their `@`, that are sampled all the same. */
  fresh: Set<string>;
}

/** What `data` says about the children of one element. */
interface Wishes {
  gives(name: string): boolean;
  /** Whether one round of the term can do without the elements that `data` leaves out. */
  allowsRound(term: Term): boolean;
}

const namesOf = ({ fields, attributes }: ContentModel) => [
  ...fields.keys(),
  ...attributes.map(({ name }) => `@${name}`),
];
export const isElementKey = (key: string): boolean => !/^[@#]/.test(key);

/** `was` is the base's own type, and `content` the one being written. */
export function baseOf(value: Json, was: ContentModel, content: ContentModel): Base {
  const record: JsonObject = isObject(value) ? value : value === null ? {} : { "#text": value };
  const fields = new Map(Object.entries(record));
  if (was === content) return { fields, fresh: new Set() };
  const [before, after] = [namesOf(was), namesOf(content)];
  for (const name of before) if (!after.includes(name)) fields.delete(name);
  return { fields, fresh: new Set(after.filter((name) => !before.includes(name))) };
}

/** Makes room in a base for the branches and groups that `data` chooses or leaves out. */
export function displace(base: Base, term: Term, wishes: Wishes): void {
  if (!("terms" in term) || term.max > 1) return;
  const given = ({ names }: Term) => [...names].filter((name) => wishes.gives(name)).length;
  const kept = ({ names }: Term) => [...names].filter((name) => base.fields.has(name)).length;
  const refresh = ({ names }: Term) => {
    for (const name of names) if (!base.fields.has(name)) base.fresh.add(name);
  };
  const drop = ({ names }: Term, spared?: Term) => {
    for (const name of names) if (!spared?.names.has(name)) base.fields.delete(name);
  };
  const isGiven = given(term) > 0;
  if (term.min === 0 && !isGiven && !wishes.allowsRound(term)) drop(term);
  if (term.compositor !== "choice") {
    if (term.min === 0 && isGiven && kept(term) === 0) refresh(term);
    for (const member of term.terms) displace(base, member, wishes);
    return;
  }
  const [branch] = term.terms.toSorted((a, b) => given(b) - given(a) || kept(b) - kept(a));
  if (!branch) return;
  if (isGiven) {
    const isTurn = kept(branch) === 0 || kept(branch) < kept(term);
    drop(term, branch);
    if (isTurn) refresh(branch);
  } else if (kept(branch) > 0 && branch.min > 0 && !wishes.allowsRound(branch)) {
    drop(term);
    if (term.min > 0) refresh(term);
  }
  displace(base, branch, wishes);
}
