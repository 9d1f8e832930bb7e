import { RE2JS } from "re2js";
import { InputError, messageOf } from "./errors.ts";

const LONGEST_PATTERN = 10_000;

/** Compiles a user's regular expression for an engine that runs in linear time. */
export function compileRegex(pattern: string, ignoreCase = false): RE2JS {
  if (pattern.length > LONGEST_PATTERN)
    throw new InputError(`A regular expression may have ${LONGEST_PATTERN} characters.`);
  try {
    return RE2JS.compile(RE2JS.translateRegExp(pattern), ignoreCase ? RE2JS.CASE_INSENSITIVE : 0);
  } catch (error) {
    const remedy = "The syntax is RE2's, which has no lookaround or back-references.";
    throw new InputError(`Bad regular expression: ${messageOf(error)}. ${remedy}`, { value: pattern });
  }
}

const MOST_CACHED = 500;
const cache = new Map<string, RE2JS>();

/** For patterns that are only known while a call is being matched. */
export function cachedRegex(pattern: string): RE2JS {
  const regex = cache.get(pattern) ?? compileRegex(pattern);
  if (cache.size >= MOST_CACHED) cache.clear();
  cache.set(pattern, regex);
  return regex;
}
