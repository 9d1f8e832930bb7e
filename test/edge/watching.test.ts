import { describe, expect, test } from "vitest";
import { getQuote, placeOrder, range, sleep } from "../support/http.ts";
import { startRig } from "./rig/rig.ts";

const COUNTS = { template: true, set: { n: "{{ variables.n | plus: 1 }}" }, body: "{{ variables.n }}" };
const symbolIs = (symbol) => ({ xpath: "//symbol", equals: symbol });
/** Long enough for a wait to be in place. */
const SETTLE_MS = 500;

describe("the live feed", () => {
  test("misses nothing of a run that uses variables and `all`, and no objects call each other in a circle", async () => {
    const rig = await startRig();
    const run = rig.either.run(await rig.open());
    await rig.a.run("all").rule({ stage: "after", reply: { status: 202 } });
    await rig.set("all", { latencyMs: 2 });
    const { requests } = await rig.count(async () => {
      const { events } = await rig.feed(run.id);
      await run.rule({ reply: COUNTS });
      const call = async (index) => (await run.soap(index % 2 ? getQuote() : placeOrder())).status;
      const statuses = await Promise.all(range(20).map(call));
      for (const index of range(20)) statuses.push(await call(index));
      expect(statuses).toEqual(range(40).map((index) => (index % 2 ? 202 : 200)));
      await expect.poll(() => events.length, { timeout: 10_000 }).toBe(40);
      expect(events.map(({ id }) => id)).toEqual((await run.calls()).map(({ id }) => id));
      await rig.a.must("DELETE", run.api);
    });
    const between = requests.filter(({ from }) => from !== "WORKER").map(({ from, to }) => `${from} ${to}`);
    expect(new Set(between)).toEqual(new Set(["RUNS OPERATIONS", "RUNS CATALOG", "OPERATIONS OPERATIONS"]));
    expect(Math.max(...requests.map(({ depth }) => depth))).toBeLessThanOrEqual(4);
  });

  test("misses nothing where requests are lost and clocks differ", async () => {
    const rig = await startRig();
    const run = rig.either.run(await rig.open());
    await rig.set("runs", { clockMs: 5000 });
    const { events } = await rig.feed(run.id);
    await rig.set("all", { faultRate: 0.1, seed: 424_242 });
    for (const index of range(30)) await run.soap(index % 3 ? getQuote() : placeOrder());
    await expect.poll(() => events.length, { timeout: 20_000 }).toBe(30);
    expect(events.map(({ id }) => id)).toEqual((await run.calls()).map(({ id }) => id));
  });

  test("costs a call nothing once it has closed", async () => {
    const rig = await startRig();
    const run = rig.a.run(await rig.open());
    const { socket } = await rig.feed(run.id);
    await run.soap();
    socket.close();
    const costOfCall = async () => {
      const { requests } = await rig.count(() => run.soap().then(() => sleep(100)));
      return requests.filter(({ to }) => to !== "CATALOG").length;
    };
    await expect.poll(costOfCall, { timeout: 10_000 }).toBe(1);
  });
});

describe.each([
  ["the reader is ahead", { a: 300 }],
  ["the reader is far ahead", { a: 3_600_000 }],
  ["the operations are ahead", { operations: 60_000 }],
  ["the run is ahead", { runs: 60_000 }],
])("where %s", (_name, clocks) => {
  test("a wait and a cursor miss no call", async () => {
    const rig = await startRig();
    for (const [name, clockMs] of Object.entries(clocks)) await rig.set(name, { clockMs });
    const id = await rig.open();
    const [reader, caller] = [rig.a.run(id), rig.b.run(id)];
    const waiting = reader.verify({ when: symbolIs("LATE"), waitMs: 60_000 });
    await sleep(100);
    await caller.soap(getQuote("LATE"));
    expect((await waiting).ok).toBe(true);

    const [first] = await reader.calls();
    await caller.soap(placeOrder());
    expect(await reader.calls(`?after=${first.id}`)).toMatchObject([{ operation: "PlaceOrder" }]);
  });
});

test("a cursor misses no call of an object whose clock is behind another's, be it new or restarted", async () => {
  const rig = await startRig();
  const id = await rig.open();
  await rig.a.run(id).soap(placeOrder());
  await rig.set("operations", { clockMs: 600_000 });
  await rig.a.run(id).soap();
  // Each deploy starts every isolate afresh, with the true time: only what was stored can keep the order.
  await rig.deploy({});
  const after = (await rig.a.run(id).calls()).at(-1).id;
  await rig.deploy({});
  await rig.a.run(id).soap(placeOrder());
  await rig.deploy({});
  await rig.a.run(id).rest("GET", "forum/topic");
  expect((await rig.b.run(id).calls(`?after=${after}`)).map(({ operation }) => operation)).toEqual([
    "PlaceOrder",
    "GET /topic",
  ]);
});

describe("a wait, at a limit of 50 subrequests", () => {
  test.each([
    ["other operations", { operation: "GetQuote" }, () => placeOrder()],
    ["calls that fail its conditions", { operation: "GetQuote", when: symbolIs("LAST") }, () => getQuote("NO")],
    ["calls to any operation that fail them", { when: symbolIs("LAST") }, (n) => (n % 2 ? getQuote() : placeOrder())],
  ])("costs nothing for %s", async (_name, expectation, other) => {
    const rig = await startRig();
    const id = await rig.open();
    await rig.set("all", { subrequests: 50 });
    const waiting = rig.a.run(id).verify({ ...expectation, waitMs: 100_000 });
    for (const index of range(2)) await rig.b.run(id).soap(other(index));
    await sleep(SETTLE_MS);
    const { requests } = await rig.count(async () => {
      for (const index of range(60)) await rig.b.run(id).soap(other(index));
    });
    expect(requests.filter(({ to }) => to !== "CATALOG")).toHaveLength(60);
    await rig.b.run(id).soap(getQuote("LAST"));
    expect(await waiting).toMatchObject({ ok: true, count: 1 });
  });

  test.each([
    ["100 calls", { operation: "GetQuote", times: 100 }],
    ["100 calls to a service", { when: symbolIs("ACME"), times: 100 }],
    ["an order", { inOrder: ["GetQuote", "PlaceOrder"].map((operation) => ({ service: "quotes", operation })) }],
  ])("can be for %s", async (_name, expectation) => {
    const rig = await startRig();
    const id = await rig.open();
    await rig.set("all", { subrequests: 50 });
    const waiting = rig.a.run(id).verify({ ...expectation, waitMs: 100_000 });
    for (const _ of range(100)) await rig.b.run(id).soap();
    if (expectation.inOrder) await rig.b.run(id).soap(placeOrder());
    expect((await waiting).ok).toBe(true);
  });
});

test.each([[{}], [{ operation: "GetQuote", times: 2 }], [{ operation: "PlaceOrder", times: 0 }]])(
  "the wait %j ends, and does not pass, when its run is deleted",
  async (expectation) => {
    const rig = await startRig();
    const id = await rig.open();
    if (expectation.operation) await rig.b.run(id).soap();
    const waiting = rig.a.run(id).verify({ ...expectation, waitMs: 300_000 });
    await sleep(SETTLE_MS);
    await rig.b.must("DELETE", `/api/runs/${id}`);
    expect(await waiting).toMatchObject({ ok: false, incomplete: true, message: expect.stringContaining("deleted") });
    expect((await rig.a.send("GET", `/api/runs/${id}`)).status).toBe(404);
  },
);

test("a wait goes on through a restart of its objects", async () => {
  const rig = await startRig();
  const id = await rig.open();
  await rig.b.run(id).soap(getQuote("NO"));
  const waiting = rig.a.run(id).verify({ operation: "GetQuote", when: symbolIs("LAST"), waitMs: 100_000 });
  await sleep(SETTLE_MS);
  await rig.set("all", { forgets: true });
  await rig.b.run(id).soap(getQuote("LAST"));
  expect((await waiting).ok).toBe(true);
});
