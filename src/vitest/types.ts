// Vitest's `Matchers` has other type parameters in each major version, and a merged declaration must repeat them or have
// none. So this one has none, and learns what was passed to `expect` from `this`.
import type { expect } from "vitest";
import type { EdgemockMatchers } from "../matchers/matchers.ts";

type AssertionOn<Subject> = ReturnType<typeof expect<Subject>>;
type MatchersOf<Assertion> = EdgemockMatchers<Assertion extends AssertionOn<infer Subject> ? Subject : unknown>;

export interface VitestMatchers extends Omit<EdgemockMatchers<unknown>, "toHaveReceived" | "toHaveReceivedTimes"> {
  /** A call whose data has these fields. */
  toHaveReceived(...args: Parameters<MatchersOf<this>["toHaveReceived"]>): Promise<void>;
  toHaveReceivedTimes(...args: Parameters<MatchersOf<this>["toHaveReceivedTimes"]>): Promise<void>;
}
