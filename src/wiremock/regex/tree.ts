import type { CharacterSet } from "./character-sets.ts";

/** `lastLineEnd` is the end, or before a line break that ends the text. */
export type Anchor = "start" | "end" | "lastLineEnd" | "lineStart" | "lineEnd" | "boundary" | "noBoundary";

export type RegexNode =
  | { kind: "character"; set: CharacterSet }
  | { kind: "sequence" | "choice"; terms: RegexNode[] }
  | { kind: "repeat"; term: RegexNode; least: number; most: number; isLazy: boolean }
  | { kind: "group"; term: RegexNode; number: number }
  | { kind: "atomic"; term: RegexNode }
  | { kind: "look"; term: RegexNode; isBehind: boolean; isNegative: boolean }
  | { kind: "reference"; number: number; ignoresCase: boolean }
  | { kind: "place"; place: Anchor };

export const childNodes = (term: RegexNode): RegexNode[] =>
  "terms" in term ? term.terms : "term" in term ? [term.term] : [];

export const someTerm = (term: RegexNode, test: (term: RegexNode) => boolean): boolean =>
  test(term) || childNodes(term).some((child) => someTerm(child, test));

/** A match: where each group starts and ends, the whole match first. A group that took no part has -1. */
export type Spans = number[];
