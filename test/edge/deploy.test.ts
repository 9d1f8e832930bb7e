import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { getQuote, placeOrder, range, sleep } from "../support/http.ts";
import { edgemock, folderWith, inRepository, plainServer } from "../support/server.ts";
import { bundle } from "./rig/bundles.ts";
import { startRig, TOKEN } from "./rig/rig.ts";

const edited = folderWith({ "added/item/_get.txt": "added" });
cpSync(inRepository("responses"), edited, { recursive: true });
writeFileSync(join(edited, "quotes/service.yaml"), "rules: [{operation: GetQuote, reply: {body: edited}}]");

const [current, currentEdited, released] = [
  await bundle(),
  await bundle({ services: edited }),
  await bundle({ isReleased: true }),
];
const real = await plainServer((_request, response) => response.end("real"));
const bodiesOf = async (run) => (await run.calls()).map(({ reply }) => reply.body);

describe("a deploy that edits a service", () => {
  test.each([
    ["objects of this release", { all: current }],
    ["released objects", { all: released }],
    ["released objects under a new catalog", { all: released, catalog: currentEdited }],
  ])("a new Worker's calls are answered by its version and journaled, by %s", async (_name, objects) => {
    const rig = await startRig({ bundles: { ...objects, a: currentEdited, b: currentEdited } });
    const run = rig.a.run(await rig.open());
    await rig.a.must("POST", `${run.quoteOperation}/responses`, "queued");
    await run.rule({ times: 1, reply: { body: "rule" } });
    for (const _ of range(3)) await run.soap();
    await run.rest("GET", "added/item");
    expect(await bodiesOf(run)).toEqual(["queued", "rule", "edited", "added"]);
    expect((await rig.b.must("GET", "/api/services")).json.services.filter(({ uploaded }) => uploaded)).toEqual([]);

    await rig.deploy({ all: current });
    expect((await rig.a.run(run.id).soap()).text).toContain("GetQuoteResponse");
    expect((await rig.a.run(run.id).rest("GET", "added/item")).status).toBe(404);
  });

  test("two versions of the Worker each get their own, also from the rules of `all` and in a wait", async () => {
    const rig = await startRig({ bundles: { a: currentEdited } });
    const id = await rig.open();
    await rig.a.run("all").rule({ stage: "after", reply: { status: 202 } });
    await rig.b.run(id).soap();
    const waiting = rig.a.run(id).verify({ when: { xpath: "//symbol", equals: "LAST" }, waitMs: 60_000 });
    await sleep(300);
    const replies = [
      await rig.a.run(id).soap(),
      await rig.b.run(id).soap(),
      await rig.a.run(id).soap(getQuote("LAST")),
    ];
    expect(replies.map(({ status, text }) => [status, text === "edited"])).toEqual([
      [202, true],
      [202, false],
      [202, true],
    ]);
    expect((await waiting).ok).toBe(true);
  });

  test("a released Worker's calls are answered and journaled by new objects", async () => {
    const rig = await startRig({ bundles: { all: currentEdited, a: released, b: released } });
    const run = rig.a.run(await rig.open());
    expect((await run.soap()).text).toBe("edited");
    expect(await bodiesOf(run)).toEqual(["edited"]);
  });
});

test.each([
  ["the Workers", ["a", "b"]],
  ["one Worker", ["b"]],
  ["all objects", ["operations", "runs", "catalog"]],
  ["the operation objects", ["operations"]],
  ["the run objects", ["runs"]],
  ["the catalog", ["catalog"]],
  ["all but the operation objects", ["a", "b", "runs", "catalog"]],
  ["all but the run objects", ["a", "b", "operations", "catalog"]],
])("a whole test passes with the released code still in %s", async (_name, old) => {
  const bundles = Object.fromEntries(old.map((name) => [name, released]));
  // The released feed deepens its requests with each call.
  const rig = await startRig({ bundles, vars: { ALLOWED_UPSTREAMS: real.url } });
  await rig.set("all", { depth: 100 });
  const mock = rig.either;
  await rig.a.upload({ "_default.txt": "", "service.json": { upstream: real.url } }, "partner");
  await rig.a.run("all").rule({ operation: "PlaceOrder", reply: { body: "shared" } });
  const run = mock.run(await rig.open());
  const { events } = await rig.feed(run.id);

  await mock.must("PUT", `${run.api}/variables`, { n: 1 });
  await run.rule({ reply: { template: true, set: { n: "{{ variables.n | plus: 1 }}" }, body: "{{ variables.n }}" } });
  await mock.must("POST", `${run.api}/queue`, { service: "quotes", operation: "GetQuote", reply: { body: "queued" } });
  expect((await mock.must("GET", `${run.api}/queue`)).json.queue).toHaveLength(1);
  const waiting = run.verify({ operation: "GetQuote", times: 3, waitMs: 60_000 });
  await sleep(200);
  for (const _ of range(3)) await run.soap();
  await run.soap(placeOrder());
  await run.rest("GET", "partner/x");

  expect(await waiting).toMatchObject({ ok: true, count: 3 });
  expect(await bodiesOf(run)).toEqual(["queued", "2", "3", "shared", "real"]);
  expect(await run.rules()).toMatchObject([{ hits: 2 }]);
  expect((await mock.must("GET", `${run.api}/variables`)).json.variables).toEqual({ n: 3 });
  const ids = (await run.calls()).map(({ id }) => id);
  await expect.poll(() => [...new Set(events.map(({ id }) => id))], { timeout: 10_000 }).toEqual(ids);
  await mock.must("POST", `${run.quoteOperation}/init`);
  expect((await run.verify({ operation: "GetQuote", times: 0 })).ok).toBe(true);
  await mock.must("DELETE", run.api);
  expect((await run.soap()).status).toBe(404);
  expect((await mock.must("GET", "/api/runs")).text).not.toContain(run.id);
});

test("what one release stores, the other opens", async () => {
  const rig = await startRig({ bundles: { all: released } });
  const id = await rig.open();
  const count = { template: true, set: { n: "{{ variables.n | plus: 1 }}" }, body: "{{ variables.n }}" };
  await rig.a.run(id).rule({ reply: count });
  for (const all of [current, released, current]) {
    await rig.a.run(id).soap();
    await rig.deploy({ all });
  }
  expect(await bodiesOf(rig.a.run(id))).toEqual(["1", "2", "3"]);
  expect((await rig.a.run(id).soap()).text).toBe("4");
  expect(await rig.a.run(id).verify({ operation: "GetQuote", when: { body: true }, times: 4 })).toMatchObject({
    ok: true,
  });
});

test("doctor finds the deployed shape healthy, and leaves nothing in it", async () => {
  const rig = await startRig();
  await rig.set("all", { latencyMs: 10, subrequests: 50 });
  await rig.set("operations", { clockMs: -300 });
  const { code, stdout } = await edgemock(["doctor", "--url", rig.a.base, "--token", TOKEN]);
  expect(code, stdout).toBe(0);
  expect((await rig.b.must("GET", "/api/runs")).json.runs).toEqual([]);
});

test("a rule in a released object is left as it is by a replacement, which says to try again", async () => {
  const rig = await startRig({ bundles: { operations: released } });
  const run = rig.a.run(await rig.open());
  const id = await run.rule({ reply: { body: "first" } });
  const rule = { service: "quotes", operation: "GetQuote", reply: { body: "second" } };
  expect((await rig.a.send("PUT", `${run.api}/rules/${id}`, rule)).json).toMatchObject({ status: 503 });
  expect((await run.soap()).text).toBe("first");
});
