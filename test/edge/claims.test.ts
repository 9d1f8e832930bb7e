import { expect, test, vi } from "vitest";
import { range } from "../support/http.ts";
import { plainServer } from "../support/server.ts";
import { startRig } from "./rig/rig.ts";

const GATEWAY = {
  "payments/_post.json": '{"paymentKey":"none"}',
  "payments/{key}/_get.json": '{"status":"unknown"}',
  "service.yaml": "runFrom: [{jsonpath: $.order}, {path: key}]",
};
const PAYMENTS = "/services/REST/gateway/endpoint/payments";
const CREATES = { template: true, data: { paymentKey: "pay/{{ uuid }}" }, claim: ["{{ reply.data.paymentKey }}"] };

async function withGateway(options?) {
  const rig = await startRig(options);
  await rig.a.upload(GATEWAY, "gateway");
  const claim = (run, ...keys) => rig.either.send("POST", `/api/runs/${run}/claims`, { keys });
  return { rig, claim };
}

test.each([
  ["latency", { latencyMs: 20 }],
  ["lost requests and restarts", { faultRate: 0.06, restarts: true, seed: 24_680 }],
])("twenty tests stay apart through one application with a fixed URL, under %s", async (_name, knobs) => {
  const { rig, claim } = await withGateway();
  // It knows nothing of runs, and its two calls reach different isolates.
  const application = await plainServer(async ({ body }, response) => {
    const created = await fetch(rig.a.base + PAYMENTS, { method: "POST", body });
    const { paymentKey } = await created.json();
    response.end(await (await fetch(`${rig.b.base}${PAYMENTS}/${encodeURIComponent(paymentKey)}`)).text());
  });
  await rig.set("all", knobs);

  async function oneTest(index) {
    const [run, order] = [rig.either.run(await rig.open()), `ORD/2026/${index}`];
    expect((await claim(run.id, order)).status).toBe(200);
    await run.rule({ service: "gateway", operation: "POST /payments", reply: CREATES });
    await run.rule({
      service: "gateway",
      operation: "GET /payments/{key}",
      reply: { data: { status: `paid ${index}` } },
    });
    const shown = await fetch(application.url, { method: "POST", body: JSON.stringify({ order }) });
    expect(await shown.json()).toEqual({ status: `paid ${index}` });
    const calls = (await run.calls()).map(({ method, data }) => `${method} ${data?.order}`);
    expect(calls.sort()).toEqual(["GET undefined", `POST ${order}`]);
    await rig.either.must("DELETE", run.api);
  }
  await Promise.all(range(20).map(oneTest));
  expect(await rig.a.run("default").calls()).toEqual([]);
  expect((await claim(await rig.open(), ...range(20).map((index) => `ORD/2026/${index}`))).status).toBe(200);
});

test("of twenty runs that want one key at once, one gets it", async () => {
  const { rig, claim } = await withGateway();
  const runs = await Promise.all(range(20).map(() => rig.open()));
  await rig.set("all", { latencyMs: 3, faultRate: 0.06, restarts: true, seed: 777 });
  const statuses = await Promise.all(runs.map(async (run) => (await claim(run, "ORD/1")).status));
  expect(statuses.toSorted()).toEqual([200, ...Array(19).fill(409)]);
  await rig.b.must("POST", PAYMENTS, { order: "ORD/1" });
  expect(await rig.a.run(runs[statuses.indexOf(200)]).calls()).toHaveLength(1);
});

test("a run's claims do not wait for each other, and one that fails leaves the keys of the others", async () => {
  const { rig, claim } = await withGateway();
  const run = await rig.open();
  await claim(await rig.open(), "taken");
  await rig.set("runs", { latencyMs: 100 });
  const keys = range(10).map((index) => `ORD/${index}`);
  const { requests } = await rig.count(() => Promise.all(keys.map((key) => claim(run, `first ${key}`))));
  expect(
    Math.max(...requests.flatMap(({ method, beside }) => (method === "claimIndex" ? beside : []))),
  ).toBeGreaterThan(1);

  await rig.set("runs", { latencyMs: 5 });
  await Promise.all(keys.flatMap((key) => [claim(run, key, "taken"), claim(run, key)]));
  for (const order of keys) await rig.b.must("POST", PAYMENTS, { order });
  expect(await rig.a.run(run).calls()).toHaveLength(10);
});

test("a claimed call costs one more request and needs no catalog, and other services pay nothing", async () => {
  const { rig, claim } = await withGateway();
  const run = await rig.open();
  const create = () => rig.b.must("POST", PAYMENTS, { order: "ORD/1" });
  const quote = () => rig.b.must("GET", "/services/REST/orders/endpoint/orders");
  const methods = async (call) =>
    (await rig.count(call)).requests.flatMap(({ to, method }) => (to === "CATALOG" ? [] : method));
  await create();
  await claim(run, "ORD/1");
  await Promise.all([create(), quote()]);
  expect([await methods(create), await methods(quote)]).toEqual([["claimIndex", "call"], ["call"]]);
  await rig.set("catalog", { isOverloaded: true });
  await claim(run, "ORD-2");
  await rig.b.must("POST", PAYMENTS, { order: "ORD-2" });
  expect(await rig.a.run(run).calls()).toHaveLength(3);
});

test("a run that expires frees its keys", async () => {
  const { rig, claim } = await withGateway();
  const { id } = (await rig.a.must("POST", "/api/runs", { ttlSeconds: 2 })).json;
  expect((await claim(id, "ORD/1")).status).toBe(200);
  await vi.waitUntil(async () => (await rig.a.send("GET", `/api/runs/${id}`)).status === 404, 20_000);
  const { requests } = await rig.count(async () => expect((await claim(await rig.open(), "ORD/1")).status).toBe(200));
  expect(requests.map(({ method }) => method)).not.toContain("disown");
});

test("a claim that reaches the index after its run was deleted blocks nobody", async () => {
  const { rig, claim } = await withGateway();
  const run = await rig.open();
  await rig.set("runs", { slowIn: "claimIndex", slowFrom: "RUNS", slowMs: 1500 });
  await claim(run, "ORD/1");
  await rig.a.must("DELETE", `/api/runs/${run}`);
  await rig.lateArrival("runs");
  expect((await claim(await rig.open(), "ORD/1")).status).toBe(200);
});

test("a reply whose claim fails sends none of its webhooks", async () => {
  const receiver = await plainServer((_request, response) => response.end());
  const { rig, claim } = await withGateway({ vars: { ALLOWED_UPSTREAMS: receiver.url } });
  await claim(await rig.open(), "taken");
  const run = rig.a.run(await rig.open());
  const replies = ["taken", "free"].map((key) => ({ claim: [key], webhooks: [{ url: `${receiver.url}/${key}` }] }));
  await run.rule({ service: "gateway", operation: "POST /payments", replies });
  const create = async () => (await rig.b.send("POST", PAYMENTS, { order: run.id })).status;
  expect(await create()).toBe(500);
  // By this clock, a webhook that was still waiting would be due before the next one.
  await rig.set("operations", { clockMs: 60_000 });
  expect(await create()).toBe(200);
  await rig.a.must("GET", `${run.api}/webhooks?count=1&waitMs=20000`);
  expect(receiver.requests.map(({ url }) => url)).toEqual(["/free"]);
});
