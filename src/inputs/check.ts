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

/** An object whose unknown keys are errors that suggest the nearest known one. */
export function closedObject<Shape extends z.ZodRawShape>(shape: Shape) {
  return z.strictObject(shape, {
    error: (issue) => {
      if (issue.code !== "unrecognized_keys") return undefined;
      const key = issue.keys[0] ?? "";
      return `Unknown key "${key}".${didYouMean(key, Object.keys(shape))}`;
    },
  });
}

/** How many keys of the input one branch of a union does not know. */
const misfits = (issues: readonly z.core.$ZodIssue[]) =>
  issues.reduce(
    (count, issue) => count + (issue.code === "unrecognized_keys" && issue.path.length === 0 ? issue.keys.length : 0),
    0,
  );

/** The issue that says most: a misspelt key explains a missing one, and a union's best-fitting branch is the one meant. */
function clearest(issues: readonly z.core.$ZodIssue[]): z.core.$ZodIssue | undefined {
  const issue = issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0];
  if (issue?.code === "unrecognized_keys") return { ...issue, path: [...issue.path, issue.keys[0] ?? ""] };
  if (issue?.code !== "invalid_union") return issue;
  const branches = issue.errors.toSorted((a, b) => misfits(a) - misfits(b)).flatMap((branch) => clearest(branch) ?? []);
  const [meant] = branches.filter((branch) => branch.path.length > 0 || branch.code !== "invalid_type");
  if (meant) return { ...meant, path: [...issue.path, ...meant.path] };
  const types = [...new Set(branches.flatMap((branch) => (branch.code === "invalid_type" ? branch.expected : [])))];
  const expected = types.join(" or ");
  return { code: "invalid_type", expected, path: issue.path, message: `Invalid input: expected ${expected}` };
}

/** The place of each issue, those in the branches of a union included. */
const placesOf = (issues: readonly z.core.$ZodIssue[], above = ""): string[] =>
  issues.flatMap((issue) => {
    const place = above + issue.path.map((key) => `/${String(key)}`).join("");
    return [place, ...(issue.code === "invalid_union" ? placesOf(issue.errors.flat(), place) : [])];
  });

/** Makes text of the long numbers at these places. A field that takes text, such as a password, then accepts them. */
function withDigitsAt(value: Json, places: Set<string>, place = ""): Json {
  if (isLongNumber(value)) return places.has(place) ? String(value) : value;
  let index = 0;
  return mapMembers(value, (member, key = String(index++)) => withDigitsAt(member, places, `${place}/${key}`));
}

/** Checks input against a schema. The `InputError` has the field in `details.field`, not in its message. */
export function check<Schema extends z.ZodType>(schema: Schema, input: unknown): z.output<Schema> {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  const mended = holdsLongNumber(input) ? withDigitsAt(input as Json, new Set(placesOf(result.error.issues))) : input;
  if (mended !== input) return check(schema, mended);
  const issue = clearest(result.error.issues);
  const path = issue?.path ?? [];
  const value = path.reduce<unknown>((parent, key) => (parent as Record<PropertyKey, unknown> | null)?.[key], input);
  const message = issue?.message ?? "Invalid input";
  throw new InputError(/[.?]$/.test(message) ? message : `${message}.`, { field: fieldPath(path) || undefined, value });
}
