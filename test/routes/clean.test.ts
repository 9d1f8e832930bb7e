import { expect, test } from "vitest";
import { getQuote } from "../support/http.ts";
import { evict, mock } from "../support/worker.ts";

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
