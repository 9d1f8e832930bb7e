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

/**
 * The value of the `edgemock` option in Playwright's `use`. It includes the options of `startMock`.
 * @example
 * export default defineConfig<object, { edgemock: EdgemockOptions }>({
 *   use: { edgemock: { url: "https://mock.example.com", assertClean: true } },
 * });
 */
export interface EdgemockOptions extends LocalOptions {
  /** The URL of a running mock. The default is `EDGEMOCK_URL`. Without either, each worker starts a local mock. */
  url?: string;
  /** Calls `run.assertClean()` after each test that passed. */
  assertClean?: boolean;
}

type TestFixtures = { run: Run };
type WorkerFixtures = { edgemock: EdgemockOptions; mock: Mock };

/** The promises of unfinished matchers. A worker runs one test at a time, so they all belong to the current test. */
const pendingChecks = new Set<Promise<unknown>>();

const trackedMatchers = Object.entries(matchers).map(([name, matcher]) => [
  name,
  function (this: unknown, ...values: unknown[]) {
    const check: Promise<unknown> = Reflect.apply(matcher, this, values);
    pendingChecks.add(check);
    return check.finally(() => pendingChecks.delete(check));
  },
]);

/** The matchers' types without their `this` parameter, since Playwright supplies its own type for `this`. */
type Matchers = { [Name in keyof typeof matchers]: OmitThisParameter<(typeof matchers)[Name]> };

/**
 * Playwright's `expect`, with edgemock's matchers.
 * @example await expect(run.service("quotes").operation("GetQuote")).toHaveReceived({ symbol: "ACME" });
 */
export const expect: Expect<Matchers> = baseExpect.extend(Object.fromEntries(trackedMatchers) as Matchers);

/** Adds `mock-run=ID` to the `baggage` header, and keeps any baggage that the headers already have. */
function withBaggage({ id }: Run, headers: Record<string, string> = {}): Record<string, string> {
  const name = Object.keys(headers).find((each) => each.toLowerCase() === "baggage") ?? "baggage";
  return { ...headers, [name]: [headers[name] ?? [], `mock-run=${id}`].flat().join(",") };
}

async function attachJournal(run: Run, testInfo: TestInfo): Promise<void> {
  const body = JSON.stringify(await run.calls(), null, 2);
  await testInfo.attach("edgemock-journal.json", { body, contentType: "application/json" });
}

/**
 * Playwright's `test`, with the fixtures `mock` and `run`. Each test gets its own run, and every request from its
 * `page`, `context` and `request` names that run in the `baggage` header.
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
    // The fixture has its own time-out, so that starting the mock does not count against a test's time-out.
    { scope: "worker", timeout: 300_000 },
  ],
  async run({ mock, edgemock: options }, use, testInfo) {
    const run = await mock.run();
    let isClean = false;
    try {
      await use(run);
      // Waits for any matcher that the test forgot to await, so that Playwright reports its failure in this test.
      await Promise.allSettled(pendingChecks);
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
