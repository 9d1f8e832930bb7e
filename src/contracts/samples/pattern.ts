import { type AST, RegExpParser } from "@eslint-community/regexpp";
import { datesShapedLike } from "./dates.ts";

const PREFERRED = [..."A1aB2b0CDEFGHIJKLMNOPQRSTUVWXYZcdefghijklmnopqrstuvwxyz3456789-_.:/+@ é"];
const LONGEST_SAMPLE = 100_000;

function characterIn(source: string, flags: string): string {
  const set = new RegExp(`^${source}$`, flags);
  const preferred = PREFERRED.find((character) => set.test(character));
  if (preferred) return preferred;
  for (let code = 0x21; code < 0xd800; code++) {
    if (set.test(String.fromCharCode(code))) return String.fromCharCode(code);
  }
  return "\t";
}

/**
 * Generates one string for a pattern. Quantifiers may add about `spare` characters beyond their minimum. `branch` is
 * the index of the alternative to take at each `|`.
 */
function writeMatch(pattern: AST.Pattern, flags: string, spare: number, branch: number): string {
  const characters = new Map<AST.Node, string>();
  let steps = 0;
  const write = (node: AST.Node): string => {
    if (++steps > LONGEST_SAMPLE * 4) return "";
    switch (node.type) {
      case "Pattern":
      case "Group":
      case "CapturingGroup": {
        const alternative = node.alternatives[branch % node.alternatives.length];
        return alternative ? write(alternative) : "";
      }
      case "Alternative":
        return node.elements.map(write).join("");
      case "Character":
        return String.fromCodePoint(node.value);
      case "CharacterClass":
      case "CharacterSet":
      case "ExpressionCharacterClass":
        if (!characters.has(node)) characters.set(node, characterIn(node.raw, flags));
        return characters.get(node) ?? "";
      case "Quantifier": {
        let text = "";
        let count = 0;
        for (; count < Math.min(node.min, LONGEST_SAMPLE); count++) text += write(node.element);
        for (; count < node.max && spare > 0; count++) {
          const before = spare;
          const more = write(node.element);
          spare = before - (more.length || 1);
          text += more;
        }
        return text;
      }
      default:
        return "";
    }
  };
  return write(pattern);
}

/**
 * Yields strings that are likely to match a regular expression, best first. Lookarounds and back-references are
 * ignored, so the caller must validate each string. `name` is the field's name, which helps to tell a date from other
 * digits.
 */
export function* patternSamples(source: string, flags: "" | "u" | "v", minLength = 0, name = ""): Generator<string> {
  let pattern: AST.Pattern;
  try {
    pattern = new RegExpParser().parsePattern(source, 0, source.length, {
      unicode: flags === "u",
      unicodeSets: flags === "v",
    });
    new RegExp(source, flags);
  } catch {
    return;
  }
  for (let branch = 0; branch < 4; branch++) {
    const shortest = writeMatch(pattern, flags, 0, branch);
    const missing = Math.min(Math.max(minLength, 1), LONGEST_SAMPLE) - shortest.length;
    const spares = missing > 0 ? [missing, missing + 1, 0, missing + 3, missing + 8] : [0, 1, 3, 8];
    for (const spare of spares) {
      const match = writeMatch(pattern, flags, spare, branch);
      yield* datesShapedLike(match, name);
      yield match;
    }
  }
}

const NAME_START = "\\p{L}_:";
const NAME_CHARACTER = "\\p{L}\\d._:\\-";
const XSD_CLASSES: Record<string, string> = {
  i: `[${NAME_START}]`,
  I: `[^${NAME_START}]`,
  c: `[${NAME_CHARACTER}]`,
  C: `[^${NAME_CHARACTER}]`,
  w: "[\\p{L}\\p{N}\\p{S}\\p{M}]",
  W: "[\\p{P}\\p{Z}\\p{C}]",
};
const BLOCKS: Record<string, string> = { BasicLatin: "\\0-\\x7f", "Latin-1Supplement": "\\x80-\\xff" };
const literal = (character: string) => `\\u{${character.codePointAt(0)?.toString(16)}}`;

/** Translates an XML Schema pattern into a JavaScript pattern for the `v` flag. */
export function fromXsdPattern(pattern: string): string {
  const tokens = pattern.match(/\\[pP]\{[^}]*\}|\\.|-\[|\[\^|./gsu) ?? [];
  let depth = 0;
  const translate = (token: string, index: number): string => {
    const [, letter, block] = /^\\([pP])\{Is(.*)\}$/.exec(token) ?? [];
    if (block) return `[${letter === "P" ? "^" : ""}${BLOCKS[block] ?? `\\p{Script=${block}}`}]`;
    if (token[0] === "\\")
      return XSD_CLASSES[token.slice(1)] ?? (/^\\[a-z]/i.test(token) ? token : literal(token.slice(1)));
    // Each character class is nested, as in `[[a-z]]`, so that a subtraction can become `[[a-z]--[aeiou]]`.
    if (token === "-[" && depth > 0) return depth++ ? "]--[" : "";
    if (token === "-[" || token === "[" || token === "[^") {
      if (depth > 0) return [...token].map(literal).join("");
      depth++;
      return token.replace("[", "[[");
    }
    if (token === "]" && depth > 0) return --depth === 0 && tokens[index - 1] !== "]" ? "]]" : "]";
    if (depth === 0) return /[$^\]]/.test(token) ? literal(token) : token;
    if (token === "^" && tokens[index - 1] === "-[") return token;
    const isRange =
      token === "-" &&
      !/^(-?\[\^?|\\[a-zA-Z].*)$/.test(tokens[index - 1] ?? "") &&
      tokens[index + 1] !== "]" &&
      tokens[index - 2] !== "-";
    return isRange ? "-" : literal(token);
  };
  return tokens.map(translate).join("");
}
