import { describe, expect, test } from "vitest";
import { getQuote, placeOrder, range } from "../support/http.ts";
import { startRig } from "./rig/rig.ts";

const COUNTS = { template: true, set: { n: "{{ variables.n | plus: 1 }}" }, body: "{{ variables.n }}" };

async function counting() {
  const rig = await startRig();
  const run = rig.either.run(await rig.open());
  for (const operation of ["GetQuote", "PlaceOrder"]) await run.rule({ operation, reply: COUNTS });
  const count = async (index) => Number((await run.soap(index % 2 ? getQuote() : placeOrder())).text);
  const variables = async () => (await rig.a.must("GET", `${run.api}/variables`)).json.variables;
  return { rig, run, count, variables };
}

test.each([
  ["latency", { latencyMs: 3 }],
  ["lost requests", { faultRate: 0.1, seed: 987_654 }],
  ["lost requests and restarts", { faultRate: 0.06, restarts: true, seed: 13_579 }],
])("40 concurrent increments over two operations give 1 to 40, under %s", async (_name, knobs) => {
  const { rig, count, variables } = await counting();
  await rig.set("all", knobs);
  const seen = await Promise.all(range(40).map(count));
  expect(seen.sort((a, b) => a - b)).toEqual(range(40).map((index) => index + 1));
  expect(await variables()).toEqual({ n: 40 });
});

test("an increment counts once where the run crashes after the call is journaled", async () => {
  const { rig, count, variables } = await counting();
  expect(await count(0)).toBe(1);
  await rig.set("runs", { crashesIn: "relay" });
  expect((await Promise.all([count(1), count(0), count(0)])).sort()).toEqual([2, 3, 4]);
  expect(await variables()).toEqual({ n: 4 });
});

test("a call that uses no variable does not reach the run", async () => {
  const rig = await startRig();
  const run = rig.a.run(await rig.open());
  await run.rule({ when: { xpath: "//symbol", equals: "COUNT" }, reply: COUNTS });
  for (const reply of [{ data: { price: 1 } }, { template: true, body: "{{ call.method }}" }])
    await rig.a.must("POST", `${run.api}/queue`, { service: "quotes", operation: "GetQuote", reply });
  const { requests } = await rig.count(async () => {
    for (const _ of range(3)) await run.soap();
  });
  expect(requests.map(({ to }) => to).filter((to) => to !== "CATALOG")).toEqual(Array(3).fill("OPERATIONS"));
  expect((await run.soap(getQuote("COUNT"))).text).toBe("1");
});

describe("copies of the variables", () => {
  const SHOWS = { template: true, body: "{{ variables.n }}" };

  async function readerAndWriter() {
    const rig = await startRig();
    const run = rig.either.run(await rig.open());
    await run.rule({ reply: SHOWS });
    await run.rule({ operation: "PlaceOrder", reply: COUNTS });
    return { rig, run };
  }

  test.each([
    ["latency", { latencyMs: 3 }],
    ["lost requests and restarts", { faultRate: 0.15, restarts: true, seed: 24_680 }],
  ])("have each change once the request that made it is answered, under %s", async (_name, knobs) => {
    const { rig, run } = await readerAndWriter();
    await rig.set("all", knobs);
    for (const index of range(12)) {
      if (index % 3) await run.soap(placeOrder());
      else await rig.b.must("PUT", `${run.api}/variables`, { n: index });
      expect((await run.soap()).text).toBe(String(index));
    }
  });

  test("have the change of a call during which the run crashed", async () => {
    const { rig, run } = await readerAndWriter();
    await run.soap(placeOrder());
    await rig.set("runs", { crashesIn: "relay" });
    expect([(await run.soap(placeOrder())).text, (await run.soap()).text]).toEqual(["2", "2"]);
  });

  test("do not go back to an older change that arrives late", async () => {
    const { rig, run } = await readerAndWriter();
    await rig.set("operations", { slowIn: "updateVariables", slowFrom: "RUNS", slowMs: 500 });
    for (const n of [1, 2]) await rig.a.must("PUT", `${run.api}/variables`, { n });
    await rig.lateArrival("operations");
    expect((await run.soap()).text).toBe("2");
  });

  test("are right in more operations than one request may reach", async () => {
    const rig = await startRig();
    const files = Object.fromEntries(range(60).map((index) => [`p${index}/_get.txt`, ""]));
    const service = await rig.a.upload({ ...files, "service.json": { rules: [{ reply: SHOWS }] } });
    const run = rig.either.run(await rig.open());
    await rig.set("all", { subrequests: 50 });
    for (const n of [1, 2]) {
      await rig.a.must("PUT", `${run.api}/variables`, { n });
      for (const index of range(60)) expect((await run.rest("GET", `${service}/p${index}`)).text).toBe(String(n));
    }
  });
});

test("concurrent calls through a rule of `all` keep their queue, `times` and increments exact", async () => {
  const rig = await startRig();
  const run = rig.either.run(await rig.open());
  await rig.a.run("all").rule({ stage: "after", reply: { status: 202 } });
  await rig.set("all", { latencyMs: 3 });
  const bodies = async () => (await Promise.all(range(8).map(() => run.soap()))).map(({ text }) => text).sort();
  await run.rule({ reply: { body: "x" } });
  for (const body of ["a", "b"]) await rig.a.must("POST", `${run.quoteOperation}/responses`, body);
  expect((await bodies()).join("")).toBe("abxxxxxx");
  await run.rule({ times: 3, reply: { body: "t" } });
  expect((await bodies()).join("")).toBe("tttxxxxx");
  await run.rule({ reply: COUNTS });
  expect((await bodies()).join("")).toBe("12345678");
  const other = rig.either.run(await rig.open());
  await other.rule({ reply: { template: true, body: "{{ INTERVAL_TOTAL_COUNT }}" } });
  expect(
    (await Promise.all(range(8).map(() => other.soap())))
      .map(({ text }) => text)
      .sort()
      .join(""),
  ).toBe("12345678");
  expect(await rig.a.run("all").rules()).toMatchObject([{ hits: 32 }]);
});
