// Why a call did not meet a condition, as data. It is stored and ranked in this form, masked by `journal/secrets/`,
// and only then put into words by `journal/wording.ts`.

import type { Json } from "../core/json.ts";
import type { RuleReference } from "../inputs/api.ts";

/** What is wanted of one place in a call. */
export interface PartRequirement {
  /** A selector such as `header` or `jsonpath`; or `expression`, `pattern`, or a part that a `native` condition names, such as `url`. */
  part: string;
  /** The header's name, the path, or the expression's source. */
  name?: string;
  /** Each test, such as `equals`, with its value. A `native` matcher and a pattern are a value with no test's name. */
  tests?: [test: string, value?: Json][];
}

export type Requirement = PartRequirement | { not: Requirement } | { any: Requirement[] } | { all: Requirement[] };

/** Where a value first differs from the expected one. Either both values are given, or words that quote neither. */
export type Difference = { at: string; expected: Json; actual: Json } | { at?: string; says: string };

export interface Miss {
  requirement: Requirement;
  expected: Json;
  actual: Json;
  difference?: Difference;
}

/** The rule that came closest to a call which no rule answered. */
export interface MissedRule extends RuleReference {
  misses: Miss[];
}

export const MISSING: Difference = { at: "it", says: "is missing" };

/** The place that a miss is about, unless it is about a group of conditions. */
export const partRequirementOf = ({ requirement }: Miss): PartRequirement | undefined =>
  "part" in requirement ? requirement : undefined;
