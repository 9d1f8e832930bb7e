import { expect, test } from "vitest";
import { answering, openApi } from "../support/contracts.ts";
import { getQuote, range } from "../support/http.ts";
import { mock } from "../support/worker.ts";

const MiB = 1024 * 1024;
const GET_QUOTE = { service: "quotes", operation: "GetQuote" };
/** One character outside Latin-1 doubles a string's size in RPC. */
const wide = (length) => `€${"x".repeat(length - 1)}`;

test("a refusal that would quote 9 MB of its call is cut short, and journaled", async () => {
  const schema = { type: "object", additionalProperties: false };
  const requestBody = { content: { "application/json": { schema } } };
  const service = await mock.upload({
    "a.json": openApi({ "/notes": { post: { requestBody, ...answering({}) } } }),
    "service.yaml": "validate: reject",
  });
  const run = mock.run();
  const { status, text } = await run.rest("POST", `${service}/notes`, { [wide(9_000_000)]: 1 });
  expect([status, text.length < 5000]).toEqual([400, true]);
  expect((await mock.must("GET", run.api)).json.calls).toBe(1);
});

test("a message id that no row could hold is refused by name, and journaled", async () => {
  const run = mock.run();
  const header = `<a:MessageID xmlns:a="http://www.w3.org/2005/08/addressing">${wide(9_000_000)}</a:MessageID>`;
  expect(await run.soap(getQuote("ACME", { header }))).toMatchObject({ text: expect.stringContaining("384 KiB") });
  expect((await run.verify({ operation: "GetQuote" })).count).toBe(1);
});

test("so are a reply's headers: at set-up, or where a template makes them, at the call", async () => {
  const run = mock.run();
  const fixed = await mock.send("POST", `${run.api}/rules`, { ...GET_QUOTE, reply: { headers: { A: wide(MiB) } } });
  expect(fixed.json).toMatchObject({ status: 413, field: "reply.headers" });
  await run.rule({ reply: { template: true, headers: { A: "{{ call.body }}" } } });
  expect(await run.soap(getQuote(wide(MiB)))).toMatchObject({ status: 500, text: expect.stringContaining("384 KiB") });
  expect((await run.verify({})).count).toBe(1);
});

test("a near rule with long conditions does not swell the calls that miss it", async () => {
  const run = mock.run();
  const any = range(20_000).map((index) => ({ header: `X-${index}`, equals: "x".repeat(100) }));
  await run.rule({ when: { not: { not: { any } } }, reply: {} });
  await run.soap();
  expect(JSON.stringify((await run.calls())[0].nearestRule).length).toBeLessThan(2000);
});

test("rules and queued replies of any size and number are listed whole, in order", async () => {
  const run = mock.run();
  const lengths = [16 * MiB - 200, 10, 7 * MiB, 9_000_000, 20];
  for (const [index, length] of lengths.entries()) {
    const operation = index < 3 ? "GetQuote" : "PlaceOrder";
    await run.rule({ operation, reply: { body: wide(length) } });
    await mock.must("POST", `${run.api}/queue`, { ...GET_QUOTE, operation, reply: { body: wide(length) } });
  }
  expect((await run.rules()).map(({ reply }) => reply.body.length)).toEqual(lengths);
  expect((await mock.must("GET", `${run.api}/queue`)).json.queue.map(({ reply }) => reply.body.length)).toEqual(
    lengths,
  );
  await mock.must("DELETE", run.api);
});

test("the limits on rules and variables count bytes", async () => {
  const run = mock.run();
  const add = () => mock.send("POST", `${run.api}/rules`, { ...GET_QUOTE, reply: { body: "€".repeat(5 * MiB) } });
  expect([(await add()).status, (await add()).status]).toEqual([201, 413]);
  expect((await mock.send("PUT", `${run.api}/variables`, { a: "€".repeat(MiB / 2) })).status).toBe(413);
});

test("a call and a queued reply at the limit pass the rules of `all`", async () => {
  const service = await mock.upload({ "_post.txt": "" });
  const run = mock.run();
  await mock.run("all").rule({ service, operation: undefined });
  await mock.must("POST", `${run.services}/REST/${service}/operations/POST%20%2F/responses`, new Uint8Array(16 * MiB));
  const { status, bytes } = await run.rest("POST", service, new Uint8Array(16 * MiB));
  expect([status, bytes.length]).toEqual([200, 16 * MiB]);
});
