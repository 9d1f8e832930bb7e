import { strToU8, zipSync } from "fflate";
import { beforeAll, expect, test } from "vitest";
import { fetchWorker, mock } from "../support/worker.ts";

const send = (path, init) => fetchWorker(`http://mock.test${path}`, init);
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
      {
        request: {
          urlPath: "/locked",
          headers: { "X-Api-Key": { equalTo: "hunter-one", caseInsensitve: true } },
          queryParameters: { access_token: { or: [{ equalTo: "hunter-two" }, { equalTo: "hunter-2" }] } },
          cookies: { id: { equalTo: "hunter-three" } },
          basicAuth: { username: "ada", password: "hunter-four" },
        },
      },
    ],
  }),
  "__files/hello.txt": "Hello {{request.method}}",
};

let warnings;
beforeAll(async () => {
  const body = zipSync(
    Object.fromEntries(Object.entries(FILES).map(([path, content]) => [`root/${path}`, strToU8(content)])),
  );
  warnings = (await mock.must("PUT", "/api/services/stubbed", body)).json.warnings;
});

test("what cannot be done is a warning, and costs only itself", async () => {
  expect(warnings).toEqual([
    expect.stringMatching(/^mappings\/broken.json:1: .*left out/),
    expect.stringMatching(/lenient.json:3: What follows/),
    expect.stringMatching(/answers 500.*none.txt/),
    expect.stringMatching(/custom extension.*"mine"/),
    expect.stringMatching(/left out.*Did you mean "priority"/),
    expect.stringMatching(/"caseInsensitve" has no effect/),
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

test("a run that removes a stub of the folder does so for itself, until it resets", async () => {
  await call("h1", "/__admin/mappings/11111111-1111-1111-1111-111111111111", { method: "DELETE" });
  expect([(await call("h1", "/hidden")).status, await text("h2", "/hidden")]).toEqual([404, "here"]);
  expect(await text("h1", "/hidden")).not.toContain("Closest stub: ANY /hidden");
  await call("h1", "/__admin/reset", { method: "POST" });
  expect(await text("h1", "/hidden")).toBe("here");
});

test("a miss shows no credential that a stub asks for, to the caller or in the journal", async () => {
  const shown = await text("s6", "/locked");
  expect(shown).toContain("header X-Api-Key");
  const journal = await (await send("/api/runs/s6/calls")).text();
  expect(journal).toContain("header X-Api-Key");
  for (const secret of ["hunter-one", "hunter-two", "hunter-three", btoa("ada:hunter-four")])
    expect(shown + journal).not.toContain(secret);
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

test("a call that no stub matches keeps its run from being clean", async () => {
  const report = async () => (await mock.must("GET", "/api/runs/s7/clean")).json;
  await text("s7", "/tie");
  expect((await report()).ok).toBe(true);
  await text("s7", "/nowhere");
  expect(await report()).toMatchObject({ unmatchedCalls: 1, message: expect.stringMatching(/nowhere.*No stub/) });
});

test("exported rules tell methods apart", async () => {
  await call("s8", "/__admin/mappings", {
    method: "POST",
    body: JSON.stringify({ request: { method: "PUT" }, response: { body: "put" } }),
  });
  const answers = async (run) => [await text(run, "/tie", { method: "PUT" }), await text(run, "/tie")];
  await answers("s8");
  await mock.must("POST", "/api/runs/s9/rules", (await mock.must("GET", "/api/runs/s8/calls?format=rules")).json);
  expect([await text("s9", "/tie"), ...(await answers("s9"))]).toEqual(["newer", "put", "newer"]);
});

test("a root is served at /, and told which of its stubs edgemock's own routes hide", async () => {
  expect((await mock.send("GET", "/__admin/mappings")).text).toContain("/services/REST/wiremock/endpoint");
  const mappings = ["/api/health", "/api/users", "/mock/a"].map((url) => stub(url, { body: url }));
  const { json } = await mock.tryUpload({ "mappings/a.json": { mappings }, "service.yaml": "paths: [/]" });
  expect(json.warnings).toEqual([expect.stringContaining("edgemock itself answers this URL")]);
  for (const path of ["/api/users", "/mock/a"])
    for (const prefix of ["", "/runs/s10", "/mock/runs/s10"])
      expect((await mock.send("GET", prefix + path)).text).toBe(path);
  await mock.must("DELETE", `/api/services/${json.name}`);
});

test.each([
  ["a.css", "text/css; charset=utf-8"],
  ["a.JS", "text/javascript; charset=utf-8"],
  ["a.woff2", "font/woff2"],
  ["a.xml", "application/xml"],
  ["a.yml", "application/yaml"],
  ["a.constructor", "application/octet-stream"],
])("%s in __files is sent as %s", async (name, type) => {
  const service = await mock.upload({
    "mappings/a.json": { request: { url: "/" }, response: {} },
    [`__files/${name}`]: "a",
  });
  expect((await mock.run().rest("GET", `${service}/endpoint/${name}`)).headers.get("content-type")).toBe(type);
});
