// Regular expressions that behave as Java's do. RE2 runs a pattern in linear time whenever it would give the same
// result as Java. Otherwise the backtracking engine runs the pattern.
import { RE2JS } from "re2js";
import { InputError } from "../../core/errors.ts";
import { LONGEST_PATTERN } from "../../core/regex.ts";
import { Backtracking, compileProgram, type Program } from "./backtracking.ts";
import { parseRegex } from "./syntax.ts";
import { type Anchor, type RegexNode, type Spans, someTerm } from "./tree.ts";

const RE2_ANCHORS: Record<Anchor, string> = {
  start: "\\A",
  end: "\\z",
  lastLineEnd: "\\z",
  lineStart: "\\A",
  lineEnd: "\\z",
  boundary: "\\b",
  noBoundary: "\\B",
};
/** On a single line of ASCII text, the RE2 anchors above behave exactly as Java's anchors do. */
const ONE_ASCII_LINE = /^[\t -~]+$/;

const hex = (point: number) => `\\x{${point.toString(16)}}`;

function re2Source(term: RegexNode): string {
  switch (term.kind) {
    case "character":
      return `[${term.set.map(([first, last]) => `${hex(first)}-${hex(last)}`).join("") || "^\\s\\S"}]`;
    case "anchor":
      return RE2_ANCHORS[term.anchor];
    case "sequence":
    case "choice":
      return `(?:${term.terms.map(re2Source).join(term.kind === "choice" ? "|" : "")})`;
    case "group":
      return `(${re2Source(term.term)})`;
    case "repeat": {
      const most = Number.isFinite(term.most) ? term.most : "";
      return `(?:${re2Source(term.term)}){${term.least},${most}}${term.isLazy ? "?" : ""}`;
    }
    default:
      throw new RangeError(`RE2 has no ${term.kind}.`);
  }
}

const dependsOnLines = (term: RegexNode) =>
  someTerm(term, (each) => each.kind === "anchor" && each.anchor !== "start" && each.anchor !== "end");

export class JavaRegex {
  readonly #term: RegexNode;
  readonly #groups: number;
  readonly #program: Program;
  /** Compiled on first use, because a folder may have thousands of patterns. null if RE2 cannot run the pattern. */
  #re2?: RE2JS | null;

  /** Throws an `InputError` for a bad pattern. `flags` holds the letters of inline flags, such as "s" for `(?s)`. */
  constructor(
    readonly source: string,
    flags = "",
  ) {
    if (source.length > LONGEST_PATTERN)
      throw new InputError(`A regular expression may have at most ${LONGEST_PATTERN} characters.`);
    ({ term: this.#term, groups: this.#groups } = parseRegex(source, flags));
    this.#program = compileProgram(this.#term, this.#groups);
  }

  #re2For(text: string, isWhole: boolean): RE2JS | null {
    const term = this.#term;
    // A final `$` makes no difference when the whole text must match, so it does not rule out RE2.
    const hasRedundantEnd = isWhole && term.kind === "sequence" && /[^\\]\$$/.test(this.source);
    const relevantTerms = hasRedundantEnd ? term.terms.slice(0, -1) : [term];
    if (relevantTerms.some(dependsOnLines) && !ONE_ASCII_LINE.test(text)) return null;
    if (this.#re2 === undefined) {
      try {
        this.#re2 = RE2JS.compile(re2Source(term));
      } catch {
        this.#re2 = null;
      }
    }
    return this.#re2;
  }

  /** Whether the pattern matches the whole text. */
  matches(text: string): boolean {
    const re2 = this.#re2For(text, true);
    if (re2) return re2.testExact(text);
    return new Backtracking(this.source, text).match(this.#program, this.#groups, 0, text.length) !== undefined;
  }

  /** Yields each match in the text as a list: the matched text, followed by the text of each group. */
  *findAll(text: string): Generator<(string | null)[]> {
    const matcher = this.#re2For(text, false)?.matcher(text);
    const groups = <T>(read: (group: number) => T) => Array.from({ length: this.#groups + 1 }, (_, at) => read(at));
    while (matcher?.find()) yield groups((group) => matcher.group(group));
    if (matcher) return;
    const backtracking = new Backtracking(this.source, text);
    for (let start = 0; start <= text.length; ) {
      const spans: Spans | undefined = backtracking.match(this.#program, this.#groups, start);
      if (spans) yield groups((at) => (spans[2 * at + 1] === -1 ? null : text.slice(spans[2 * at], spans[2 * at + 1])));
      start = Math.max(start + 1, spans?.[1] ?? 0);
    }
  }

  isFoundIn(text: string): boolean {
    return !this.findAll(text).next().done;
  }
}
