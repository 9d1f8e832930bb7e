import { InputError, LimitError } from "../../core/errors.ts";
import { type Json, parseJson } from "../../core/json.ts";
import { isLongDigits } from "../../core/long-number.ts";
import { JavaRegex } from "../regex/java-regex.ts";
import { FUNCTIONS } from "./functions.ts";
import { OPERATORS } from "./operators.ts";
import type { Filter, JaywayPath, JaywayStep, Operand } from "./tree.ts";

const LONGEST_PATH = 10_000;
const DEEPEST_NESTING = 50;
const QUOTED = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"/sy;
const ESCAPES: Record<string, string> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t" };

const unquote = (quoted: string): string =>
  quoted
    .slice(1, -1)
    .replace(/\\(u[\da-fA-F]{4}|.)/gs, (_, code: string) =>
      code.length > 1 ? String.fromCharCode(Number.parseInt(code.slice(1), 16)) : (ESCAPES[code] ?? code),
    );

class Parser {
  #at = 0;
  #depth = 0;

  constructor(private readonly source: string) {}

  #fail(expected: string): never {
    const { source } = this;
    throw new InputError(`Bad JSONPath "${source}": expected ${expected} at character ${this.#at + 1}.`, {
      value: source,
    });
  }

  #take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at;
    const found = pattern.exec(this.source)?.[0];
    this.#at += found?.length ?? 0;
    return found;
  }

  /** Like `#take`, but skips white space first. */
  #token(pattern: RegExp): string | undefined {
    this.#take(/\s*/y);
    return this.#take(pattern);
  }

  #list<T>(read: () => T, separator = /,/y): T[] {
    if (++this.#depth > DEEPEST_NESTING) throw new LimitError(`The JSONPath "${this.source}" is nested too deeply.`);
    const items = [read()];
    while (this.#token(separator)) items.push(read());
    this.#depth--;
    return items;
  }

  #closed<T>(inner: T, mark: ")" | "]" | "}"): T {
    return this.#token(/./y) === mark ? inner : this.#fail(`"${mark}"`);
  }

  #quoted(): string {
    return unquote(this.#token(QUOTED) ?? this.#fail("a quoted name"));
  }

  whole(): JaywayPath {
    const path = this.#path(/[^\s.[(]+/y);
    return this.#at < this.source.length ? this.#fail('"." or "["') : path;
  }

  #path(name: RegExp): JaywayPath {
    const isRelative = this.#take(/[$@]/y) === "@";
    const steps: JaywayStep[] = [];
    for (;;) {
      const dots = this.#take(/\.\.?/y);
      if (dots === "..") steps.push({ kind: "scan" });
      if (this.#take(/\[/y)) steps.push(this.#closed(this.#bracket(), "]"));
      else if (this.#take(/\*/y)) steps.push({ kind: "wildcard" });
      else if (dots) steps.push(this.#named(this.#take(name) ?? this.#fail("a name")));
      else return { isRelative, steps };
    }
  }

  #named(name: string): JaywayStep {
    if (!this.#take(/\(/y)) return { kind: "names", names: [name] };
    const apply = FUNCTIONS.get(name) ?? this.#fail(`one of the functions ${[...FUNCTIONS.keys()].join(", ")}`);
    const operands = this.#token(/\)/y)
      ? []
      : this.#closed(
          this.#list(() => this.#operand()),
          ")",
        );
    return { kind: "function", name, apply, operands };
  }

  #bracket(): JaywayStep {
    if (this.#token(/\*/y)) return { kind: "wildcard" };
    if (this.#take(/\?\s*\(/y)) return { kind: "filter", filter: this.#closed(this.#filter(), ")") };
    if (this.#take(/(?=['"])/y) !== undefined) return { kind: "names", names: this.#list(() => this.#quoted()) };
    // Jayway accepts a step in a slice, such as the 2 in `[0:6:2]`, but ignores it.
    const slice = this.#take(/(-?\d+)?\s*:\s*(-?\d+)?(:-?\d*)?/y)?.split(":");
    if (!slice) return { kind: "indexes", indexes: this.#list(() => this.#index()) };
    const [from, to] = slice.map((bound) => (bound.trim() ? Number(bound) : undefined));
    return from === undefined && to === undefined
      ? this.#fail("a start or an end for the slice")
      : { kind: "slice", from, to };
  }

  #index(): number {
    return Number(this.#token(/-?\d+/y) ?? this.#fail("an index, a quoted name, * or a filter"));
  }

  #filter(): Filter {
    const all = (): Filter => ({ kind: "all", filters: this.#list(() => this.#condition(), /&&/y) });
    return { kind: "any", filters: this.#list(all, /\|\|/y) };
  }

  #condition(): Filter {
    const negations = this.#token(/[!\s]*/y)?.replace(/\s/g, "").length ?? 0;
    const filter = this.#take(/\(/y) ? this.#closed(this.#filter(), ")") : this.#comparison();
    return negations % 2 === 1 ? { kind: "not", filter } : filter;
  }

  #comparison(): Filter {
    if (this.#take(/(?=\/)/y) !== undefined) {
      const matches = this.#regex();
      return this.#token(/=~/y) ? { kind: "regex", matches, operand: this.#operand() } : this.#fail('"=~"');
    }
    const left = this.#operand();
    const operator = this.#token(/[=!<>~]+|[a-z]+/iy)?.toLowerCase();
    if (!operator) return "path" in left ? { kind: "exists", path: left.path } : this.#fail("an operator");
    if (operator === "=~") return { kind: "regex", operand: left, matches: this.#regex() };
    const test = OPERATORS.get(operator) ?? this.#fail(`one of the operators =~ ${[...OPERATORS.keys()].join(" ")}`);
    return { kind: "comparison", left, test, right: this.#operand() };
  }

  #regex(): (text: string) => boolean {
    const literal = this.#token(/\/(?:[^/\\]|\\.)*\/[dixmsuU]*/sy) ?? this.#fail("a /regular expression/");
    const end = literal.lastIndexOf("/");
    const flags = literal.slice(end + 1);
    const regex = new JavaRegex((flags && `(?${flags})`) + literal.slice(1, end));
    return (text) => regex.matches(text);
  }

  #operand(): Operand {
    if (this.#token(/(?=[$@])/y) === undefined) return { value: this.#literal() };
    return { path: this.#path(/[^\s.[\](),=!<>~&|]+/y) };
  }

  #literal(): Json {
    const quoted = this.#token(QUOTED);
    if (quoted) return unquote(quoted);
    if (this.#take(/\[/y)) {
      const items = this.#token(/(?=\])/y) === undefined ? this.#list(() => this.#literal()) : [];
      return this.#closed(items, "]");
    }
    if (this.#take(/\{/y)) {
      const member = () => [this.#quoted(), this.#token(/:/y) ? this.#literal() : this.#fail('":"')];
      return this.#closed(Object.fromEntries(this.#token(/(?=\})/y) === undefined ? this.#list(member) : []), "}");
    }
    const number = this.#take(/-?\d+(\.\d*)?(e[+-]?\d+)?/iy);
    if (number) return isLongDigits(number) ? number : Number(number);
    return parseJson(this.#take(/true|false|null/y) ?? this.#fail("a value or a path"));
  }
}

export function parsePath(source: string): JaywayPath {
  if (source.length > LONGEST_PATH) throw new LimitError(`A JSONPath may have at most ${LONGEST_PATH} characters.`);
  const trimmed = source.trim();
  return new Parser(/^[$@]/.test(trimmed) ? trimmed : `$.${trimmed}`).whole();
}
