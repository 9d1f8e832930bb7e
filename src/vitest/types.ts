// The type parameters of Vitest's `Matchers` differ between major versions. A declaration that merges into it must
// either repeat them exactly or have none. So `VitestMatchers` has none, and each matcher infers the type of the value
// that was passed to `expect` from its `this`.
import type { expect } from "vitest";
import type { EdgemockMatchers } from "../matchers/matchers.ts";

type AssertionOn<Subject> = ReturnType<typeof expect<Subject>>;
type WithPattern = "toHaveReceived" | "toHaveReceivedTimes";
type Matcher<Name extends WithPattern> = <Subject>(
  this: AssertionOn<Subject>,
  ...args: Parameters<EdgemockMatchers<NoInfer<Subject>>[Name]>
) => Promise<void>;

export interface VitestMatchers extends Omit<EdgemockMatchers<unknown>, WithPattern> {
  /** Expects a call to the operation whose data has the pattern's fields. */
  toHaveReceived: Matcher<"toHaveReceived">;
  /** Expects exactly `times` calls to the operation whose data has the pattern's fields. */
  toHaveReceivedTimes: Matcher<"toHaveReceivedTimes">;
}
