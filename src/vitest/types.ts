// Vitest's `Matchers` has other type parameters in each major version, and a merged declaration must repeat them or have
// none. So this one has none, and learns what was passed to `expect` from `this`.
import type { expect } from "vitest";
import type { EdgemockMatchers } from "../matchers/matchers.ts";

type AssertionOn<Subject> = ReturnType<typeof expect<Subject>>;
type WithPattern = "toHaveReceived" | "toHaveReceivedTimes";
type Matcher<Name extends WithPattern> = <Subject>(
  this: AssertionOn<Subject>,
  ...args: Parameters<EdgemockMatchers<NoInfer<Subject>>[Name]>
) => Promise<void>;

export interface VitestMatchers extends Omit<EdgemockMatchers<unknown>, WithPattern> {
  /** A call whose data has these fields. */
  toHaveReceived: Matcher<"toHaveReceived">;
  toHaveReceivedTimes: Matcher<"toHaveReceivedTimes">;
}
