import { ABSENT, isObject, own } from "../../core/json.ts";
import type { QName } from "../../xml/tree.ts";
import { meansFailure, namesError } from "../samples/believable.ts";
import type { Fields } from "./fields.ts";
import type { Element, Wildcard } from "./model.ts";
import { admits, type Term } from "./schema.ts";
import { familyOf } from "./values.ts";
import { DEAD_END, type ElementPosition, fail, isEmptyList, join, type Writer } from "./writer.ts";

/** The most optional fields that are added to a sampled element which would otherwise be empty. */
const FILLING_FIELDS = 8;

type ElementTerm = Extract<Term, { element: Element }>;

/**
 * Writes a term of a content model. A "round" is one occurrence of the term. It first writes as many rounds as the data
 * fills. It then samples more rounds to reach `minOccurs`, or one round of an optional term if `isWanted` says so.
 */
export function writeTerm(writer: Writer, outer: ElementPosition, term: Term, fields: Fields): void {
  const place = !outer.fills && fields.isFresh(term) ? { ...outer, fills: true } : outer;
  if ("any" in term) {
    writeWildcard(writer, place, term.any, term.min, term.max, fields);
    return;
  }
  let rounds = "element" in term ? writeGiven(writer, place, term, fields) : 0;
  if ("terms" in term) {
    for (let left = fields.pending(term); rounds < term.max && left > 0; rounds++) {
      const members = term.compositor === "choice" ? [fields.bestBranch(term.terms)] : term.terms;
      for (const member of members) if (member) writeTerm(writer, place, member, fields);
      left = fields.pending(term) < left ? fields.pending(term) : 0;
    }
  }
  if (!place.fills) {
    // Nothing is normally sampled here. But if the data leaves out a required element, the term must still be written,
    // for example with another branch, or be refused.
    if (rounds === 0 && term.min > 0 && !fields.allowsRound(term)) sampleRound(writer, place, term, fields);
    return;
  }
  if (rounds === 0 && term.min === 0 && isWanted(writer, place, term, fields))
    sampleOptional(writer, place, term, fields);
  for (; rounds < term.min; rounds++) sampleRound(writer, place, term, fields);
}

/** Writes the occurrences of an element that the data or the base has, and returns how many there were. */
function writeGiven(
  writer: Writer,
  place: ElementPosition,
  { element, min, max }: ElementTerm,
  fields: Fields,
): number {
  let rounds = 0;
  for (; rounds < max && fields.has(element.name); rounds++) {
    const { path, ...given } = fields.take(element.name);
    if (given.value === null && min === 0 && !writer.mayBeNil(element)) continue;
    place.node.children.push(writer.write(element, given, path, place.depth + 1));
  }
  const leftOut = fields.leftOut(element.name);
  if (!leftOut || min === 0) return rounds;
  const path = join(place.path, element.name);
  const isListType = max === 1 && writer.schema.content(writer.schema.typeOf(element)).text?.item;
  if (isEmptyList(leftOut.value) && !isListType)
    fail(path, [], `"${element.name}" must occur at least ${min === 1 ? "once" : `${min} times`}.`);
  place.node.children.push(writer.write(element, leftOut, path, place.depth + 1));
  return 1;
}

const isLeaf = (writer: Writer, { element }: ElementTerm) => !writer.schema.content(writer.schema.typeOf(element)).term;
const isFailure = ({ names }: Term) => meansFailure(names.values().next().value ?? "");

/**
 * Whether all of a term's elements describe an error, so that a successful sample should leave the term out. A count or
 * a flag is not included, since its sample of 0 or false says that nothing failed.
 */
function reportsError(writer: Writer, term: Term): boolean {
  if (term.names.size === 0 || ![...term.names].every(namesError)) return false;
  const text = "element" in term && writer.schema.content(writer.schema.typeOf(term.element)).text;
  return !text || !["boolean", "integer"].includes(familyOf(text));
}

/** Whether the sample should include an optional term that the data does not fill. */
function isWanted(writer: Writer, place: ElementPosition, term: Term, fields: Fields): boolean {
  const isSequence = "terms" in term && term.compositor !== "choice";
  if ((isSequence ? !fields.allowsRound(term) : fields.mentions(term)) || recurs(writer, term)) return false;
  if ("element" in term && writer.leaves.isKeyField(term.element.name)) return true;
  if (writer.options.isSuccess && reportsError(writer, term) && !namesError(place.path)) return false;
  if (!place.filling) return place.depth < writer.optionalDepth;
  if (place.filling === "first") return place.node.children.length === 0;
  if (place.node.children.length >= FILLING_FIELDS) return false;
  return !("element" in term) || (isLeaf(writer, term) && !isFailure(term));
}

function sampleOptional(writer: Writer, place: ElementPosition, term: Term, fields: Fields): void {
  writer.attempt(place.node, true, () => {
    sampleRound(writer, place, term, fields);
    const child = place.node.children.at(-1);
    if (!("element" in term) || typeof child !== "object") return;
    if (writer.emptyElements.has(child)) throw DEAD_END;
    writer.leaves.optional.set(child, place.node);
  });
}

function recurs(writer: Writer, term: Term): boolean {
  if (!("element" in term)) return false;
  const content = writer.schema.content(writer.schema.typeOf(term.element));
  return content.term !== undefined && writer.ancestors.includes(content);
}

/**
 * The branches of a choice, best first. A branch that `data` names comes first even if its template gave no value,
 * since it is still the branch that the user asked for.
 */
function rankBranches(writer: Writer, branches: Term[], fields: Fields): Term[] {
  const rank = (branch: Term) => {
    if ([...branch.names].some((name) => fields.leftOut(name)?.value === ABSENT)) return -1;
    if (branch.min > 0 && !fields.allowsRound(branch)) return 4;
    return 2 * Number(recurs(writer, branch)) + Number(isFailure(branch));
  };
  return branches.toSorted((a, b) => rank(a) - rank(b));
}

function sampleRound(writer: Writer, place: ElementPosition, term: Term, fields: Fields): void {
  if ("element" in term) {
    place.node.children.push(writer.write(term.element, {}, join(place.path, term.element.name), place.depth + 1));
  } else if ("terms" in term) {
    writer.countSampled(0.25);
    const none = fields.withoutValues();
    if (term.compositor !== "choice") for (const member of term.terms) writeTerm(writer, place, member, none);
    else {
      const isWritten = rankBranches(writer, term.terms, fields).some((branch) =>
        writer.attempt(place.node, true, () => writeTerm(writer, place, branch, none)),
      );
      if (!isWritten) throw DEAD_END;
    }
  }
}

export function writeWildcard(
  writer: Writer,
  place: ElementPosition,
  wildcard: Wildcard,
  min: number,
  max: number,
  fields: Fields,
): void {
  const { node, depth } = place;
  const { namespaces, other } = wildcard;
  const foreign = namespaces.includes(node.namespace) ? "urn:edgemock:any" : node.namespace;
  const undeclared = (name: string): QName => ({ name, namespace: other ? foreign : (namespaces[0] ?? "") });
  const statedNamespace = (name: string) =>
    Object.values(fields.peek(name))
      .map((each) => (isObject(each) ? own(each, "@xmlns") : undefined))
      .find((each) => typeof each === "string");
  const globalIn = (each: Wildcard, name: string) => writer.schema.admitted(each).find((found) => found.name === name);
  const isHome = (each: Wildcard, name: string) => {
    const namespace = statedNamespace(name);
    return namespace === undefined ? globalIn(each, name) !== undefined : admits(each, namespace);
  };
  const rivals = fields.content.wildcards.filter((each) => each !== wildcard);
  const fits = (name: string) => !rivals.some((each) => isHome(each, name)) || isHome(wildcard, name);
  let count = 0;
  for (
    let name = fields.nextUndeclared(fits);
    name !== undefined && count < max;
    name = fields.nextUndeclared(fits), count++
  ) {
    const global = statedNamespace(name) === undefined ? globalIn(wildcard, name) : undefined;
    const { path, ...given } = fields.take(name);
    node.children.push(writer.write(global ?? undeclared(name), given, path, depth + 1));
  }
  for (; count < min && place.fills; count++) {
    const globals = wildcard.strict ? writer.schema.admitted(wildcard) : [];
    const isPlain = (element: Element) => Number(!writer.schema.content(element.type).term);
    const isWritten = globals
      .sort((a, b) => isPlain(b) - isPlain(a))
      .some((element) =>
        writer.attempt(node, true, () => node.children.push(writer.write(element, {}, place.path, depth + 1))),
      );
    if (!isWritten) node.children.push(writer.tree.element(undeclared("any"), place.path));
  }
}
