import { expect, test } from "vitest";
import { basic, range } from "../support/http.ts";
import { startRig } from "./rig/rig.ts";

const step = (index) => ({
  scenarioName: "count",
  requiredScenarioState: index === 0 ? "Started" : String(index),
  newScenarioState: String(index + 1),
  response: { body: String(index) },
});

test("a scenario moves one step for each concurrent call, and a reset touches one run", async () => {
  const rig = await startRig();
  const [one, two] = [rig.either.run(await rig.open()), rig.either.run(await rig.open())];
  const admin = (run, method, path, body?) => run.rest(method, `wiremock/endpoint/__admin${path}`, body);
  const call = async (run) => Number((await run.rest("GET", "wiremock/endpoint/")).text);
  for (const run of [one, two]) await admin(run, "POST", "/mappings/import", { mappings: range(21).map(step) });
  await rig.set("all", { latencyMs: 2, faultRate: 0.05, seed: 171_717 });
  const seen = await Promise.all(range(20).map(() => call(one)));
  expect(seen.sort((a, b) => a - b)).toEqual(range(20));
  expect(await call(two)).toBe(0);
  await admin(two, "POST", "/reset");
  expect([await call(one), await call(two)]).toEqual([20, Number.NaN]);
  expect((await admin(one, "POST", "/requests/count", {})).json.count).toBe(21);
});

test("the admin API takes a run's token, as Basic too, and a stub needs none", async () => {
  const rig = await startRig();
  const [own, other] = [(await rig.a.must("POST", "/api/runs")).json, (await rig.a.must("POST", "/api/runs")).json];
  const run = rig.stranger.run(own.id);
  const add = async (headers) => (await run.rest("POST", "wiremock/endpoint/__admin/mappings", {}, headers)).status;
  expect([await add(), await add(basic("any", other.token)), await add(basic("any", own.token))]).toEqual([
    401, 403, 201,
  ]);
  expect((await run.rest("GET", "wiremock/endpoint/a")).status).toBe(200);
});

test("imports and removals of requests act once through lost requests and restarts", async () => {
  const rig = await startRig();
  const id = await rig.open();
  const run = () => rig.either.run(id);
  const admin = async (path, body) => (await run().rest("POST", `wiremock/endpoint/__admin${path}`, body)).json;
  const mappings = range(50).map((index) => ({ id: crypto.randomUUID(), request: { url: `/${index}` } }));
  await admin("/mappings/import", { mappings });
  const { requests } = await rig.count(() => admin("/mappings/import", { mappings }));
  expect(requests.filter(({ method }) => /Rule/.test(method))).toHaveLength(1);

  for (const index of range(20)) await run().rest("GET", `wiremock/endpoint/${index}`);
  await rig.set("all", { latencyMs: 2, faultRate: 0.1, restarts: true, seed: 4242 });
  await admin("/mappings/import", { mappings });
  for (const index of range(15))
    expect((await admin("/requests/remove", { url: `/${index}` })).serveEvents).toHaveLength(1);
  await rig.deploy({});
  expect([(await run().rules()).length, (await admin("/requests/count", {})).count]).toEqual([50, 5]);
  expect(await run().verify({ service: "wiremock", times: 5 })).toMatchObject({ ok: true });
});
