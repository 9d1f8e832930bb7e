import {
  test as base,
  expect as baseExpect,
  type Expect,
  type PlaywrightTestArgs,
  type PlaywrightTestOptions,
  type PlaywrightWorkerArgs,
  type PlaywrightWorkerOptions,
  type TestInfo,
  type TestType,
} from "@playwright/test";
import { connect, type Mock } from "../client/mock.ts";
import type { Run } from "../client/run.ts";
import type { LocalOptions } from "../local/index.ts";
import { matchers } from "../matchers/matchers.ts";

export interface EdgemockOptions extends LocalOptions {
  /** A mock that is already running. `EDGEMOCK_URL` unless given; with neither, each worker starts a local one. */
  url?: string;
  /** Calls `run.assertClean()` after each test that passed. */
  assertClean?: boolean;
}

type TestFixtures = { run: Run };
type WorkerFixtures = { edgemock: EdgemockOptions; mock: Mock };

/** The checks that are still under way. A worker runs one test at a time, so they are that test's. */
const checking = new Set<Promise<unknown>>();

const followed = Object.entries(matchers).map(([name, matcher]) => [
  name,
  function (this: unknown, ...values: unknown[]) {
    const check: Promise<unknown> = Reflect.apply(matcher, this, values);
    checking.add(check);
    return check.finally(() => checking.delete(check));
  },
]);

/** The same matchers without their own `this`, whose type Playwright supplies. */
type Matchers = { [Name in keyof typeof matchers]: OmitThisParameter<(typeof matchers)[Name]> };

/**
 * Playwright's `expect`, with edgemock's matchers.
 * @example await expect(run.service("quotes").operation("GetQuote")).toHaveReceived({ symbol: "ACME" });
 */
export const expect: Expect<Matchers> = baseExpect.extend(Object.fromEntries(followed) as Matchers);

/** The headers with the run added to any `baggage` that they have. */
function withBaggage({ id }: Run, headers: Record<string, string> = {}): Record<string, string> {
  const name = Object.keys(headers).find((each) => each.toLowerCase() === "baggage") ?? "baggage";
  return { ...headers, [name]: [headers[name] ?? [], `mock-run=${id}`].flat().join(",") };
}

async function attachJournal(run: Run, testInfo: TestInfo): Promise<void> {
  const body = JSON.stringify(await run.calls(), null, 2);
  await testInfo.attach("edgemock-journal.json", { body, contentType: "application/json" });
}

/**
 * Playwright's `test`, with the fixtures `mock` and `run`. The browser's requests carry the run in their `baggage`.
 * @example
 * test("shows the price", async ({ page, run }) => {
 *   await run.service("quotes").operation("GetQuote").reply({ data: { price: 12.5 } });
 *   await page.goto("/quotes/ACME");
 * });
 */
export const test: TestType<
  PlaywrightTestArgs & PlaywrightTestOptions & TestFixtures,
  PlaywrightWorkerArgs & PlaywrightWorkerOptions & WorkerFixtures
> = base.extend<TestFixtures, WorkerFixtures>({
  edgemock: [{}, { scope: "worker", option: true }],
  mock: [
    async ({ edgemock: options }, use) => {
      const { url = process.env.EDGEMOCK_URL, token = process.env.EDGEMOCK_TOKEN } = options;
      if (url) return use(connect(url, { token }));
      const { startMock } = await import("../local/index.ts");
      const mock = await startMock({ ...options, token });
      await use(mock).finally(() => mock.close());
    },
    // With a time-out of its own, starting counts against no test's.
    { scope: "worker", timeout: 300_000 },
  ],
  async run({ mock, edgemock: options }, use, testInfo) {
    const run = await mock.run();
    let isClean = false;
    try {
      await use(run);
      // A matcher that the test forgot to await fails here, while the test can still be blamed.
      await Promise.allSettled(checking);
      if (options.assertClean && testInfo.status === "passed") await run.assertClean();
      isClean = true;
    } finally {
      const hasFailed = !isClean || testInfo.status !== testInfo.expectedStatus;
      await (hasFailed ? attachJournal(run, testInfo) : Promise.resolve()).finally(() => run.close());
    }
  },
  async context({ context, extraHTTPHeaders, run }, use) {
    await context.setExtraHTTPHeaders(withBaggage(run, extraHTTPHeaders));
    await use(context);
  },
  async request({ playwright, extraHTTPHeaders, run }, use) {
    const request = await playwright.request.newContext({ extraHTTPHeaders: withBaggage(run, extraHTTPHeaders) });
    await use(request).finally(() => request.dispose());
  },
});
