import { expect, test } from "vitest";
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
