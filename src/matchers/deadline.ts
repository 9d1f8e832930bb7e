// A runner that times a test out hides the matcher's diff, so a matcher must know how long its test has left. Each
// runner's entry point starts the clock with the test's function, as the hooks before that have time-outs of their
// own. The deadline follows the test's own promises, which keeps concurrent tests apart.
import { AsyncLocalStorage } from "node:async_hooks";
import { performance } from "node:perf_hooks";

/** Left for the verdict to arrive after the wait. A short time-out gives up a quarter of itself instead. */
const MARGIN_MS = 750;

const deadlines = new AsyncLocalStorage<{ at: number }>();
// Bound before a test's fake timers can replace it.
const now = performance.now.bind(performance);

/** Runs `action` with a clock of its own, which has not started. */
export const withClock = <Result>(action: () => Result): Result => deadlines.run({ at: Infinity }, action);

/** A time-out of 0 is none. */
export function startClock(timeoutMs: number): void {
  const deadline = deadlines.getStore();
  if (deadline) deadline.at = timeoutMs > 0 ? now() + timeoutMs - Math.min(MARGIN_MS, timeoutMs / 4) : Infinity;
}

/** The same function, with the same `length` (runners read it), within which `timeLeftMs` counts down. */
export function withDeadline<Body extends (...args: never[]) => unknown>(body: Body, timeoutMs: number): Body {
  return new Proxy(body, {
    apply: (target, self, args) =>
      withClock(() => {
        startClock(timeoutMs);
        return Reflect.apply(target, self, args);
      }),
  });
}

/** How long the current test can still wait. Outside a test there is no limit. */
export const timeLeftMs = (): number => Math.max(0, Math.floor((deadlines.getStore()?.at ?? Infinity) - now()));
