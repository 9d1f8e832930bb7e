// A backtracking engine for patterns that RE2 cannot run, such as those with lookaround, back-references or atomic
// groups. Like Java, it tries each alternative in turn. It also counts its steps, so a pattern that would run for ever
// throws a `LimitError`, and its condition counts as unchecked.
import { InputError, LimitError } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import { type CharacterSet, has } from "./character-sets.ts";
import { type Anchor, childNodes, type RegexNode, type Spans } from "./tree.ts";

type Instruction =
  | { is: "character"; set: CharacterSet }
  | { is: "anchor"; anchor: Anchor }
  | { is: "reference"; number: number; ignoresCase: boolean }
  /** Continues at instruction `to`. If that fails, it backtracks and continues at `otherwise`. */
  | { is: "jump"; to: number; otherwise?: number }
  /** Saves the current position in a slot. Group n starts at slot 2n and ends at slot 2n + 1. Loops use later slots. */
  | { is: "mark"; slot: number }
  /** Jumps to `exit` if the loop's last iteration consumed no text, which would otherwise repeat for ever. */
  | { is: "progress"; slot: number; exit: number }
  | { is: "inner"; term: RegexNode & { kind: "look" | "atomic" }; program: Program; longest: number };

export type Program = Instruction[];

const MOST_INSTRUCTIONS = 50_000;

/** An upper bound on the length of a match, in UTF-16 code units. It limits how far back a lookbehind searches. */
function longestMatch(term: RegexNode): number {
  if (term.kind === "reference") return Number.POSITIVE_INFINITY;
  if (term.kind === "character") return 2;
  const inner = childNodes(term).reduce((sum, child) => sum + longestMatch(child), 0);
  return term.kind === "repeat" && inner > 0 && term.most > 0 ? inner * term.most : inner;
}

export function compileProgram(root: RegexNode, groups: number): Program {
  let slots = 2 * (groups + 1);
  let size = 0;
  function emit(term: RegexNode, program: Program): Program {
    if (++size > MOST_INSTRUCTIONS)
      throw new InputError("The regular expression repeats too much. Use smaller counts in {n,m}.");
    const jump = (): Instruction & { is: "jump" } => {
      const made = { is: "jump" as const, to: program.length + 1 };
      program.push(made);
      return made;
    };
    if (term.kind === "character") program.push({ is: "character", set: term.set });
    else if (term.kind === "anchor") program.push({ is: "anchor", anchor: term.anchor });
    else if (term.kind === "reference") program.push({ is: "reference", ...term });
    else if (term.kind === "look" || term.kind === "atomic")
      program.push({ is: "inner", term, program: emit(term.term, []), longest: longestMatch(term.term) });
    else if (term.kind === "group") {
      program.push({ is: "mark", slot: 2 * term.number });
      emit(term.term, program).push({ is: "mark", slot: 2 * term.number + 1 });
    } else if (term.kind === "repeat") {
      for (let round = 0; round < term.least; round++) emit(term.term, program);
      const isEndless = term.most === Number.POSITIVE_INFINITY;
      const forks = [];
      for (let round = term.least; isEndless ? forks.length === 0 : round < term.most; round++) {
        const fork = jump();
        forks.push(fork);
        const slot = isEndless && term.term.kind !== "character" ? slots++ : undefined;
        if (slot !== undefined) program.push({ is: "mark", slot });
        emit(term.term, program);
        if (slot !== undefined) program.push({ is: "progress", slot, exit: program.length + 2 });
        if (isEndless) jump().to = fork.to - 1;
      }
      for (const fork of forks)
        [fork.to, fork.otherwise] = term.isLazy ? [program.length, fork.to] : [fork.to, program.length];
    } else if (term.kind === "sequence") for (const each of term.terms) emit(each, program);
    else {
      const exits = term.terms.slice(0, -1).map((each) => {
        const fork = jump();
        emit(each, program);
        fork.otherwise = program.length + 1;
        return jump();
      });
      emit(term.terms.at(-1) as RegexNode, program);
      for (const exit of exits) exit.to = program.length;
    }
    return program;
  }
  return emit(root, []);
}

const ANCHORS: Record<Anchor, RegExp> = {
  start: /^/y,
  end: /$/y,
  lastLineEnd: /$|(?!(?<=\r)\n)(?:\r\n|[\n\r\x85\u2028\u2029])$/y,
  lineEnd: /$|(?!(?<=\r)\n)[\n\r\x85\u2028\u2029]/y,
  lineStart: /(?!$|(?<=\r)\n)(?<=^|[\n\r\x85\u2028\u2029])/y,
  boundary: /(?<=[\p{L}\p{Nd}_])(?![\p{L}\p{Nd}_])|(?<![\p{L}\p{Nd}_])[\p{L}\p{Nd}_]/uy,
  noBoundary: /(?<=[\p{L}\p{Nd}_])[\p{L}\p{Nd}_]|(?<![\p{L}\p{Nd}_])(?![\p{L}\p{Nd}_])/uy,
};

const FAILED = -1;

/** Matches a pattern against one text. All attempts on that text share one step limit. */
export class Backtracking {
  #steps = 0;
  #slots: number[] = [];

  constructor(
    readonly source: string,
    readonly text: string,
  ) {}

  /** Finds a match that starts at `start`. If `end` is given, the match must end there. */
  match(program: Program, groups: number, start: number, end?: number): Spans | undefined {
    this.#slots = [];
    const reached = this.#run(program, start, end);
    if (reached === FAILED) return undefined;
    return [start, reached, ...Array.from({ length: 2 * groups }, (_, at) => this.#slots[at + 2] ?? FAILED)];
  }

  #spend(steps: number): void {
    this.#steps += steps;
    if (this.#steps > LIMITS.regexSteps)
      throw new LimitError(`The regular expression "${this.source}" takes more than ${LIMITS.regexSteps} steps.`);
  }

  #run(program: Program, start: number, end?: number): number {
    /**
     * The backtracking stack holds two kinds of pair. `instruction, position` is an alternative to try later.
     * `~slot, value` restores a slot's earlier value, and is recognised because `~slot` is negative.
     */
    const backtrackStack = [0, start];
    while (backtrackStack.length > 0) {
      let at = backtrackStack.pop() as number;
      let next = backtrackStack.pop() as number;
      if (next < 0) {
        this.#slots[~next] = at;
        continue;
      }
      while (at !== FAILED) {
        this.#spend(1);
        const instruction = program[next++];
        if (!instruction) {
          if (end === undefined || at === end) return at;
          break;
        }
        if (instruction.is === "jump") {
          if (instruction.otherwise !== undefined) backtrackStack.push(instruction.otherwise, at);
          next = instruction.to;
        } else if (instruction.is === "mark") {
          backtrackStack.push(~instruction.slot, this.#slots[instruction.slot] ?? FAILED);
          this.#slots[instruction.slot] = at;
        } else if (instruction.is !== "progress") at = this.#advance(instruction, at);
        else if (this.#slots[instruction.slot] === at) next = instruction.exit;
      }
    }
    return FAILED;
  }

  #advance(instruction: Instruction & { is: "character" | "anchor" | "reference" | "inner" }, at: number): number {
    const { text } = this;
    if (instruction.is === "character") {
      const point = text.codePointAt(at);
      return point !== undefined && has(instruction.set, point) ? at + (point > 0xffff ? 2 : 1) : FAILED;
    }
    if (instruction.is === "anchor") {
      const anchor = ANCHORS[instruction.anchor];
      anchor.lastIndex = at;
      return anchor.test(text) ? at : FAILED;
    }
    if (instruction.is === "reference") {
      const [from = FAILED, to = FAILED] = this.#slots.slice(2 * instruction.number, 2 * instruction.number + 2);
      if (to === FAILED || to < from) return FAILED;
      this.#spend(to - from);
      const fold = (part: string) => (instruction.ignoresCase ? part.toLowerCase() : part);
      return fold(text.slice(from, to)) === fold(text.slice(at, at + to - from)) ? at + to - from : FAILED;
    }
    const { term, program, longest } = instruction;
    if (term.kind === "atomic") return this.#run(program, at);
    let holds = !term.isBehind && this.#run(program, at) !== FAILED;
    for (let from = at; term.isBehind && !holds && from >= Math.max(at - longest, 0); from--)
      holds = this.#run(program, from, at) !== FAILED;
    return holds === term.isNegative ? FAILED : at;
  }
}
