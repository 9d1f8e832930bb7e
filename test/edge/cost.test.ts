import { expect, test } from "vitest";
import { getQuote, range } from "../support/http.ts";
import { plainServer } from "../support/server.ts";
import { startRig } from "./rig/rig.ts";

const withoutRefreshes = (requests) => requests.filter(({ method }) => method !== "snapshot");

// docs/deploy.md and docs/performance.md price these figures.
test.each([
  ["a count", {}],
  ["a condition", { when: { xpath: "//symbol", equals: "ACME" } }],
])("open, queue, call, verify %s and delete take 9 object requests and 18 rows", async (_name, expectation) => {
  const rig = await startRig();
  await rig.open();
  const { requests, rows } = await rig.count(async () => {
    const run = rig.either.run(await rig.open());
    const reply = { data: { price: 12.5 } };
    await rig.either.must("POST", `${run.api}/queue`, { service: "quotes", operation: "GetQuote", reply });
    expect((await run.soap()).text).toContain("12.5");
    expect((await run.verify({ operation: "GetQuote", waitMs: 3000, ...expectation })).ok).toBe(true);
    await rig.either.must("DELETE", run.api);
  });
  expect([withoutRefreshes(requests).length, rows]).toEqual([9, 18]);
});

test.each([
  ["a plain call", {}, [1, 1]],
  ["a call that reads variables", { when: { not: { variable: "x" } } }, [1, 1]],
  ["a call that sets them", { reply: { template: true, set: { x: "{{ uuid }}" } } }, [3, 3]],
  ["a call that a rule of `all` answers", { run: "all", reply: {} }, [2, 2]],
])("%s takes its stated requests and rows", async (_name, { run: owner, ...rule }, expected) => {
  const rig = await startRig();
  const run = rig.a.run(await rig.open());
  await rig.a.run(owner ?? run.id).rule(rule);
  await run.soap();
  const { requests, rows } = await rig.count(() => run.soap());
  expect([withoutRefreshes(requests).length, rows]).toEqual(expected);
});

test("a WireMock stub takes one request from its first call on, also once a global delay is set", async () => {
  const rig = await startRig();
  const run = rig.a.run(await rig.open());
  await run.rest("POST", "wiremock/endpoint/__admin/mappings", { response: { body: "stub" } });
  for (const _ of range(2)) {
    const { requests } = await rig.count(async () =>
      expect((await run.rest("GET", "wiremock/endpoint/")).text).toBe("stub"),
    );
    expect(withoutRefreshes(requests)).toMatchObject([{ to: "OPERATIONS" }]);
    await run.rest("POST", "wiremock/endpoint/__admin/settings", { fixedDelay: 1 });
  }
});

test.each([
  ["set a variable share a lock", { reply: { template: true, set: { x: "{{ uuid }}" } } }, "RUNS"],
  ["a rule of `all` answers ask it side by side", { run: "all", reply: {} }, "OPERATIONS"],
])("concurrent calls that %s", async (_name, { run: owner, ...rule }, from) => {
  const rig = await startRig();
  const run = rig.either.run(await rig.open());
  await rig.a.run(owner ?? run.id).rule(rule);
  await run.soap();
  await rig.set("operations", { latencyMs: 200 });
  const { requests } = await rig.count(() => Promise.all(range(20).map(() => run.soap())));
  const flying = requests.filter((request) => request.from === from).map(({ beside }) => beside);
  // Calls that reach a Worker together share a request, so the requests are counted and not the calls.
  expect(Math.max(...flying) + 1).toBeGreaterThanOrEqual(flying.length / 2);
});

test("300 forwarded calls are listed and verified at a limit of 50 subrequests", async () => {
  const real = await plainServer(({ url }, response) => response.end(`real ${url}`.padEnd(20_000)));
  const rig = await startRig({ vars: { ALLOWED_UPSTREAMS: real.url } });
  const service = await rig.a.upload({ "_default.txt": "", "service.json": { upstream: real.url } });
  const run = rig.either.run(await rig.open());
  await rig.set("all", { subrequests: 50 });
  for (const index of range(300)) await run.rest("GET", `${service}/${index}`);
  const { requests } = await rig.count(async () => {
    expect((await run.calls()).map(({ reply }) => reply.body.trim())).toEqual(range(300).map((n) => `real /${n}`));
  });
  expect(requests.length).toBeLessThan(8);
  expect((await run.verify({ service, when: { path: true, equals: "/299" } })).ok).toBe(true);
});

test.each(["operations", "runs", "catalog"])("%s that are away for a second cost only time", async (kind) => {
  const rig = await startRig();
  const id = await rig.open(rig.a);
  await rig.set("all", { subrequests: 50 });
  await rig.set(kind, { awayMs: 1000 });
  const run = rig.b.run(id);
  const [first] = await Promise.all([
    run.soap(getQuote("FIRST")),
    rig.b.must("POST", `${run.services}/SOAP/quotes/operations/PlaceOrder/responses`, "queued"),
  ]);
  expect(first.status).toBe(200);
  expect(await run.calls()).toMatchObject([{ data: { symbol: "FIRST" } }]);
  expect((await rig.b.must("GET", `${run.api}/queue`)).json.queue).toHaveLength(1);
});
