import { expect, test } from "vitest";
import { WireMock } from "wiremock-captain";
import { folderWith, inRepository, mustExecute, serve } from "../../support/server.ts";

const here = (path) => inRepository(`test/interop/vendors/${path}`);
const inScenario = { scenarioName: "s", requiredScenarioState: "Started", newScenarioState: "done" };
const mappings = [
  { request: { url: "/kept" }, response: { body: "kept" } },
  { request: { url: "/once" }, response: { body: "once" }, ...inScenario },
];
const responses = folderWith({
  "a/mappings/all.json": { mappings },
  "a/service.yaml": "paths: [/]",
  "b/mappings/all.json": { mappings },
});
const server = await serve(["--quiet", "--dir", responses]);
const endpoint = (run, service = "wiremock") => `${server.base}/runs/${run}/services/REST/${service}/endpoint`;
const status = async (url, init?) => (await fetch(url, init)).status;

test("WireMock's Java client stubs, verifies and resets in two runs", async () => {
  const jar = here("node_modules/wiremock/build/wiremock-standalone-3.13.2.jar");
  const output = await mustExecute("java", ["-cp", jar, here("AdminClient.java"), endpoint("j1"), endpoint("j2")]);
  expect(Object.fromEntries(output.split("\n").map((line) => line.split(/: (.*)/)))).toMatchObject({
    answers: "one two 404",
    failure: expect.stringMatching(/Most similar request.*\/whom.*\/who\b/),
    event: "true",
    matched: "[false, true]",
    near: "1",
    metadata: "1",
    state: "done",
    edited: "edited",
    refused: expect.stringMatching(/no file.*none.txt/),
    reset: "404 two",
  });
});

test("wiremock-captain does the same, below a service's own path", async () => {
  const bases = ["c1", "c2"].map((run) => `${server.base}/runs/${run}/`);
  const [one, two] = bases.map((base) => new WireMock(base));
  await Promise.all(
    [one, two].map(async (mock, index) => {
      await mock.register({ method: "POST", endpoint: "/who", body: { a: 1 } }, { status: 201, body: { index } });
      const response = await fetch(`${bases[index]}who`, { method: "POST", body: '{"a": 1}' });
      expect(await response.json()).toEqual({ index });
    }),
  );
  expect(await one.getRequestsForAPI("POST", "/who")).toMatchObject([{ request: { body: '{"a": 1}' } }]);
  const miss = await fetch(`${bases[0]}whom`, { method: "POST", body: '{"a": 1}' });
  expect(await miss.text()).toContain("Closest stub: POST /who");
  expect(await one.getUnmatchedRequests()).toMatchObject([{ url: "/whom" }]);
  await one.clearAll();
  expect([await one.getAllMappings(), await one.getAllRequests()]).toEqual([[], []]);
  expect([(await two.getAllMappings()).length, (await two.getAllRequests()).length]).toEqual([3, 1]);
});

test("two services of one run share no stubs, scenarios or requests", async () => {
  const [a, b] = [endpoint("both", "a"), endpoint("both", "b")];
  expect([await status(`${a}/once`), await status(`${b}/once`)]).toEqual([200, 200]);
  await fetch(`${a}/__admin/mappings`, { method: "DELETE" });
  expect([await status(`${a}/kept`), await status(`${b}/kept`)]).toEqual([404, 200]);
  await fetch(`${a}/__admin/reset`, { method: "POST" });
  expect([await status(`${a}/once`), await status(`${b}/once`)]).toEqual([200, 404]);
  expect(await new WireMock(`${b}/`).getAllRequests()).toHaveLength(3);
});

test("a count fails over a call that cannot be checked", async () => {
  const base = endpoint("unread");
  await fetch(`${base}/x`, { method: "POST", body: JSON.stringify(Array(500_001).fill(0)) });
  const count = (pattern) => fetch(`${base}/__admin/requests/count`, { method: "POST", body: JSON.stringify(pattern) });
  expect(await (await count({ url: "/x" })).json()).toMatchObject({ count: 1 });
  expect(await (await count({ bodyPatterns: [{ matchesJsonPath: "$.a" }] })).text()).toContain("cannot be checked");
});

test("an import is whole or nothing, and what is lacking or foreign is refused", async () => {
  const admin = `${endpoint("rest")}/__admin`;
  const post = (path, json = {}) => status(admin + path, { method: "POST", body: JSON.stringify(json) });
  expect(await post("/mappings/import", { mappings: [...mappings, { priorty: 1 }] })).toBe(422);
  expect(await post("/mappings/import", { mappings })).toBe(200);
  expect(await (await fetch(`${admin}/mappings?limit=1`)).json()).toMatchObject({
    mappings: [mappings[0]],
    meta: { total: 2 },
  });
  expect([await post("/shutdown"), await post("/recordings/start"), await post("/nothing")]).toEqual([422, 422, 404]);
  expect(await status(`${admin}/mappings`, { headers: { Origin: "http://other.test" } })).toBe(403);
});
