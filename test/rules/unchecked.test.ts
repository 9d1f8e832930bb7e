import { expect, test, vi } from "vitest";
import { LIMITS } from "../../src/core/limits.ts";
import { getQuote, uniqueName } from "../support/http.ts";
import { mock, mockWith } from "../support/worker.ts";

const huge = getQuote(`ACME${"<a/>".repeat(LIMITS.xmlTags)}`);
const acme = { jsonpath: "$.symbol", equals: "ACME" };
const [yes, no] = [{ header: "content-type" }, { header: "absent" }];
const outcome = ({ ok, incomplete }) => (incomplete ? "incomplete" : ok);

test("a call that is too large leaves open only what it could change", async () => {
  const run = mock.run();
  await run.soap(huge);
  for (const [when, expected] of [
    [acme, "incomplete"],
    [{ not: acme }, "incomplete"],
    [{ xpath: "//symbol" }, "incomplete"],
    [{ expression: "symbol == 'ACME'" }, "incomplete"],
    [{ expression: "symbol == 'ACME' && false" }, true],
    [{ all: [acme, no] }, true],
    [{ any: [acme, yes] }, false],
  ])
    expect(outcome(await run.verify({ when, times: 0 })), JSON.stringify(when)).toBe(expected);
  expect(outcome(await run.verify({ valid: false, times: 0 }))).toBe("incomplete");
  await run.soap();
  expect(outcome(await run.verify({ when: acme }))).toBe(true);
  const step = { service: "quotes", when: acme };
  expect(outcome(await run.verify({ inOrder: [step, step], waitMs: 20 }))).toBe("incomplete");
  expect(outcome(await run.verify({ inOrder: [step, step, step] }))).toBe(false);
  for (const format of ["json", "xml", "har", "rules"]) {
    const { text } = await mock.must("GET", `${run.api}/calls?format=${format}&when=${JSON.stringify(acme)}`);
    expect(text).toMatch(/unchecked.{0,60}more than the limit/);
    if (format === "rules") await mock.must("POST", `${mock.run().api}/rules`, text);
  }
  await run.rule({ when: acme });
  expect((await run.soap(huge)).status).toBe(500);
});

test.each([
  [getQuote(), { "Content-Encoding": "br" }, "incomplete"],
  [getQuote(), { "Content-Type": "text/xml; charset=klingon" }, "incomplete"],
  [`<!DOCTYPE a>${getQuote()}`, {}, "incomplete"],
  ["<broken", {}, true],
])("a refused call %#", async (body, headers, expected) => {
  const run = mock.run();
  await run.soap(body, headers);
  expect(outcome(await run.verify({ operation: "GetQuote", times: 0 }))).toBe(expected);
  expect(outcome(await run.verify({ when: no, times: 0 }))).toBe(true);
});

test("misspelt names are warned of", async () => {
  const run = mock.run();
  const [operation, when] = ["GetQuote", { jsonpath: "$.symbl" }];
  expect((await run.verify({ operation, when, times: 0 })).warnings[0]).toContain('"symbol"?');
  expect((await run.verify({ operation, when: [acme, { jsonpath: "$..x" }] })).warnings).toBeUndefined();
  const body = "{% for a in call.data %}{{a}}{{forloop.index}}{% endfor %}{{now}}{{data.symbol}}";
  const rule = { service: "quotes", operation, when, reply: { template: true, body } };
  const { warnings } = (await mock.must("POST", `${run.api}/rules`, rule)).json;
  expect(warnings).toEqual([expect.stringContaining("$.symbl"), expect.stringContaining('"call.data"?')]);
});

test("OpenAPI names are warned of, also in service.yaml, unless the object is open", async () => {
  const properties = { email: { type: "string" }, tags: { type: "object", additionalProperties: true } };
  const requestBody = { content: { "application/json": { schema: { type: "object", properties } } } };
  const paths = { "/users": { post: { requestBody, responses: { 204: { description: "" } } } } };
  const { json } = await mock.tryUpload({
    "openapi.json": { openapi: "3.0.3", info: { title: "", version: "1" }, paths },
    "service.yaml": { rules: [{ when: [{ jsonpath: "$.emial" }, { jsonpath: "$.tags.any" }] }] },
  });
  expect(json.warnings).toEqual([expect.stringContaining('Did you mean "email"?')]);
});

test("calls that went to the default run are pointed out", async () => {
  const equals = uniqueName();
  await mock.run("default").soap(getQuote(equals));
  expect((await mock.run().verify({ when: { ...acme, equals } })).message).toContain('the run "default"');
  expect((await mock.run().verify({ when: { ...acme, equals: "?" } })).message).not.toContain("default");
});

test("an older call in default is not blamed as this run's", async () => {
  const when = { ...acme, equals: uniqueName() };
  await mock.run("default").soap(getQuote(when.equals));
  const calledAt = Date.parse((await mock.run("default").calls("?service=quotes")).at(-1).at);
  await vi.waitUntil(() => Date.now() > calledAt, { interval: 1 });
  const run = mock.run((await mock.must("POST", "/api/runs")).json.id);
  expect((await run.verify({ when })).message).toContain('"default", though before this run was opened');
  await run.soap(getQuote("OTHER"));
  expect((await run.verify({ when })).message).not.toContain("default");
});

test("a run's token learns nothing of the default run", async () => {
  const as = (token) => mockWith({ ADMIN_TOKEN: "admin-0123456789" }, { Authorization: `Bearer ${token}` });
  const { id, token } = (await as("admin-0123456789").must("POST", "/api/runs")).json;
  const when = { ...acme, equals: uniqueName() };
  await mock.run("default").soap(getQuote(when.equals));
  expect((await as("admin-0123456789").run(id).verify({ when })).message).toContain("default");
  expect((await as(token).run(id).verify({ when })).message).not.toContain("default");
});

test("a call stays unchecked for the rules of all after a before rule has changed its data", async () => {
  const [run, all] = [mock.run(), mock.run("all")];
  await run.rule({ stage: "before", reply: { data: { symbol: "OTHER" } } });
  const id = await all.rule({ when: { jsonpath: "$.currency" }, reply: { status: 202 } });
  const { status } = await run.soap(huge);
  await mock.must("DELETE", `${all.api}/rules/${id}`);
  expect(status).toBe(500);
});
