// A runner that times a test out hides the matcher's diff, so a matcher must know how long its test has left. Each
// runner's entry point wraps the test's function, since the time-out starts with that function and not with the hooks
// before it. The deadline follows the test's own promises, which keeps concurrent tests apart.
import { AsyncLocalStorage } from "node:async_hooks";
import { performance } from "node:perf_hooks";

/** Left for the verdict to arrive after the wait. A short time-out gives up a quarter of itself instead. */
const MARGIN_MS = 750;

const deadlines = new AsyncLocalStorage<number>();
// Bound before a test's fake timers can replace it.
const now = performance.now.bind(performance);

/** The same function, with the same `length` (runners read it), within which `timeLeftMs` counts down. */
export function withDeadline<Body extends (...args: never[]) => unknown>(body: Body, timeoutMs: number): Body {
  const usableMs = timeoutMs > 0 ? timeoutMs - Math.min(MARGIN_MS, timeoutMs / 4) : Infinity;
  return new Proxy(body, {
    apply: (target, self, args) => deadlines.run(now() + usableMs, () => Reflect.apply(target, self, args)),
  });
}

/** How long the current test can still wait. Outside a test there is no limit. */
export const timeLeftMs = (): number => Math.max(0, Math.floor((deadlines.getStore() ?? Infinity) - now()));
