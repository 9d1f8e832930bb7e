// A matcher that a test forgot to await would let the test pass. So each test ends by awaiting those itself.
import { AsyncLocalStorage } from "node:async_hooks";
import { chai } from "vitest";

/** The checks of the current test whose outcome nobody has asked for. */
const forgotten = new AsyncLocalStorage<Set<Promise<unknown>>>();

export const withOwnChecks = <Result>(runTest: () => Result): Result => forgotten.run(new Set(), runTest);

/** Throws the first failure among the current test's forgotten checks. */
export async function awaitForgotten(): Promise<void> {
  for (const outcome of await Promise.allSettled(forgotten.getStore() ?? [])) {
    if (outcome.status === "rejected") throw outcome.reason;
  }
}

/** `await` calls `then` on anything but a native promise, so this is how a check learns that it is awaited. */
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
