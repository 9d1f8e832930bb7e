import { childElements, type XmlElement } from "../../xml/tree.ts";
import { variantOf } from "../samples/variants.ts";
import { type Holder, holdersIn, type Leaf, type Leaves, setText, textIn } from "./leaves.ts";
import type { Constraint, ConstraintPath } from "./model.ts";
import { facet, familyOf, refusal } from "./values.ts";

// Adjusts a written message so that it satisfies its unique, key, keyref, ID and IDREF constraints. Only sampled values
// are changed, never a value from `data`. If several sampled values are equal, the first keeps its value.

/** The nodes that a constraint's `xs:field`s select, for one element that its `xs:selector` selects. */
type Row = Holder[];

/** How many variants of a value are tried before concluding that its type has no unused value left. */
const MOST_TRIES = 100;

function step(node: Holder, name: string): Holder[] {
  if ("value" in node) return [];
  if (name === "//") return holdersIn(node).filter((holder) => "children" in holder);
  const candidates = name.startsWith("@") ? node.attributes : childElements(node);
  const local = name.replace("@", "");
  return candidates.filter((each) => local === "*" || each.name === local);
}

const follow = (from: Holder, path: ConstraintPath) =>
  path.reduce((nodes, name) => nodes.flatMap((node) => step(node, name)), [from]);
const select = (from: Holder, paths: ConstraintPath[]) => [...new Set(paths.flatMap((path) => follow(from, path)))];

function rowsOf(scope: Holder, { selector, fields }: Constraint): Row[] {
  return select(scope, selector)
    .map((node) => fields.flatMap((field) => select(node, field).slice(0, 1)))
    .filter((row) => row.length === fields.length);
}

const keyOfRow = (row: Row) => JSON.stringify(row.map((holder) => textIn(holder).trim()));

function variant({ simple }: Leaf, text: string, count: number): string[] {
  const listed = facet(simple, "enumeration") ?? (familyOf(simple) === "boolean" ? ["true", "false"] : undefined);
  return listed ? listed.slice(count - 1, count) : variantOf(text, count);
}

function makeUnique(rows: Row[], { notes }: Leaves): void {
  const adjustableIn = (row: Row) => row.filter((holder) => notes.get(holder)?.isAdjustable);
  const taken = new Set(rows.filter((row) => adjustableIn(row).length === 0).map(keyOfRow));
  // The last count used for each duplicate value. The search resumes there, so a long list is not rescanned each time.
  const counts = new Map<string, number>();
  const vary = (row: Row, holder: Holder, leaf: Leaf) => {
    const [text, counter] = [textIn(holder), `${row.indexOf(holder)}${keyOfRow(row)}`];
    const last = counts.get(counter) ?? 0;
    for (let count = last + 1; count <= last + MOST_TRIES + (last === 0 ? rows.length : 0); count++) {
      for (const candidate of variant(leaf, text, count)) {
        setText(holder, candidate);
        if (taken.has(keyOfRow(row)) || refusal(leaf.simple, candidate)) continue;
        counts.set(counter, count);
        return;
      }
    }
    counts.set(counter, Number.NaN);
    setText(holder, text);
  };
  for (const row of rows) {
    for (const holder of adjustableIn(row)) {
      const leaf = notes.get(holder);
      if (leaf && taken.has(keyOfRow(row))) vary(row, holder, leaf);
    }
    taken.add(keyOfRow(row));
  }
}

/**
 * Makes each referring row equal to one of the `targets`. If the row cannot take any target's value, an unused sampled
 * target takes the row's value instead. If that fails too, the row's optional sampled nodes are removed.
 */
function makeReferences(rows: Row[], targets: Row[], { notes, optional }: Leaves): void {
  const known = new Map(targets.map((target) => [keyOfRow(target), target]));
  const used = new Set(rows.map((row) => known.get(keyOfRow(row))));
  const canTake = (row: Row, source: Row) =>
    row.every((holder, index) => {
      const [leaf, text] = [notes.get(holder), textIn(source[index] ?? holder)];
      return text === textIn(holder) || (leaf?.isAdjustable && !refusal(leaf.simple, text));
    });
  const copy = (row: Row, source: Row) => {
    for (const [index, holder] of row.entries()) setText(holder, textIn(source[index] ?? holder));
  };
  for (const row of rows) {
    if (known.has(keyOfRow(row))) continue;
    const target = targets.find((each) => canTake(row, each));
    const targetToChange = target ? undefined : targets.find((each) => !used.has(each) && canTake(each, row));
    used.add(target ?? targetToChange);
    if (target) copy(row, target);
    else if (targetToChange) {
      known.delete(keyOfRow(targetToChange));
      copy(targetToChange, row);
      known.set(keyOfRow(targetToChange), targetToChange);
    } else for (const holder of row) remove(holder, optional.get(holder));
  }
}

function remove(holder: Holder, parent: XmlElement | undefined): void {
  if (!parent) return;
  parent.attributes = parent.attributes.filter((each) => each !== holder);
  parent.children = parent.children.filter((each) => each !== holder);
}

export function satisfyIdentityConstraints(root: XmlElement, leaves: Leaves): void {
  if (leaves.notes.size === 0) return;
  const holders = holdersIn(root);
  const typed = (builtin: RegExp) =>
    holders.flatMap((holder) => {
      const simple = leaves.notes.get(holder)?.simple;
      return simple && builtin.test((simple.item ?? simple).builtin) ? [[holder]] : [];
    });
  const scoped = (among: Holder[]) =>
    among.flatMap((scope) => leaves.constraints.get(scope)?.map((constraint) => ({ scope, constraint })) ?? []);
  const ids = typed(/^ID$/);
  const all = scoped(holders);
  makeUnique(ids, leaves);
  for (const { scope, constraint } of all) if (!constraint.refer) makeUnique(rowsOf(scope, constraint), leaves);
  for (const { scope, constraint } of all) {
    if (!constraint.refer || "value" in scope) continue;
    const keys = scoped(holdersIn(scope)).filter((each) => each.constraint.name === constraint.refer);
    const targets = keys.flatMap((key) => rowsOf(key.scope, key.constraint));
    makeReferences(rowsOf(scope, constraint), targets, leaves);
  }
  makeReferences(typed(/^IDREFS?$/), ids, leaves);
}
