// Parses the syntax of java.util.regex. A pattern cannot be passed straight to JavaScript or RE2, because they silently
// give another meaning to parts of it, such as `\h`, `[a&&b]` and `.`.
import { InputError } from "../../core/errors.ts";
import { own } from "../../core/json.ts";
import { LIMITS } from "../../core/limits.ts";
import {
  ANY,
  type CharacterSet,
  complement,
  escapedSet,
  inAnyCase,
  intersection,
  namedSet,
  union,
} from "./character-sets.ts";
import type { Anchor, RegexNode } from "./tree.ts";

const CONTROLS: Record<string, number> = { t: 9, n: 10, f: 12, r: 13, a: 7, e: 27 };
const ANCHORS: Record<string, Anchor> = { A: "start", z: "end", Z: "lastLineEnd", b: "boundary", B: "noBoundary" };
const only = (point: number): CharacterSet => [[point, point]];
const NOT_A_LINE_BREAK = complement(union([0x0a, 0x0d, 0x85, 0x2028, 0x2029].map(only)));

class Parser {
  groups = 0;
  #at = 0;
  #depth = 0;
  readonly #numbers = new Map<string, number>();
  readonly #text: string;

  constructor(
    readonly source: string,
    private flags: string,
  ) {
    const quoted = (text: string) => text.replace(/[^\w\x80-\uffff]/g, "\\$&");
    this.#text = source.replace(/\\Q(.*?)(?:\\E|$)|\\./gs, (all, text?: string) =>
      text === undefined ? all : quoted(text),
    );
  }

  #fail(reason: string): never {
    throw new InputError(`Bad regular expression "${this.source}": ${reason}.`, { value: this.source });
  }

  #take(token: RegExp): RegExpExecArray | null {
    token.lastIndex = this.#at;
    const match = token.exec(this.#text);
    if (match) this.#at = token.lastIndex;
    return match;
  }

  #skipComments(): void {
    if (this.flags.includes("x")) this.#take(/(?:[ \t-\r]|#.*)*/y);
  }

  #nested<T>(read: () => T): T {
    if (++this.#depth > LIMITS.nestingLevels) this.#fail(`it is nested deeper than ${LIMITS.nestingLevels} levels`);
    const result = read();
    this.#depth--;
    return result;
  }

  whole(): RegexNode {
    const term = this.#choice();
    return this.#at < this.#text.length ? this.#fail('a ")" has no matching "("') : term;
  }

  #choice(): RegexNode {
    const terms = [this.#sequence()];
    while (this.#take(/\|/y)) terms.push(this.#sequence());
    return terms.length > 1 ? { kind: "choice", terms } : (terms[0] as RegexNode);
  }

  #sequence(): RegexNode {
    const terms: RegexNode[] = [];
    for (this.#skipComments(); this.#take(/(?=[^|)])/y); this.#skipComments()) terms.push(this.#repeated(this.#atom()));
    return { kind: "sequence", terms };
  }

  #repeated(term: RegexNode): RegexNode {
    this.#skipComments();
    const [, sign, low, comma, high, mode] = this.#take(/(?:([*+?])|\{(\d+)(,(\d*))?\})([?+])?/y) ?? [];
    if (sign === undefined && low === undefined) return term;
    const least = sign ? Number(sign === "+") : Number(low);
    const most = sign === "?" ? 1 : sign || high === "" ? Number.POSITIVE_INFINITY : Number(comma ? high : low);
    if (most < least) this.#fail(`{${low},${high}} is an empty range`);
    const repeat: RegexNode = { kind: "repeat", term, least, most, isLazy: mode === "?" };
    return mode === "+" ? { kind: "atomic", term: repeat } : repeat;
  }

  #atom(): RegexNode {
    const isOn = (flag: string) => this.flags.includes(flag);
    const [token] = this.#take(/[(.^$*+?{]|\\[AzZbBRk1-9]/y) ?? [];
    if (token === undefined) return { kind: "character", set: this.#member(false) };
    if (token === "(") return this.#nested(() => this.#group());
    if (token === ".") return { kind: "character", set: isOn("s") ? ANY : NOT_A_LINE_BREAK };
    if (token === "^") return { kind: "anchor", anchor: isOn("m") ? "lineStart" : "start" };
    if (token === "$") return { kind: "anchor", anchor: isOn("m") ? "lineEnd" : "lastLineEnd" };
    if (token === "\\R") return new Parser("\\r\\n|\\v", "").whole();
    const [, letter] = token;
    if (letter === undefined) this.#fail(`"${token}" repeats nothing. Write "\\${token}" for the character`);
    const anchor = own(ANCHORS, letter);
    return anchor
      ? { kind: "anchor", anchor }
      : { kind: "reference", number: this.#referred(letter), ignoresCase: isOn("i") };
  }

  #referred(letter: string): number {
    if (letter === "k")
      return this.#numbers.get(this.#take(/<(\w+)>/y)?.[1] ?? "") ?? this.#fail("\\k names no earlier group");
    let digits = letter;
    while (/\d/.test(this.#text.charAt(this.#at)) && Number(digits + this.#text[this.#at]) <= this.groups)
      digits += this.#text[this.#at++];
    return Number(digits);
  }

  #group(): RegexNode {
    const outerFlags = this.flags;
    const [, look, name, on, off = "", end] =
      this.#take(/\?(?:(<?[=!]|>)|<(\w+)>|([a-zA-Z]*)(?:-([a-zA-Z]*))?([:)]))/y) ?? [];
    if (on !== undefined) {
      const [unknown] = /[^imsux]/.exec(on) ?? [];
      if (unknown) this.#fail(`the flag "${unknown}" is not supported`);
      this.flags = [...outerFlags, ...on].filter((flag) => !off.includes(flag)).join("");
      if (end === ")") return { kind: "sequence", terms: [] };
    }
    const number = look === undefined && on === undefined ? ++this.groups : 0;
    if (name) this.#numbers.set(name, number);
    const term = this.#choice();
    if (!this.#take(/\)/y)) this.#fail('a "(" is not closed');
    this.flags = outerFlags;
    if (look === undefined) return number ? { kind: "group", term, number } : term;
    if (look === ">") return { kind: "atomic", term };
    return { kind: "look", term, isBehind: look.startsWith("<"), isNegative: look.endsWith("!") };
  }

  /** Parses a character class whose "[" has already been read. */
  #bracketed(): CharacterSet {
    const isNegated = this.#take(/\^/y);
    const sides: CharacterSet[][] = [[]];
    // A "]" at the start of the class is a literal character, so read one member before looking for the end.
    do {
      this.#skipComments();
      if (this.#take(/&&/y)) sides.push([]);
      else sides.at(-1)?.push(this.#member(true));
      this.#skipComments();
    } while (!this.#take(/\]/y));
    const set = intersection(sides.filter((side) => side.length > 0).map(union));
    return isNegated ? complement(set) : set;
  }

  #member(allowsRange: boolean): CharacterSet {
    if (this.#take(/\[/y)) return this.#nested(() => this.#bracketed());
    const inCase = (set: CharacterSet) => (this.flags.includes("i") ? inAnyCase(set, this.flags.includes("u")) : set);
    const [, letter, p, name, shortName] = this.#take(/\\(?:([dDwWsShHvV])|([pP])(?:\{([^}]*)\}|(\w)))/y) ?? [];
    if (letter) return escapedSet(letter) ?? [];
    if (p) {
      const set = inCase(namedSet(name ?? shortName ?? "") ?? this.#fail(`\\p{${name ?? shortName}} is not supported`));
      return p === "P" ? complement(set) : set;
    }
    const first = this.#character();
    const last = allowsRange && this.#take(/-(?![[\]])/y) ? this.#character() : first;
    return last < first ? this.#fail("a range of characters runs backwards") : inCase([[first, last]]);
  }

  #character(): number {
    const [coded] = this.#take(/\\(?:x[\da-f]{2}|x\{0*(?:10|[\da-f])?[\da-f]{1,4}\}|u[\da-f]{4})/iy) ?? [];
    if (coded) {
      const point = Number.parseInt(coded.replace(/^..\{?/, ""), 16);
      const [, low] = (point >> 10 === 0x36 && this.#take(/\\u(d[c-f][\da-f]{2})/iy)) || [];
      return low ? (String.fromCharCode(point, Number.parseInt(low, 16)).codePointAt(0) ?? point) : point;
    }
    const [, octal, control, letter, plain] =
      this.#take(/\\0([0-3]?[0-7]{1,2})|\\c(.)|\\([a-zA-Z\d])|\\?((?<=\\).|[^\\])/suy) ?? [];
    if (octal) return Number.parseInt(octal, 8);
    if (control) return control.charCodeAt(0) ^ 0x40;
    if (letter) return own(CONTROLS, letter) ?? this.#fail(`\\${letter} is not supported here`);
    return plain?.codePointAt(0) ?? this.#fail('it ends inside a "[" or after a "\\"');
  }
}

/** `flags` holds the letters of the flags that are on at the start of the pattern, such as "s" for `(?s)`. */
export function parseRegex(source: string, flags: string): { term: RegexNode; groups: number } {
  const parser = new Parser(source, flags);
  return { term: parser.whole(), groups: parser.groups };
}
