import { beforeAll, expect, test, vi } from "vitest";
import { connect } from "../../src/client/index.ts";
import { matchers } from "../../src/matchers/matchers.ts";
import { getQuote, placeOrder } from "../support/http.ts";
import { fetchWorker, mock } from "../support/worker.ts";

vi.stubGlobal("fetch", fetchWorker);

expect.extend(matchers);

const BODY = {
  name: "Ann\nLee",
  age: 41.004,
  at: "2026-01-01T01:00:00+01:00",
  tags: [{ id: 1, on: true }, "x"],
  no: null,
  bytes: "AQI=",
  $match: 1,
};
let run, http, open;
const operation = (service, id) => run.service(service).operation(id);

beforeAll(async () => {
  const name = await mock.upload({ "people/{id}/_post.json": "{}" });
  const client = connect("http://mock.test");
  run = await client.run();
  http = mock.run(run.id);
  await http.rest("POST", `${name}/endpoint/people/7?page=2`, BODY);
  await http.rest("GET", "orders/endpoint/orders?limit=10&status=open");
  await http.rest("GET", "orders/endpoint/orders/007");
  open = operation(name, (await run.calls())[0].operation);
});

test.each([
  [{ name: expect.any(String), age: expect.any(Number), tags: expect.any(Array), at: expect.any(Date) }, true],
  [{ age: expect.any(String) }, false],
  [{ no: expect.anything() }, false],
  [{ name: expect.stringContaining("nn"), age: expect.closeTo(41) }, true],
  [{ age: expect.closeTo(41, 3) }, false],
  [{ age: expect.not.closeTo(41, 3) }, true],
  [{ name: expect.not.stringContaining("nn") }, false],
  [{ name: expect.stringMatching(/^lee$/im) }, true],
  [{ name: expect.not.stringMatching(/^Lee/) }, true],
  [{ age: expect.stringMatching(/41/) }, false],
  [{ age: /^41/, name: /n.L/s, other: undefined }, true],
  [{ tags: expect.arrayContaining(["x", expect.objectContaining({ on: expect.any(Boolean) })]) }, true],
  [{ tags: expect.not.arrayContaining(["x"]) }, false],
  [{ tags: [{ id: 1n }, undefined] }, true],
  [{ tags: [{ id: 1 }] }, false],
  [expect.not.objectContaining({ no: null }), false],
  [{ at: new Date("2026-01-01T00:00:00Z"), bytes: new Uint8Array([1, 2]), $match: 1 }, true],
  [{ id: 7, page: 2 }, true],
  [{ id: 8 }, false],
])("pattern %# is judged", async (pattern, ok) => {
  expect((await open.verify(pattern)).ok).toBe(ok);
  expect(await open.calls({ pattern })).toHaveLength(Number(ok));
});

test("parameters have the contract's types", async () => {
  const [list, get] = [operation("orders", "listOrders"), operation("orders", "getOrder")];
  await run.assertOrder([list.with({ limit: expect.any(Number), status: "open" }), get.with({ id: "007" })]);
  await list.assertNotReceived({ limit: expect.any(String) });
  await get.assertNotReceived({ id: expect.any(Number) });
});

test("a rule uses matchers, and a failure shows the field", async () => {
  const quote = operation("quotes", "GetQuote");
  await quote.when({ symbol: expect.stringContaining("CM") }).reply({ data: { price: 77.25 } });
  expect((await http.soap(getQuote("ACME"))).text).toContain("77.25");
  expect((await http.soap(getQuote("IBM"))).text).not.toContain("77.25");
  await expect(quote.assertReceived({ symbol: "X" }, { waitMs: 0 })).rejects.toThrow('$.symbol equals "X"');
});

test.each([
  ["quotes", "GetQuote", { simbol: 1 }, "symbol"],
  ["quotes", "GetQuote", expect.not.objectContaining({ simbol: 1 }), "symbol"],
  ["orders", "listOrders", { limt: 1 }, "limit"],
  ["orders", "createOrder", { skew: expect.anything() }, "sku"],
])("%s %s refuses a field that its contract rules out", async (service, id, pattern, nearest) => {
  const subject = operation(service, id);
  for (const use of [
    () => subject.assertNotReceived(pattern),
    () => subject.when(pattern).count(),
    () => subject.calls({ pattern }),
  ])
    await expect(use()).rejects.toThrow(`"${nearest}"`);
});

test.each([
  [() => 1],
  [new Map()],
  [Promise.resolve()],
  [Symbol("s")],
  [Number.NaN],
  [new (class Money {})()],
  [new Date("")],
  [{ asymmetricMatch: () => true }],
  [expect.any(Map)],
])("value %# is refused by its path", async (value) => {
  expect(() => open.when({ a: [value] })).toThrow("pattern.a[0] is");
  await expect(open.reply({ json: { a: value } })).rejects.toThrow("reply.json.a is");
});

test("a function is no reply, and a placeholder must be known", async () => {
  await expect(open.reply(() => ({}))).rejects.toThrow("reply is a function");
  await expect(open.where({ pattern: { a: { $match: "anny" } } }).count()).rejects.toMatchObject({ status: 400 });
});

test("a failure does not show a secret", async () => {
  await http.rest("POST", `${open.service}/endpoint/people/9`, { password: "hunter2secret" });
  const verdict = await open.verify({ password: expect.stringContaining("swordfish9") });
  expect(JSON.stringify(verdict)).not.toMatch(/hunter2secret|swordfish9/);
  await open.when({ password: "swordfish9" }).count();
  const error = await run.assertClean().catch((thrown) => thrown);
  expect(error.message).toMatch(/applied to no call.*password/s);
  expect(error.message).not.toContain("swordfish9");
});

test("the matchers fail where they should", async () => {
  await expect(expect(open).not.toHaveReceived({ name: expect.any(String) })).rejects.toThrow("no such calls");
  const own = await connect("http://mock.test").run();
  await mock.run(own.id).soap(placeOrder());
  await expect(own).toBeClean();
  await expect(own.service("quotes").operation("PlaceOrder")).toHaveReceived({ quantity: expect.any(Number) });
  await mock.run(own.id).soap(getQuote("lower"));
  await expect(expect(own).toBeClean()).rejects.toThrow("1 call(s) broke the contract");
  await own.clearCalls();
  await expect(own).toBeClean();
});
