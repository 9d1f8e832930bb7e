import { test as base, expect, type TestAPI } from "vitest";
import { connect, type Mock } from "../client/mock.ts";
import type { Run } from "../client/run.ts";
import type { LocalOptions } from "../local/index.ts";
import { type EdgemockMatchers, matchers } from "../matchers/matchers.ts";

expect.extend(matchers);

declare module "vitest" {
  interface Matchers<R, T> extends EdgemockMatchers<T> {}
}

export interface FixtureOptions extends LocalOptions {
  /** A mock that is already running. `EDGEMOCK_URL` unless given; with neither, a local one is started. */
  url?: string;
}

/**
 * A `test` with two fixtures: `mock`, shared by a worker's tests, and `run`, each test's own.
 * @example const test = createTest({ dir: "test/responses" });
 */
export function createTest(options: FixtureOptions = {}): TestAPI<{ mock: Mock; run: Run }> {
  const { url = process.env.EDGEMOCK_URL, token = process.env.EDGEMOCK_TOKEN } = options;
  return base.extend<{ mock: Mock; run: Run }>({
    mock: [
      // biome-ignore lint/correctness/noEmptyPattern: Vitest reads a fixture's needs from this pattern
      async ({}, use: (mock: Mock) => Promise<void>) => {
        if (url) return use(connect(url, { token }));
        const { startMock } = await import("../local/index.ts");
        const mock = await startMock({ ...options, token });
        await use(mock).finally(() => mock.close());
      },
      { scope: "worker" },
    ],
    run: async ({ mock }, use) => {
      const run = await mock.run();
      await use(run).finally(() => run.close());
    },
  });
}

/**
 * Gives each test its own run, on `EDGEMOCK_URL` or else on a local mock of `responses/`.
 * @example
 * test.concurrent("shows the price", async ({ run, expect }) => {
 *   await app.refresh(run.service("quotes").endpoint);
 *   await expect(run.service("quotes").operation("GetQuote")).toHaveReceived({ symbol: "ACME" });
 * });
 */
export const test: TestAPI<{ mock: Mock; run: Run }> = createTest();

export { expect };
