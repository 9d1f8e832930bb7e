// Sets of characters, as Java's regular expressions name them.
import { own } from "../../core/json.ts";

/** Ranges of code points, sorted and not overlapping. */
export type CharacterSet = readonly (readonly [first: number, last: number])[];

const LAST = 0x10ffff;
const LAST_ASCII = 0x7f;
/** The highest code point that has an upper or lower case. */
const LAST_CASED = 0x1e943;

export const ANY: CharacterSet = [[0, LAST]];

export function union(sets: CharacterSet[]): CharacterSet {
  const merged: [number, number][] = [];
  for (const [first, last] of sets.flat().sort(([a], [b]) => a - b)) {
    const previous = merged.at(-1);
    if (previous && first <= previous[1] + 1) previous[1] = Math.max(previous[1], last);
    else merged.push([first, last]);
  }
  return merged;
}

export function complement(set: CharacterSet): CharacterSet {
  const starts = [0, ...set.map(([, last]) => last + 1)];
  return starts.map((start, at) => [start, (set[at]?.[0] ?? LAST + 1) - 1] as const).filter(([a, b]) => a <= b);
}

export const intersection = (sets: CharacterSet[]): CharacterSet => complement(union(sets.map(complement)));

export function has(set: CharacterSet, point: number): boolean {
  for (let low = 0, high = set.length - 1; low <= high; ) {
    const middle = (low + high) >> 1;
    const [first, last] = set[middle] as CharacterSet[number];
    if (point < first) high = middle - 1;
    else if (point > last) low = middle + 1;
    else return true;
  }
  return false;
}

/** Adds each letter's other case. Java does so only for ASCII, unless the flag `u` is on. */
export function inAnyCase(set: CharacterSet, isUnicode: boolean): CharacterSet {
  const others: [number, number][] = [];
  for (const [first, last] of set) {
    for (let point = first; point <= Math.min(last, isUnicode ? LAST_CASED : LAST_ASCII); point++) {
      const letter = String.fromCodePoint(point);
      for (const other of [letter.toLowerCase(), letter.toUpperCase()]) {
        const code = other.codePointAt(0) ?? point;
        if (code !== point && other.length === letter.length) others.push([code, code]);
      }
    }
  }
  return union([set, others]);
}

const found = new Map<string, CharacterSet>();

/**
 * The characters that the JavaScript pattern `source` matches, found by testing every code point up to `last`. Returns
 * undefined if JavaScript rejects the pattern, as it does for an unknown Unicode property.
 */
function fromEngine(source: string, last = LAST): CharacterSet | undefined {
  const known = found.get(source);
  if (known) return known;
  let member: RegExp;
  try {
    member = new RegExp(source, "u");
  } catch {
    return undefined;
  }
  const set: [number, number][] = [];
  for (let point = 0; point <= last; point++) {
    if (!member.test(String.fromCodePoint(point))) continue;
    const previous = set.at(-1);
    if (previous?.[1] === point - 1) previous[1] = point;
    else set.push([point, point]);
  }
  found.set(source, set);
  return set;
}

const ESCAPES: Record<string, string> = {
  d: "0-9",
  w: "\\w",
  s: " \\t-\\r",
  h: " \\t\\xa0\\u1680\\u180e\\u2000-\\u200a\\u202f\\u205f\\u3000",
  v: "\\n-\\r\\x85\\u2028\\u2029",
};
const LAST_SPACE = 0x3000;

/** The set for an escape such as `\d` or `\W`, given its letter. */
export function escapedSet(letter: string): CharacterSet | undefined {
  const members = own(ESCAPES, letter.toLowerCase());
  const set = members === undefined ? undefined : fromEngine(`[${members}]`, LAST_SPACE);
  return set && letter < "a" ? complement(set) : set;
}

const POSIX: Record<string, string> = {
  Lower: "a-z",
  Upper: "A-Z",
  ASCII: "\\0-\\x7f",
  Alpha: "a-zA-Z",
  Digit: "\\d",
  Alnum: "a-zA-Z\\d",
  Punct: "!-/:-@[-`{-~",
  Graph: "!-~",
  Print: " -~",
  Blank: "\\t ",
  Cntrl: "\\0-\\x1f\\x7f",
  XDigit: "\\da-fA-F",
  Space: "\\t-\\r ",
};
const JAVA_NAMES: Record<string, string> = {
  javaLowerCase: "Lowercase",
  javaUpperCase: "Uppercase",
  javaLetter: "L",
  javaDigit: "Nd",
  IsDigit: "Nd",
};

/** The set for `\p{name}`. Unicode blocks, such as `InGreek`, are not supported. */
export function namedSet(name: string): CharacterSet | undefined {
  const ascii = own(POSIX, name);
  if (ascii !== undefined) return fromEngine(`[${ascii}]`, LAST_ASCII);
  const bare = own(JAVA_NAMES, name) ?? /^(?:Is|sc=|script=|gc=|general_category=)?(\w+)$/.exec(name)?.[1];
  return bare === undefined ? undefined : (fromEngine(`\\p{${bare}}`) ?? fromEngine(`\\p{sc=${bare}}`));
}
