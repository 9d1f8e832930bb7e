import type { CharacterSet } from "./character-sets.ts";

/** `lastLineEnd` matches at the end of the text, and also just before a final line break. */
export type Anchor = "start" | "end" | "lastLineEnd" | "lineStart" | "lineEnd" | "boundary" | "noBoundary";

export type RegexNode =
  | { kind: "character"; set: CharacterSet }
  | { kind: "sequence" | "choice"; terms: RegexNode[] }
  | { kind: "repeat"; term: RegexNode; least: number; most: number; isLazy: boolean }
  | { kind: "group"; term: RegexNode; number: number }
  | { kind: "atomic"; term: RegexNode }
  | { kind: "look"; term: RegexNode; isBehind: boolean; isNegative: boolean }
  | { kind: "reference"; number: number; ignoresCase: boolean }
  | { kind: "anchor"; anchor: Anchor };

export const childNodes = (term: RegexNode): RegexNode[] =>
  "terms" in term ? term.terms : "term" in term ? [term.term] : [];

export const someTerm = (term: RegexNode, test: (term: RegexNode) => boolean): boolean =>
  test(term) || childNodes(term).some((child) => someTerm(child, test));

/** The start and end offsets of the whole match, and then of each group. A group that did not match has -1. */
export type Spans = number[];
