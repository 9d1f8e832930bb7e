import { expect, test } from "vitest";
import { range } from "../support/http.ts";
import { mock } from "../support/worker.ts";

const variablesOf = async (run) => (await mock.must("GET", `${run.api}/variables`)).json.variables;
const FAILS = "{{ call.body | xpath: call.url }}";

test.each([
  ["a rule's", [{ reply: { template: true, set: { a: 1 }, body: FAILS } }]],
  ["an earlier stage's", [{ stage: "before", reply: { set: { a: 1 } } }, { reply: { template: true, body: FAILS } }]],
  ["a later stage's", [{ reply: { set: { a: 1 } } }, { stage: "after", reply: { template: true, body: FAILS } }]],
])("a reply that fails sets nothing, be it %s", async (_name, rules) => {
  const run = mock.run();
  for (const rule of rules) await run.rule(rule);
  expect([(await run.soap()).status, await variablesOf(run)]).toEqual([500, {}]);
});

test("nor does a queued one, though an `after` rule then answers", async () => {
  const run = mock.run();
  const reply = { template: true, set: { a: 1 }, body: FAILS };
  await mock.must("POST", `${run.api}/queue`, { service: "quotes", operation: "GetQuote", reply });
  await run.rule({ stage: "after", reply: { status: 200, body: "mended" } });
  expect([(await run.soap()).text, await variablesOf(run)]).toEqual(["mended", {}]);
});

test("variables that were removed free their space, by a request or by a reply", async () => {
  const run = mock.run();
  const many = (letter, value) => Object.fromEntries(range(4000).map((index) => [letter.repeat(200) + index, value]));
  for (const changes of [many("a", 1), many("a", null), many("b", 1)])
    await mock.must("PUT", `${run.api}/variables`, changes);
  await run.rule({ reply: { set: { ...many("b", null), ...many("c", 1) } } });
  expect((await run.soap()).status).toBe(200);
  expect(await variablesOf(run)).toEqual(many("c", 1));
});

test("one that is removed still hides the value that any service gives it", async () => {
  const rules = [{ reply: { template: true, body: "[{{ variables.mode }}]" } }];
  const service = await mock.upload({ "_get.txt": "", "service.json": { variables: { mode: "own" }, rules } });
  const [byRequest, byReply, untouched] = [mock.run(), mock.run(), mock.run()];
  await mock.must("PUT", `${byRequest.api}/variables`, { mode: null });
  await byReply.rule({ reply: { set: { mode: null } } });
  await byReply.soap();
  const seen = await Promise.all(
    [byRequest, byReply, untouched].map(async (run) => (await run.rest("GET", service)).text),
  );
  expect(seen).toEqual(["[]", "[]", "[own]"]);
});
