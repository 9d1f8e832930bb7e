import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { getQuote, placeOrder, range, sleep } from "../support/http.ts";
import { edgemock, folderWith, inRepository } from "../support/server.ts";
import { bundle, RELEASES } from "./rig/bundles.ts";
import { startRig, TOKEN } from "./rig/rig.ts";

const edited = folderWith({ "added/item/_get.txt": "added" });
cpSync(inRepository("responses"), edited, { recursive: true });
writeFileSync(join(edited, "quotes/service.yaml"), "rules: [{operation: GetQuote, reply: {body: edited}}]");

const [current, currentEdited] = [await bundle(), await bundle({ services: edited })];
const released = {};
for (const release of RELEASES) released[release] = await bundle({ release });
const bodiesOf = async (run) => (await run.calls()).map(({ reply }) => reply.body);

describe("a deploy that edits a service", () => {
  test("a new Worker's calls are answered by its version and journaled, by objects that have the old one", async () => {
    const rig = await startRig({ bundles: { a: currentEdited, b: currentEdited } });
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
});

const COUNTS = { template: true, set: { n: "{{ variables.n | plus: 1 }}" }, body: "{{ variables.n }}" };

describe.each(RELEASES)("beside the release %s", (release) => {
  test.each([
    ["the Workers", ["a", "b"]],
    ["one Worker", ["b"]],
    ["the operation objects", ["operations"]],
    ["the run objects", ["runs"]],
    ["the catalog", ["catalog"]],
    ["all but the operation objects", ["a", "b", "runs", "catalog"]],
  ])("still in %s, a request may fail, but none is answered wrongly and nothing is lost", async (_name, old) => {
    const rig = await startRig({ bundles: { all: released[release] } });
    const id = await rig.open();
    const run = () => rig.either.run(id);
    for (const operation of ["GetQuote", "PlaceOrder"]) await run().rule({ operation, reply: COUNTS });
    await rig.a.must("POST", `${run().quoteOperation}/responses`, "queued");
    const replies = [await run().soap(placeOrder())];

    await rig.deploy(Object.fromEntries(old.map((name) => [name, released[release]])));
    const calls = [getQuote(), placeOrder(), placeOrder(), getQuote()].map((body) => run().soap(body));
    const variables = await rig.a.send("GET", `${run().api}/variables`);
    replies.push(...(await Promise.all(calls)));
    expect(variables.status >= 500 || variables.json.variables.n >= 1).toBe(true);

    await rig.deploy({});
    for (const body of [getQuote(), placeOrder()]) replies.push(await run().soap(body));
    const answered = replies.filter(({ status }) => status < 500).map(({ text }) => text);
    const counts = range(answered.length - 1).map((index) => String(index + 1));
    expect(answered.toSorted()).toEqual([...counts, "queued"]);
    expect((await bodiesOf(run())).toSorted()).toEqual([...counts, "queued"]);
  });

  test("what one release stores, the other opens", async () => {
    const rig = await startRig({ bundles: { all: released[release] } });
    const id = await rig.open();
    await rig.a.run(id).rule({ reply: COUNTS });
    for (const all of [current, released[release], current]) {
      await rig.a.run(id).soap();
      await rig.deploy({ all });
    }
    expect(await bodiesOf(rig.a.run(id))).toEqual(["1", "2", "3"]);
    expect((await rig.a.run(id).soap()).text).toBe("4");
    expect(await rig.a.run(id).verify({ operation: "GetQuote", when: { body: true }, times: 4 })).toMatchObject({
      ok: true,
    });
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
