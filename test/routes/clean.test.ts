import { expect, test } from "vitest";
import { getQuote, range } from "../support/http.ts";
import { evict, mock, mockWith } from "../support/worker.ts";

const report = async (run) => (await mock.must("GET", `${run.api}/clean`)).json;
const queue = (run, price) =>
  mock.must("POST", `${run.api}/queue`, { service: "quotes", operation: "GetQuote", reply: { data: { price } } });

test("a run is clean until it has a finding, and each kind is named, masked", async () => {
  const run = mock.run();
  expect((await mock.send("GET", `${run.api}/clean`)).status).toBe(404);
  await run.rule({ reply: { data: { price: 1 } } });
  await run.soap();
  await run.rest("GET", "forum/topic");
  expect(await report(run)).toMatchObject({ ok: true });

  await run.soap(getQuote("lower"));
  await run.rest("GET", "orders/endpoint/nowhere?password=hunter2secret");
  await run.rule({ name: "idle", when: { header: "Authorization", equals: "Bearer topsecret99" } });
  await queue(run, 2);
  const { message, ...counts } = await report(run);
  expect(counts).toEqual({
    ok: false,
    unmatchedCalls: 1,
    invalidCalls: 1,
    uncheckedCalls: 0,
    unusedRules: 1,
    unservedReplies: 1,
  });
  expect(message).toMatch(/nowhere.*lower.*rule idle\): when header Authorization.*GetQuote: 1/s);
  expect(message).not.toMatch(/hunter2secret|topsecret99/);
});

test("a call whose service is gone is not passed over", async () => {
  const [run, name] = [mock.run(), await mock.upload({ "a/_get.json": "{}" })];
  await run.rest("GET", `${name}/endpoint/a`);
  await mock.must("DELETE", `/api/services/${name}`);
  expect(await report(run)).toMatchObject({ ok: false, incomplete: true, uncheckedCalls: 1 });
});

test("clearing calls keeps rules, hits, variables, the queue's place and cursors", async () => {
  const run = mock.run();
  await run.rule({ reply: { data: { price: 1 } } });
  await run.soap();
  await mock.must("PUT", `${run.api}/variables`, { a: 1 });
  for (const price of [2, 3]) await queue(run, price);
  await run.soap();
  const [{ id }] = await run.calls();
  await mock.must("DELETE", `${run.api}/calls`);
  await evict();
  expect(await run.verify({ times: 0 })).toMatchObject({ ok: true });
  expect(await run.rules()).toMatchObject([{ hits: 1 }]);
  expect((await mock.must("GET", `${run.api}/variables`)).json.variables).toEqual({ a: 1 });
  expect((await run.soap()).text).toContain(">3<");
  expect((await run.soap()).text).toContain(">1<");
  expect(await run.calls(`?after=${id}`)).toHaveLength(2);
});

const opened = async () => mock.run((await mock.must("POST", "/api/runs", {})).json.id);

test.each([
  ["/services/SOAP/quotes/endpont", "quotes"],
  ["/services/REST/quotes/endpoint", "quotes"],
  ["/services/SOAP/qoutes/endpoint", "(no service)"],
  ["/service/SOAP/quotes/endpoint", "(no service)"],
])("a call to %s is journaled in its run, with the nearest endpoint", async (path, service) => {
  const run = await opened();
  const sent = [
    await mock.send("POST", `/runs/${run.id}${path}?password=hunter2secret`, getQuote()),
    await mock.send("POST", path, getQuote(), { "X-Mock-Run": run.id }),
  ];
  expect(sent.map(({ status }) => status)).toEqual([404, 404]);
  const hint = expect.stringContaining("The nearest endpoint is /services/SOAP/quotes/endpoint.");
  const journaled = { service, operation: null, hint, body: getQuote(), reply: { status: 404 } };
  expect(await run.calls()).toMatchObject([journaled, journaled]);
  expect(await report(run)).toMatchObject({ ok: false, unmatchedCalls: 2, message: hint });
  const step = { service: "quotes", operation: "GetQuote" };
  for (const verdict of [await run.verify(step), await run.verify({ inOrder: [step, step] })]) {
    expect(verdict.nearMisses[0].mismatches).toMatchObject([{ condition: "operation", difference: hint }]);
    expect(JSON.stringify(verdict)).not.toContain("hunter2secret");
  }
  expect((await run.verify({ times: 0 })).ok).toBe(true);
});

test("a stray call opens no run, and a run keeps only so much of them", async () => {
  const closed = mock.run();
  await mock.send("GET", `/runs/${closed.id}/nowhere`);
  expect((await mock.send("GET", closed.api)).status).toBe(404);

  const [run, anyone] = [await opened(), mockWith({ ADMIN_TOKEN: "admin-0123456789" })];
  await anyone.send("POST", `/runs/${run.id}/nowhere`, "x".repeat(100_000), { Long: "x".repeat(100_000) });
  await Promise.all(range(110).map((index) => anyone.send("GET", `/runs/${run.id}/services/REST/s${index}/endpoint`)));
  const calls = await run.calls();
  expect([calls.length, JSON.stringify(calls[0]).length < 2000]).toEqual([100, true]);
  expect((await mock.must("GET", run.api)).json.operations).toHaveLength(1);
});

test("a test's own mistakes in a control route are no calls", async () => {
  const run = await opened();
  for (const path of ["/api/runs/x/nothing", "/__admin/mappings", "/services/SOAP/quotes/operations/No/responses"])
    expect((await mock.send("POST", path, {}, { "X-Mock-Run": run.id })).status).toBe(404);
  expect(await run.calls()).toEqual([]);
});

test("a call to an unknown service under /invoke is unmatched", async () => {
  const run = await opened();
  await mock.send("POST", `/runs/${run.id}/invoke/a.b/c`, {});
  expect(await report(run)).toMatchObject({ unmatchedCalls: 1, message: expect.stringContaining("No advice matches") });
});
