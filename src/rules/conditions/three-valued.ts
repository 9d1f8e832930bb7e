// A test has three outcomes: it holds, it fails, or it cannot be checked. The last is a thrown `InputError`. These
// functions combine tests by Kleene's three-valued logic: a test that cannot be checked matters only if the others
// leave the result open. For example, `some` is true if one test holds, even if another cannot be checked.
import { InputError } from "../../core/errors.ts";

/** Returns the result of `check`, or the `InputError` that says why it cannot be checked. */
export function attempt<T>(check: () => T): T | InputError {
  try {
    return check();
  } catch (error) {
    if (error instanceof InputError) return error;
    throw error;
  }
}

export function some<Item>(items: Iterable<Item>, holds: (item: Item) => boolean): boolean {
  let unchecked: InputError | undefined;
  for (const item of items) {
    const outcome = attempt(() => holds(item));
    if (outcome === true) return true;
    if (outcome !== false) unchecked ??= outcome;
  }
  if (unchecked) throw unchecked;
  return false;
}

export const every = <Item>(items: Iterable<Item>, holds: (item: Item) => boolean): boolean =>
  !some(items, (item) => !holds(item));

/** Collects the failures of several checks. If there are none, but some item cannot be checked, it throws. */
export function failuresOf<Item, Failure>(items: Item[], check: (item: Item) => Failure[]): Failure[] {
  const outcomes = items.map((item) => attempt(() => check(item)));
  const failures = outcomes.flatMap((outcome) => (outcome instanceof InputError ? [] : outcome));
  const unchecked = outcomes.find((outcome) => outcome instanceof InputError);
  if (unchecked && failures.length === 0) throw unchecked;
  return failures;
}
