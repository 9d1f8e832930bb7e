import { RE2JS } from "re2js";
import { InputError, messageOf } from "./errors.ts";
import { SizedCache } from "./sized-cache.ts";

export const LONGEST_PATTERN = 10_000;

/** Compiles a user's regular expression for an engine that runs in linear time. */
export function compileRegex(pattern: string, ignoreCase = false): RE2JS {
  if (pattern.length > LONGEST_PATTERN)
    throw new InputError(
      `A regular expression may have ${LONGEST_PATTERN} characters at most, and this one has ${pattern.length}.`,
    );
  try {
    return RE2JS.compile(RE2JS.translateRegExp(pattern), ignoreCase ? RE2JS.CASE_INSENSITIVE : 0);
  } catch (error) {
    const remedy = "The syntax is RE2's, which has no lookaround or back-references.";
    throw new InputError(`Bad regular expression: ${messageOf(error)}. ${remedy}`, { value: pattern });
  }
}

const CACHE_BYTES = 4 * 1024 * 1024;
const COMPILED_BYTES = { each: 8192, perInstruction: 200 };

const cache = new SizedCache<RE2JS>(
  CACHE_BYTES,
  (pattern, regex) => COMPILED_BYTES.each + pattern.length * 2 + regex.programSize() * COMPILED_BYTES.perInstruction,
);

/** `compileRegex` with a cache, for patterns that are not known until a call is being matched. */
export const cachedRegex = (pattern: string): RE2JS => cache.get(pattern, compileRegex);

/** Escapes text so that a pattern matches it literally, both in RE2 and in JavaScript without the `u` flag. */
export const escapeRegex = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
