import { expect, test } from "vitest";
import { getQuote } from "../support/http.ts";
import { startRig } from "./rig/rig.ts";

const SLOW = { slowIn: "call", slowMs: 500 };

test.each([
  ["sent straight to its object", {}],
  ["relayed by the run", { set: { n: 1 } }],
])("a first attempt that was %s, and arrives after its retry, uses no second reply", async (_name, more) => {
  const rig = await startRig();
  const run = rig.a.run(await rig.open());
  for (const body of ["first", "second"])
    await rig.a.must("POST", `${run.api}/queue`, {
      service: "quotes",
      operation: "GetQuote",
      reply: { body, ...more },
    });
  await rig.set("operations", { ...SLOW, slowFrom: more.set ? "RUNS" : "WORKER" });
  expect((await run.soap(getQuote("ONE"))).text).toBe("first");
  await rig.lateArrival("operations");
  expect((await run.soap(getQuote("TWO"))).text).toBe("second");
  expect((await run.calls()).map(({ data }) => data.symbol)).toEqual(["ONE", "TWO"]);
});

test("a first attempt that arrives after its run was deleted stores nothing", async () => {
  const rig = await startRig();
  const run = rig.a.run(await rig.open());
  await rig.set("operations", { ...SLOW, slowFrom: "RUNS" });
  await run.soap();
  await rig.a.must("DELETE", run.api);
  await rig.lateArrival("operations");
  expect((await run.soap()).status).toBe(404);
});

test("an object that stays away gets nine attempts in all, with none of Cloudflare's on top", async () => {
  const rig = await startRig();
  const run = rig.a.run(await rig.open());
  await rig.set("operations", { awayMs: 60_000 });
  expect([(await run.soap()).status, await rig.turnedAway("operations")]).toEqual([503, 9]);
});
