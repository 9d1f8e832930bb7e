import { withDeadline } from "../matchers/deadline.ts";
import { type EdgemockMatchers, matchers } from "../matchers/matchers.ts";

/**
 * Loading `edgemock/jest` adds edgemock's matchers to Jest's `expect`. The module exports nothing.
 * @example
 * import "edgemock/jest";
 * test("asks for the price", async () => {
 *   await app.refresh(run.service("quotes").endpoint);
 *   await expect(run.service("quotes").operation("GetQuote")).toHaveReceived({ symbol: "ACME" });
 * });
 */
declare global {
  namespace jest {
    // biome-ignore lint/complexity/noBannedTypes: a merged interface must repeat the parameters of @types/jest
    interface Matchers<R, T = {}> extends EdgemockMatchers<T> {}
  }
}

/** A test or a `describe` block in the internal state of jest-circus, Jest's default runner. */
interface Entry {
  children?: Entry[];
  fn?: () => unknown;
  timeout?: number;
}
interface Circus {
  rootDescribeBlock: Entry;
  testTimeout: number;
}

/**
 * Gives each test a deadline for its matchers. Jest has no public way to ask for a test's time-out, so this reads the
 * internal state of jest-circus. Under any other runner it does nothing, and matchers wait for their full time.
 */
function setDeadlines(): void {
  const key = Object.getOwnPropertySymbols(globalThis).find(({ description }) => description === "JEST_STATE_SYMBOL");
  const circus: Circus | undefined = key && Reflect.get(globalThis, key);
  if (!circus) return;
  const visit = (entry: Entry) => {
    entry.children?.forEach(visit);
    if (entry.fn) entry.fn = withDeadline(entry.fn, entry.timeout || circus.testTimeout);
  };
  visit(circus.rootDescribeBlock);
}

const { expect, beforeAll } = globalThis as {
  expect?: { extend(matchers: object): void };
  beforeAll?: (hook: () => void) => void;
};
if (!expect || !beforeAll) {
  throw new Error(
    "edgemock/jest needs Jest's globals. Load it from a test file or setupFilesAfterEnv, and leave injectGlobals on.",
  );
}
expect.extend(matchers);
beforeAll(setDeadlines);
