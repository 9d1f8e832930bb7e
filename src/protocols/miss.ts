// Why a call did not meet a condition, as data. It is stored and ranked in this form, masked by `journal/secrets/`,
// and only then put into words by `journal/wording.ts`.

import type { Json } from "../core/json.ts";
import type { RuleReference } from "../inputs/api.ts";

/** What a condition requires of one part of a call, such as a header. */
export interface PartRequirement {
  /**
   * A selector such as `header` or `jsonpath`. It may also be `expression`, `pattern`, or a part that a `native`
   * condition names, such as `url`.
   */
  part: string;
  /** The header's name, the path, or the expression's source. */
  name?: string;
  /** Each test, such as `equals`, with its value. For a `native` matcher or a pattern, the test's name is empty. */
  tests?: [test: string, value?: Json][];
}

export type Requirement = PartRequirement | { not: Requirement } | { any: Requirement[] } | { all: Requirement[] };

/**
 * The first place where a value differs from the expected one. It has either both values, or a description in `says`,
 * which must quote neither value.
 */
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

/** The requirement that a call missed. Undefined if that was a group of conditions (`not`, `any` or `all`). */
export const partRequirementOf = ({ requirement }: Miss): PartRequirement | undefined =>
  "part" in requirement ? requirement : undefined;
