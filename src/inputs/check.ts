import * as z from "zod";
import { didYouMean, InputError } from "../core/errors.ts";
import { holdsLongNumber } from "../core/exact-json.ts";
import { type Json, mapMembers } from "../core/json.ts";
import { isLongNumber } from "../core/long-number.ts";

// workerd forbids the code generation that zod would otherwise try.
z.config({ jitless: true });

/** A path such as `when[0].xpath`. */
function fieldPath(path: readonly PropertyKey[]): string {
  return path
    .map((key, index) => (typeof key === "number" ? `[${key}]` : `${index ? "." : ""}${String(key)}`))
    .join("");
}

/** An object schema that refuses unknown keys. Its error suggests the known key with the nearest spelling. */
export function closedObject<Shape extends z.ZodRawShape>(shape: Shape) {
  return z.strictObject(shape, {
    error: (issue) => {
      if (issue.code !== "unrecognized_keys") return undefined;
      const key = issue.keys[0] ?? "";
      return `Unknown key "${key}".${didYouMean(key, Object.keys(shape))}`;
    },
  });
}

/** Counts the input's keys that one branch of a union does not know, given that branch's issues. */
const countUnknownKeys = (issues: readonly z.core.$ZodIssue[]) =>
  issues.reduce(
    (count, issue) => count + (issue.code === "unrecognized_keys" && issue.path.length === 0 ? issue.keys.length : 0),
    0,
  );

/**
 * Picks the issue to show to the user. An unknown key comes first, since a misspelt key also explains why another is
 * missing. In a union, the user probably meant the branch that knows the most of the input's keys.
 */
function clearest(issues: readonly z.core.$ZodIssue[]): z.core.$ZodIssue | undefined {
  const issue = issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0];
  if (issue?.code === "unrecognized_keys") return { ...issue, path: [...issue.path, issue.keys[0] ?? ""] };
  if (issue?.code !== "invalid_union") return issue;
  const branches = issue.errors
    .toSorted((a, b) => countUnknownKeys(a) - countUnknownKeys(b))
    .flatMap((branch) => clearest(branch) ?? []);
  const [meant] = branches.filter((branch) => branch.path.length > 0 || branch.code !== "invalid_type");
  if (meant) return { ...meant, path: [...issue.path, ...meant.path] };
  const types = [...new Set(branches.flatMap((branch) => (branch.code === "invalid_type" ? branch.expected : [])))];
  const expected = types.join(" or ");
  return { code: "invalid_type", expected, path: issue.path, message: `Invalid input: expected ${expected}` };
}

/** The path of each issue, such as `/rules/0/name`, including the issues inside the branches of a union. */
const issuePaths = (issues: readonly z.core.$ZodIssue[], above = ""): string[] =>
  issues.flatMap((issue) => {
    const place = above + issue.path.map((key) => `/${String(key)}`).join("");
    return [place, ...(issue.code === "invalid_union" ? issuePaths(issue.errors.flat(), place) : [])];
  });

/**
 * Turns the long numbers at these paths into strings of digits, so that a text field such as a password accepts them. A
 * long number is one with more digits than a JavaScript number can hold.
 */
function withDigitsAt(value: Json, places: Set<string>, place = ""): Json {
  if (isLongNumber(value)) return places.has(place) ? String(value) : value;
  let index = 0;
  return mapMembers(value, (member, key = String(index++)) => withDigitsAt(member, places, `${place}/${key}`));
}

/**
 * Checks input against a schema, and returns the parsed value. On failure it throws an `InputError`, which names the
 * wrong field in `details.field` and not in its message.
 */
export function check<Schema extends z.ZodType>(schema: Schema, input: unknown): z.output<Schema> {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  const mended = holdsLongNumber(input) ? withDigitsAt(input as Json, new Set(issuePaths(result.error.issues))) : input;
  if (mended !== input) return check(schema, mended);
  const issue = clearest(result.error.issues);
  const path = issue?.path ?? [];
  const value = path.reduce<unknown>((parent, key) => (parent as Record<PropertyKey, unknown> | null)?.[key], input);
  const message = issue?.message ?? "Invalid input";
  throw new InputError(/[.?]$/.test(message) ? message : `${message}.`, { field: fieldPath(path) || undefined, value });
}
