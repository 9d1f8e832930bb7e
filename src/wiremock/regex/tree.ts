import type { CharacterSet } from "./character-sets.ts";

/** `lastLineEnd` is the end, or before a line break that ends the text. */
export type Place = "start" | "end" | "lastLineEnd" | "lineStart" | "lineEnd" | "boundary" | "noBoundary";

export type Term =
  | { kind: "character"; set: CharacterSet }
  | { kind: "sequence" | "choice"; terms: Term[] }
  | { kind: "repeat"; term: Term; least: number; most: number; isLazy: boolean }
  | { kind: "group"; term: Term; number: number }
  | { kind: "atomic"; term: Term }
  | { kind: "look"; term: Term; isBehind: boolean; isNegative: boolean }
  | { kind: "reference"; number: number; ignoresCase: boolean }
  | { kind: "place"; place: Place };

export const childrenOf = (term: Term): Term[] => ("terms" in term ? term.terms : "term" in term ? [term.term] : []);

export const someTerm = (term: Term, test: (term: Term) => boolean): boolean =>
  test(term) || childrenOf(term).some((child) => someTerm(child, test));

/** A match: where each group starts and ends, the whole match first. A group that took no part has -1. */
export type Spans = number[];
