import { describe, expect, test } from "vitest";
import { range } from "../support/http.ts";
import { plainServer } from "../support/server.ts";
import { startRig } from "./rig/rig.ts";

const receiver = await plainServer((_request, response) => response.end());
const SOON = { timeout: 30_000, interval: 200 };
const OPERATIONS = 130;

const listed = async (rig) => (await rig.a.must("GET", "/api/runs")).json.runs.map(({ id }) => id);

/** A run with more operations than one request may reach. */
async function largeRun(settings = {}) {
  const rig = await startRig({ vars: { ALLOWED_UPSTREAMS: receiver.url } });
  const service = await rig.a.upload(Object.fromEntries(range(OPERATIONS + 1).map((n) => [`p${n}/_get.txt`, "file"])));
  const run = rig.a.run((await rig.a.must("POST", "/api/runs", settings)).json.id);
  const call = (n) => run.rest("GET", `${service}/p${n}`);
  await Promise.all(range(OPERATIONS).map(call));
  await rig.set("all", { subrequests: 50 });
  return { rig, run, service, call };
}

describe("a run with 130 operations, at a limit of 50 subrequests", () => {
  test("is read, checked, cleared and deleted, and its id starts afresh", async () => {
    const { rig, run, service, call } = await largeRun();
    const id = await run.rule({ service, operation: "GET /p7", reply: { body: "rule" } });
    await rig.a.must("POST", `${run.api}/queue`, { service, operation: "GET /p0", reply: { body: "queued" } });
    expect((await rig.a.must("GET", run.api)).json.operations).toHaveLength(OPERATIONS);
    expect(await run.calls("?limit=1000")).toHaveLength(OPERATIONS);
    expect(await run.verify({ service, times: OPERATIONS })).toMatchObject({ ok: true });
    expect(await run.rules()).toMatchObject([{ id }]);
    expect((await rig.a.must("GET", `${run.api}/queue`)).json.queue).toHaveLength(1);
    expect((await rig.a.must("GET", `${run.api}/clean`)).json.ok).toBe(false);
    await rig.a.must("DELETE", `${run.api}/rules/${id}`);
    await rig.a.must("DELETE", `${run.api}/calls`);
    expect([await run.rules(), await run.calls()]).toEqual([[], []]);

    await rig.a.must("DELETE", run.api);
    expect([await listed(rig), (await call(0)).status, (await call(OPERATIONS - 1)).status]).toEqual([[], 404, 404]);
    await rig.a.must("POST", "/api/runs", { id: run.id });
    expect((await call(0)).text).toBe("file");
  });

  test.each([
    ["an operation that it has", 3],
    ["one that it has yet to use", OPERATIONS],
  ])("is not polled by a wait for a webhook of %s", async (_name, n) => {
    const { rig, run, service, call } = await largeRun();
    const waiting = rig.b.must("GET", `${run.api}/webhooks?waitMs=60000`);
    await run.rule({ service, operation: `GET /p${n}`, reply: { webhooks: [{ url: receiver.url, delayMs: 3000 }] } });
    await call(n);
    expect((await waiting).json.webhooks).toMatchObject([{ state: "delivered" }]);
  });

  test("expires", async () => {
    const { rig, call } = await largeRun({ ttlSeconds: 5 });
    await expect.poll(() => listed(rig), SOON).toEqual([]);
    expect([(await call(0)).status, (await call(OPERATIONS - 1)).status]).toEqual([404, 404]);
  });

  test("is deleted to the end where the request that began that runs out of subrequests", async () => {
    const { rig, run, call } = await largeRun();
    await rig.set("a", { subrequests: 3 });
    expect((await rig.a.send("DELETE", run.api)).status).toBeGreaterThanOrEqual(500);
    await expect.poll(() => listed(rig), SOON).toEqual([]);
    expect((await call(0)).status).toBe(404);
  });
});

test("a run expires after an outage of its operations, however often its alarm met that", async () => {
  const rig = await startRig();
  const run = rig.a.run((await rig.a.must("POST", "/api/runs", { ttlSeconds: 1 })).json.id);
  await run.soap();
  await rig.set("operations", { isOverloaded: true });
  const askedIn = async () => (await rig.counted()).requests.map(({ method }) => method);
  await expect.poll(askedIn, SOON).toContain("summary");
  await rig.set("operations", { isOverloaded: false });
  await expect.poll(() => listed(rig), SOON).toEqual([]);
  expect(rig.errors).toEqual([]);
});

test.each([["a run of a test"], ["all"]])(
  "%s is deleted while the catalog is overloaded, and leaves its list later",
  async (name) => {
    const rig = await startRig();
    const run = rig.a.run(name === "all" ? name : await rig.open());
    await run.rule({ reply: { body: "rule" } });
    await rig.set("catalog", { isOverloaded: true });
    await rig.a.must("DELETE", run.api);
    expect((await run.soap()).text).not.toBe("rule");
    await rig.set("catalog", { isOverloaded: false });
    if (name !== "all") await expect.poll(() => listed(rig), SOON).toEqual([]);
    expect((await rig.b.run(await rig.open()).soap()).text).toContain("GetQuoteResponse");
  },
);
