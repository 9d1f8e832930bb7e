import { exports } from "cloudflare:workers";
import { strToU8, zipSync } from "fflate";
import { beforeAll, expect, test } from "vitest";

const send = (path, init) => exports.default.fetch(new Request(`http://mock.test${path}`, init));
const call = (run, path, init) => send(`/runs/${run}/services/REST/stubbed/endpoint${path}`, init);
const text = async (...given) => (await call(...given)).text();
const post = (path, json) => send(path, { method: "POST", body: JSON.stringify(json) });
const stub = (url, response, more) => ({ request: { url }, response, ...more });
const inScenario = (requiredScenarioState, newScenarioState) => ({
  scenarioName: "a.b",
  requiredScenarioState,
  newScenarioState,
});
const transformers = ["response-template"];

const FILES = {
  "mappings/deep/lenient.json": `\uFEFF// a comment\r\n{'request': {"url": "/a//b"}, /* more */ "response": {"status": "201", "statusMessage": "Made",
    "jsonBody": {"b": 1.50, "1": 12345678901234567890}}}}`,
  "mappings/broken.json": "{",
  "mappings/many.json": JSON.stringify({
    mappings: [
      stub("/tie", { body: "older" }),
      stub("/tie", { body: "newer" }),
      stub("/ranked", { body: "folder" }, { priority: 1 }),
      stub("/step", { body: "first" }, inScenario("Started", "next")),
      stub("/step", { body: "second" }, inScenario("next")),
      stub("/bytes", {
        base64Body: "AP8=",
        headers: { "X-Two": ["a", "b"] },
        chunkedDribbleDelay: { numberOfChunks: 2, totalDuration: 2 },
      }),
      stub("/missing", { bodyFileName: "none.txt" }),
      stub("/custom", { body: "plain", transformers: ["mine"] }),
      stub("/typo", {}, { priorty: 1 }),
      stub("/proxy", { proxyBaseUrl: "http://127.0.0.1:1" }),
      stub("/hidden", { body: "here" }, { id: "11111111-1111-1111-1111-111111111111" }),
      { request: { urlPath: "/file" }, response: { bodyFileName: "{{request.query.name}}", transformers } },
      { request: { url: "/guarded", headers: { Key: { equalTo: "k" } } }, name: "The guard" },
    ],
  }),
  "__files/hello.txt": "Hello {{request.method}}",
};

let warnings;
beforeAll(async () => {
  const body = zipSync(
    Object.fromEntries(Object.entries(FILES).map(([path, content]) => [`root/${path}`, strToU8(content)])),
  );
  ({ warnings } = await (await send("/api/services/stubbed", { method: "PUT", body })).json());
});

test("what cannot be done is a warning, and costs only itself", async () => {
  expect(warnings).toEqual([
    expect.stringMatching(/^mappings\/broken.json:1: .*left out/),
    expect.stringMatching(/lenient.json:3: What follows/),
    expect.stringMatching(/answers 500.*none.txt/),
    expect.stringMatching(/custom extension.*"mine"/),
    expect.stringMatching(/left out.*Did you mean "priority"/),
  ]);
  expect((await call("s1", "/missing")).status).toBe(500);
  expect(await text("s1", "/custom")).toBe("plain");
});

test("a reply goes out as it was written, with no type added", async () => {
  const response = await call("s1", "/a//b");
  expect([response.status, response.statusText, response.headers.get("content-type")]).toEqual([201, "Made", null]);
  expect(await response.text()).toBe('{"b":1.50,"1":12345678901234567890}');
  const bytes = await call("s1", "/bytes");
  expect([bytes.headers.get("x-two"), ...new Uint8Array(await bytes.arrayBuffer())]).toEqual(["a, b", 0, 255]);
});

test("priority and then newest hold across the folder and the run", async () => {
  expect(await text("s2", "/tie")).toBe("newer");
  await post("/api/runs/s2/rules", { service: "stubbed", reply: { body: "run" } });
  expect([await text("s2", "/tie"), await text("s2", "/ranked")]).toEqual(["run", "folder"]);
});

test("a scenario's state belongs to the run", async () => {
  expect([await text("s3", "/step"), await text("s3", "/step"), await text("s4", "/step")]).toEqual([
    "first",
    "second",
    "first",
  ]);
});

test.each([
  ["h1", true, 404],
  ["h2", ["11111111-1111-1111-1111-111111111111"], 404],
  ["h3", ["other"], 200],
])("the run %s, which hides %j, gets %i", async (run, hidden, status) => {
  await post(`/api/runs/${run}/queue`, { service: "stubbed", reply: { body: "", set: { "wiremock:hidden": hidden } } });
  await text(run, "/");
  expect((await call(run, "/hidden")).status).toBe(status);
});

test("a templated file name stays inside __files, which a GET also reads", async () => {
  expect(await text("s1", "/file?name=hello.txt")).toBe("Hello GET");
  expect((await call("s1", "/file?name=../mappings/many.json")).status).toBe(500);
  expect(await text("s1", "/hello.txt")).toBe("Hello {{request.method}}");
});

test("a miss names the nearest stub, and a proxy is held to the allow-list", async () => {
  expect(await text("s1", "/guarded")).toContain("Closest stub: The guard");
  expect(await text("s1", "/proxy")).toContain("is not in ALLOWED_UPSTREAMS");
});

test("the service wiremock exists without being listed", async () => {
  await post("/api/runs/s5/rules", {
    service: "wiremock",
    when: { native: { url: "/x" } },
    reply: { native: { response: { body: "x" } } },
  });
  expect(await (await send("/runs/s5/services/REST/wiremock/endpoint/x")).text()).toBe("x");
  expect((await (await send("/api/services")).json()).services.map(({ name }) => name)).not.toContain("wiremock");
});
