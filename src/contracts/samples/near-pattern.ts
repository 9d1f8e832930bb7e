import { type AST, RegExpParser } from "@eslint-community/regexpp";
import { InputError, messageOf } from "../../core/errors.ts";
import { cachedRegex } from "../../core/regex.ts";

const MOST_REPEATS = 1000;

/**
 * Rewrites a pattern so that RE2 can run it. Lookarounds are dropped, a back-reference matches anything, and large
 * repeat counts are relaxed.
 */
function loosened(node: AST.Node): string {
  switch (node.type) {
    case "Assertion":
      return node.kind === "lookahead" || node.kind === "lookbehind" ? "" : node.raw;
    case "Backreference":
      return ".*";
    case "Group":
    case "CapturingGroup":
      return `(?:${node.alternatives.map(loosened).join("|")})`;
    case "Alternative":
      return node.elements.map(loosened).join("");
    case "Quantifier":
      return `(?:${loosened(node.element)}){${Math.min(node.min, MOST_REPEATS)},${node.max < MOST_REPEATS ? node.max : ""}}`;
    default:
      return node.raw;
  }
}

function matches({ elements }: AST.Alternative, text: string): boolean {
  const firstConsuming = elements.findIndex(({ type }) => type !== "Assertion");
  const leading = elements.slice(0, firstConsuming < 0 ? undefined : firstConsuming);
  const holds = (element: AST.Element) =>
    element.type !== "Assertion" ||
    element.kind !== "lookahead" ||
    cachedRegex(`^(?:${element.alternatives.map(loosened).join("|")})`).test(text) !== element.negate;
  return leading.every(holds) && cachedRegex(elements.map(loosened).join("")).test(text);
}

/**
 * Approximates, in linear time, whether a sample matches a pattern that RE2 refuses. Lookaheads at the start, which are
 * common in patterns for passwords, are each tested separately. Throws an `InputError` if the pattern cannot be
 * parsed.
 */
export function nearlyMatches(pattern: string, text: string): boolean {
  let parsed: AST.Pattern;
  try {
    parsed = new RegExpParser().parsePattern(pattern);
  } catch (error) {
    throw new InputError(messageOf(error));
  }
  return parsed.alternatives.some((alternative) => matches(alternative, text));
}
