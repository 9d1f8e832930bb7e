import { describe, expect, vi } from "vitest";
import { connect, EdgemockError, VerificationError } from "../../dist/client/index.js";
import { createTest } from "../../dist/vitest/index.js";
import { getQuote, placeOrder, range } from "../support/http.ts";
import { codeBlocks, inRepository, plainServer } from "../support/server.ts";

const real = await plainServer(({ url }, response) => response.end(`from the real ${url}`));
const app = await plainServer((_request, response) => response.end());
const test = createTest({
  url: "",
  dir: inRepository("responses"),
  token: "secret",
  allowUpstream: [real.url, app.url],
});

const post = (run, body, init = {}) => fetch(run.service("quotes").endpoint, { method: "POST", body, ...init });
const operationsOf = (run) => ["GetQuote", "PlaceOrder"].map((id) => run.service("quotes").operation(id));

/** Pages as an SDK does: customers by cursor, and products by number. It asks again after a 503. */
const sdk = {
  async listAll(firstPage) {
    const [url, items] = [new URL(firstPage), []];
    for (let page = 2; ; page++) {
      const response = await fetch(url);
      const { data, has_more, next_cursor } = await (response.status === 503 ? await fetch(url) : response).json();
      items.push(...data);
      if (!has_more) return items;
      if (url.pathname.endsWith("/customers")) url.searchParams.set("cursor", next_cursor);
      else url.searchParams.set("page", String(page));
    }
  },
};

describe("the recipe", () => {
  const AsyncFunction = (async () => {}).constructor;
  const recipes = codeBlocks("docs/recipes.md", "js");
  const [[, shopContract]] = codeBlocks("docs/recipes.md", "yaml");
  test("page has its eleven tests", () => expect(recipes).toHaveLength(11));
  test.for(recipes)("%s", async ([, code], { mock, run, expect }) => {
    expect.hasAssertions();
    if (code.includes('service("shop")'))
      await mock.upload("shop", { "openapi.yaml": shopContract, "service.yaml": "resources: true" });
    await new AsyncFunction("mock", "run", "expect", "quote", "realUrl", "app", "sdk", code)(
      mock,
      run,
      expect,
      (symbol, init) => post(run, getQuote(symbol), init),
      real.url,
      app,
      sdk,
    );
  });
});

test.concurrent.for(range(10))("concurrent test %i has a run of its own", async (price, { run, expect }) => {
  const [quote] = operationsOf(run);
  const rule = await quote.when({ symbol: /^ac/i }).times(1).reply({ data: { price } });
  expect(await (await post(run, getQuote("ACME"))).text()).toContain(`price>${price}<`);
  await expect(quote).toHaveReceivedTimes(1);
  expect(await rule.hits()).toBe(1);
});

test("matchers pass, negate, and fail with the nearest call", async ({ run }) => {
  const [quote, order] = operationsOf(run);
  await post(run, getQuote("acne"));
  await post(run, placeOrder("A", "<note>1</note><note>2</note>"));
  await expect(order).toHaveReceived({ quantity: 5, note: ["1", "2"] });
  await expect(order).not.toHaveReceived({ note: ["1"] });
  await expect(order).toHaveReceivedXPath("//side", "BUY");
  await expect(order).toHaveReceivedValidCalls();
  await expect(run).toHaveReceivedInOrder([quote, order.with({ side: "BUY" })]);
  await expect(run).not.toHaveReceivedInOrder([order, quote]);
  await expect(expect(quote).toHaveReceived({ symbol: "ACME" }, { waitMs: 0 })).rejects.toThrow(
    /expected: "ACME"\n.*actual: +"acne"/,
  );
  await expect(expect(quote).toHaveReceivedValidCalls()).rejects.toThrow(/pattern/);
  await expect(expect(quote).not.toHaveReceived()).rejects.toThrow(/no such calls/);
  await expect(quote.assertNotReceived()).rejects.toBeInstanceOf(VerificationError);
});

test("a run is deleted when disposed of, and its token controls it until then", async ({ mock }) => {
  const run = await mock.run();
  const own = connect(mock.url, { token: run.token });
  await (await own.attach(run.id)).setVariables({ a: 1n << 62n });
  expect(await run.variables()).toEqual({ a: "4611686018427387904" });
  await run[Symbol.asyncDispose]();
  await expect(run.summary()).rejects.toMatchObject({ status: 404 });
});

test("mistakes are errors that say what to do", async ({ mock, run }) => {
  expect(() => run.service("qoutes")).toThrow(/no service "qoutes".*quotes/);
  await expect(operationsOf(run)[0].reply({ data: { pricee: 1 } })).rejects.toMatchObject({
    status: 400,
    field: "reply.data.pricee",
  });
  await expect(connect(mock.url).run()).rejects.toBeInstanceOf(EdgemockError);
  await expect(connect(real.url).run()).rejects.toThrow(/Is this an edgemock/);
});

test("a call that cannot be checked passes no assertion and no listing", async ({ run, expect }) => {
  const [quote] = operationsOf(run);
  await post(run, getQuote(), { headers: { "Content-Encoding": "br" } });
  await expect(expect(quote).not.toHaveReceived({ symbol: "ACME" })).rejects.toThrow("cannot be checked");
  await expect(quote.calls({ when: { jsonpath: "$.symbol" } })).rejects.toThrow("cannot be checked");
  await expect(quote.assertReceived({ symbl: "ACME" }, { waitMs: 0 })).rejects.toThrow('Did you mean "symbol"?');
});

test("a list of webhooks that is cut off says so", async ({ run, onTestFinished }) => {
  const warned = vi.spyOn(console, "warn").mockImplementation(() => {});
  onTestFinished(() => warned.mockRestore());
  const webhooks = range(10).map(() => ({ url: app.url, delayMs: 300_000 }));
  await operationsOf(run)[0].reply({ webhooks });
  await Promise.all(range(101).map(async () => (await post(run, getQuote())).text()));
  expect(await run.webhooks()).toHaveLength(1000);
  expect(warned).toHaveBeenCalledWith(expect.stringContaining("Only the first 1000 webhooks"));
});
