// A regular expression with Java's meaning. RE2 runs it, in linear time, wherever RE2 can mean the same.
import { RE2JS } from "re2js";
import { InputError } from "../../core/errors.ts";
import { LONGEST_PATTERN } from "../../core/regex.ts";
import { Backtracking, compileProgram, type Program } from "./backtracking.ts";
import { parseRegex } from "./syntax.ts";
import { type Anchor, type RegexNode, type Spans, someTerm } from "./tree.ts";

const RE2_PLACES: Record<Anchor, string> = {
  start: "\\A",
  end: "\\z",
  lastLineEnd: "\\z",
  lineStart: "\\A",
  lineEnd: "\\z",
  boundary: "\\b",
  noBoundary: "\\B",
};
/** On such a text, those mean what Java's places do. */
const ONE_ASCII_LINE = /^[\t -~]+$/;

const hex = (point: number) => `\\x{${point.toString(16)}}`;

function re2Source(term: RegexNode): string {
  switch (term.kind) {
    case "character":
      return `[${term.set.map(([first, last]) => `${hex(first)}-${hex(last)}`).join("") || "^\\s\\S"}]`;
    case "place":
      return RE2_PLACES[term.place];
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
  someTerm(term, (each) => each.kind === "place" && each.place !== "start" && each.place !== "end");

export class JavaRegex {
  readonly #term: RegexNode;
  readonly #groups: number;
  readonly #program: Program;
  /** Made on first use, as a folder may have thousands. null where RE2 cannot run it. */
  #re2?: RE2JS | null;

  /** Throws an `InputError` for a bad pattern. `flags` are as in `(?s)`. */
  constructor(
    readonly source: string,
    flags = "",
  ) {
    if (source.length > LONGEST_PATTERN)
      throw new InputError(`A regular expression may have ${LONGEST_PATTERN} characters.`);
    ({ term: this.#term, groups: this.#groups } = parseRegex(source, flags));
    this.#program = compileProgram(this.#term, this.#groups);
  }

  #re2For(text: string, isWhole: boolean): RE2JS | null {
    const term = this.#term;
    // A `$` that ends the pattern adds nothing to a match of the whole text.
    const hasIdleEnd = isWhole && term.kind === "sequence" && /[^\\]\$$/.test(this.source);
    const places = hasIdleEnd ? term.terms.slice(0, -1) : [term];
    if (places.some(dependsOnLines) && !ONE_ASCII_LINE.test(text)) return null;
    if (this.#re2 === undefined) {
      try {
        this.#re2 = RE2JS.compile(re2Source(term));
      } catch {
        this.#re2 = null;
      }
    }
    return this.#re2;
  }

  /** Whether it matches the whole text. */
  matches(text: string): boolean {
    const re2 = this.#re2For(text, true);
    if (re2) return re2.testExact(text);
    return new Backtracking(this.source, text).match(this.#program, this.#groups, 0, text.length) !== undefined;
  }

  /** Each match in a text, as its text and then that of each group. */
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
