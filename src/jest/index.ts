import { withDeadline } from "../matchers/deadline.ts";
import { type EdgemockMatchers, matchers } from "../matchers/matchers.ts";

declare global {
  namespace jest {
    // biome-ignore lint/complexity/noBannedTypes: a merged interface must repeat the parameters of @types/jest
    interface Matchers<R, T = {}> extends EdgemockMatchers<T> {}
  }
}

/** What `beforeAll` finds in the state of jest-circus, Jest's runner. */
interface Entry {
  children?: Entry[];
  fn?: () => unknown;
  timeout?: number;
}
interface Circus {
  rootDescribeBlock: Entry;
  testTimeout: number;
}

/** Jest has no public way to ask for a test's time-out. Under another runner than its default, waits are left whole. */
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
