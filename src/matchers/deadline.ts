// If a test times out while a matcher waits, the runner reports the time-out and the matcher's diff is lost. So a
// matcher needs to know how much time its test has left. Each runner's entry point starts the clock when the test's
// function starts, since the hooks before it have their own time-outs. The deadline is kept in AsyncLocalStorage, so
// each concurrent test has its own.
import { AsyncLocalStorage } from "node:async_hooks";
import { performance } from "node:perf_hooks";

/**
 * A wait ends this long before the test's time-out, to leave time for the verdict to arrive. For a short time-out, the
 * margin is a quarter of the time-out instead.
 */
const MARGIN_MS = 750;

const deadlines = new AsyncLocalStorage<{ at: number }>();
// Bound before a test's fake timers can replace it.
const now = performance.now.bind(performance);

/** Runs `action` with its own clock. There is no deadline until `startClock` is called inside `action`. */
export const withClock = <Result>(action: () => Result): Result => deadlines.run({ at: Infinity }, action);

/** Sets the current test's deadline from its time-out. A time-out of 0 means no deadline. */
export function startClock(timeoutMs: number): void {
  const deadline = deadlines.getStore();
  if (deadline) deadline.at = timeoutMs > 0 ? now() + timeoutMs - Math.min(MARGIN_MS, timeoutMs / 4) : Infinity;
}

/**
 * Wraps a test's function, so that `timeLeftMs` counts down while it runs. The wrapper is a Proxy in order to keep the
 * function's `length`, which test runners read.
 */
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
