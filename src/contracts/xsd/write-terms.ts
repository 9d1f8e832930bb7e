import { isObject } from "../../core/json.ts";
import type { QName } from "../../xml/tree.ts";
import type { Fields } from "./fields.ts";
import type { Element, Wildcard } from "./model.ts";
import type { Term } from "./schema.ts";

import { DEAD_END, fail, join, type Place, type Writer } from "./writer.ts";

/** Writes as many rounds of a term as the data fills, then as many sampled ones as the schema or the sample wants. */
export function writeTerm(writer: Writer, place: Place, term: Term, fields: Fields): void {
  if ("any" in term) {
    writeWildcard(writer, place, term.any, term.min, term.max, fields);
    return;
  }
  let rounds = 0;
  if ("element" in term) {
    const { element, min, max } = term;
    for (; rounds < max && fields.has(element.name); rounds++) {
      const { value, path } = fields.take(element.name);
      if (value === null && min === 0 && !writer.mayBeNil(element)) continue;
      place.node.children.push(writer.write(element, value, path, place.depth + 1));
    }
    if (min > 0 && fields.isEmptyList(element.name)) {
      fail(
        join(place.path, element.name),
        [],
        `"${element.name}" must occur at least ${min === 1 ? "once" : `${min} times`}.`,
      );
    }
  } else {
    for (let left = fields.pending(term); rounds < term.max && left > 0; rounds++) {
      const members = term.compositor === "choice" ? [fields.bestBranch(term.terms)] : term.terms;
      for (const member of members) if (member) writeTerm(writer, place, member, fields);
      left = fields.pending(term) < left ? fields.pending(term) : 0;
    }
  }
  if (!place.fills) return;
  const isWanted = rounds === 0 && term.min === 0 && place.depth < writer.optionalDepth && !fields.mentions(term);
  if (isWanted && !recurs(writer, term))
    writer.attempt(place.node, true, () => sampleRound(writer, place, term, fields));
  for (; rounds < term.min; rounds++) sampleRound(writer, place, term, fields);
}

function recurs(writer: Writer, term: Term): boolean {
  if (!("element" in term)) return false;
  const content = writer.schema.content(writer.schema.typeOf(term.element));
  return content.term !== undefined && writer.ancestors.includes(content);
}

function sampleRound(writer: Writer, place: Place, term: Term, fields: Fields): void {
  if ("element" in term) {
    place.node.children.push(
      writer.write(term.element, undefined, join(place.path, term.element.name), place.depth + 1),
    );
  } else if ("terms" in term) {
    writer.countSampled(0.25);
    const none = fields.withoutValues();
    if (term.compositor !== "choice") for (const member of term.terms) writeTerm(writer, place, member, none);
    else {
      const branches = term.terms.toSorted((a, b) => Number(recurs(writer, a)) - Number(recurs(writer, b)));
      const isWritten = branches.some((branch) =>
        writer.attempt(place.node, true, () => writeTerm(writer, place, branch, none)),
      );
      if (!isWritten) throw DEAD_END;
    }
  }
}

export function writeWildcard(
  writer: Writer,
  place: Place,
  wildcard: Wildcard,
  min: number,
  max: number,
  fields: Fields,
): void {
  const { node, depth } = place;
  const { namespaces, other } = wildcard;
  const foreign = namespaces.includes(node.namespace) ? "urn:edgemock:any" : node.namespace;
  const undeclared = (name: string): QName => ({ name, namespace: other ? foreign : (namespaces[0] ?? "") });
  let count = 0;
  for (let name = fields.nextUndeclared(); name !== undefined && count < max; name = fields.nextUndeclared(), count++) {
    const { value, path } = fields.take(name);
    const isPlaced = isObject(value) && "@xmlns" in value;
    const global = isPlaced ? undefined : writer.schema.admitted(wildcard).find((element) => element.name === name);
    node.children.push(writer.write(global ?? undeclared(name), value, path, depth + 1));
  }
  for (; count < min && place.fills; count++) {
    const globals = wildcard.strict ? writer.schema.admitted(wildcard) : [];
    const isPlain = (element: Element) => Number(!writer.schema.content(element.type).term);
    const isWritten = globals
      .sort((a, b) => isPlain(b) - isPlain(a))
      .some((element) =>
        writer.attempt(node, true, () => node.children.push(writer.write(element, undefined, place.path, depth + 1))),
      );
    if (!isWritten) node.children.push(writer.tree.element(undeclared("any"), place.path));
  }
}
