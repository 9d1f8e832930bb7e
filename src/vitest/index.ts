import { test as base, beforeAll, expect, type TestAPI } from "vitest";
import { connect, type Mock } from "../client/mock.ts";
import type { Run } from "../client/run.ts";
import type { LocalMock, LocalOptions } from "../local/index.ts";
import { matchers } from "../matchers/matchers.ts";
import { onDeclare } from "./on-declare.ts";
import { followTests, oncePerSuite } from "./runner.ts";
import type { VitestMatchers } from "./types.ts";
import { watchMatchers } from "./unawaited.ts";

expect.extend(matchers);
watchMatchers(Object.keys(matchers));
followTests();

declare module "vitest" {
  interface Matchers extends VitestMatchers {}
}

const START_TIMEOUT_MS = 300_000;

export interface FixtureOptions extends LocalOptions {
  /** A mock that is already running. `EDGEMOCK_URL` unless given; with neither, a local one is started. */
  url?: string;
  /** Calls `run.assertClean()` after each test that used `run` and passed. */
  assertClean?: boolean;
}

/**
 * A `test` with two fixtures: `mock`, shared by a worker's tests, and `run`, each test's own.
 * @example const test = createTest({ dir: "test/responses" });
 */
export function createTest(options: FixtureOptions = {}): TestAPI<{ mock: Mock; run: Run }> {
  const { url = process.env.EDGEMOCK_URL, token = process.env.EDGEMOCK_TOKEN } = options;
  let local: Promise<LocalMock> | undefined;
  const start = () => {
    local ??= import("../local/index.ts").then(({ startMock }) => startMock({ ...options, token }));
    return local;
  };
  const stop = async () => {
    const started = local;
    local = undefined;
    await (await started?.catch(() => undefined))?.close();
  };

  const test = base.extend<{ edgemockLifetime: undefined; mock: Mock; run: Run }>({
    // Stops a mock that was started ahead, even if no test asks for it.
    edgemockLifetime: [
      // biome-ignore lint/correctness/noEmptyPattern: Vitest reads a fixture's needs from this pattern
      ({}, use: (value: undefined) => Promise<void>) => use(undefined).finally(stop),
      { scope: "worker", auto: true },
    ],
    mock: [
      // biome-ignore lint/correctness/noEmptyPattern: Vitest reads a fixture's needs from this pattern
      async ({}, use: (mock: Mock) => Promise<void>) => use(url ? connect(url, { token }) : await start()),
      { scope: "worker" },
    ],
    run: async ({ mock, task }, use) => {
      const run = await mock.run();
      try {
        await use(run);
        if (options.assertClean && task.result?.state === "pass") await run.assertClean();
      } finally {
        await run.close();
      }
    },
  });

  // Vitest counts a fixture's set-up against the first test or hook that needs it, so the mock starts in a hook of its
  // own. A failure to start is left for the fixture to throw, as it concerns only the tests that use the mock.
  const startAhead = oncePerSuite(() => beforeAll(async () => void (await start().catch(() => {})), START_TIMEOUT_MS));
  return onDeclare(test as unknown as TestAPI<{ mock: Mock; run: Run }>, () => {
    // Without isolation this module is loaded once for many files.
    followTests();
    if (!url) startAhead();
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
