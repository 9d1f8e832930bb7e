// If a test forgets to await a matcher, the test would pass even though the matcher fails. So this module tracks the
// promise of each matcher, called a check here, and awaits the forgotten checks at the end of each test.
import { AsyncLocalStorage } from "node:async_hooks";
import { chai } from "vitest";

/** The current test's checks that nothing has awaited yet. */
const forgotten = new AsyncLocalStorage<Set<Promise<unknown>>>();

export const withOwnChecks = <Result>(runTest: () => Result): Result => forgotten.run(new Set(), runTest);

/** Throws the first failure among the current test's forgotten checks. */
export async function awaitForgotten(): Promise<void> {
  for (const outcome of await Promise.allSettled(forgotten.getStore() ?? [])) {
    if (outcome.status === "rejected") throw outcome.reason;
  }
}

/**
 * Wraps a check in a thenable that notices when it is awaited. A native promise could not notice that, because `await`
 * calls `then` only on other objects.
 */
function watched(check: Promise<unknown>): Promise<unknown> {
  const checks = forgotten.getStore();
  if (!checks) return check;
  checks.add(check);
  check.catch(() => {});
  const asked = () => {
    checks.delete(check);
    return check;
  };
  return {
    // biome-ignore lint/suspicious/noThenProperty: it stands in for a promise
    then: (...handlers) => asked().then(...handlers),
    catch: (handler) => asked().catch(handler),
    finally: (handler) => asked().finally(handler),
    [Symbol.toStringTag]: "Promise",
  };
}

/** Call this after `expect.extend` has added the matchers. */
export function watchMatchers(names: string[]): void {
  for (const name of names) {
    chai.Assertion.overwriteMethod(
      name,
      (original: (...values: unknown[]) => Promise<unknown>) =>
        function (this: unknown, ...values: unknown[]) {
          return watched(Promise.resolve(original.apply(this, values)));
        },
    );
  }
}
