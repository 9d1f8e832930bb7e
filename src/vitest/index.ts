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

/**
 * The options of `createTest`. They include the options of `startMock`, for the local mock that it may start.
 * @example
 * const options: FixtureOptions = { dir: "test/responses", assertClean: true };
 * export const test = createTest(options);
 */
export interface FixtureOptions extends LocalOptions {
  /** The URL of a running mock. The default is `EDGEMOCK_URL`. Without either, the fixture starts a local mock. */
  url?: string;
  /** Calls `run.assertClean()` after each test that used `run` and passed. */
  assertClean?: boolean;
}

/**
 * Makes a `test` with two fixtures. The tests of one Vitest worker share `mock`, and each test gets its own `run`.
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
    // This fixture always runs, so it stops the mock that `startAhead` started even if no test uses `mock`.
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

  // Vitest counts a fixture's set-up against the time-out of the first test or hook that needs it. So the mock starts
  // in a separate hook with a long time-out. That hook ignores a failure to start, and the `mock` fixture throws it
  // later, so that only the tests which use the mock fail.
  const startAhead = oncePerSuite(() => beforeAll(async () => void (await start().catch(() => {})), START_TIMEOUT_MS));
  return onDeclare(test as unknown as TestAPI<{ mock: Mock; run: Run }>, () => {
    // With `isolate: false`, Vitest loads this module once for many test files, and each file needs the hooks.
    followTests();
    if (!url) startAhead();
  });
}

/**
 * Vitest's `test`, with the fixtures `mock` and `run`. Each test gets its own run. The run is on the mock at
 * `EDGEMOCK_URL`, or else on a local mock that serves `responses/`.
 * @example
 * test.concurrent("shows the price", async ({ run, expect }) => {
 *   await app.refresh(run.service("quotes").endpoint);
 *   await expect(run.service("quotes").operation("GetQuote")).toHaveReceived({ symbol: "ACME" });
 * });
 */
export const test: TestAPI<{ mock: Mock; run: Run }> = createTest();

/**
 * Vitest's `expect`, with edgemock's matchers.
 * @example await expect(run.service("quotes").operation("GetQuote")).toHaveReceived({ symbol: "ACME" });
 */
export { expect };
