import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { expect, test } from "vitest";
import { basic, envelope, httpClient } from "../support/http.ts";
import { inRepository, plainServer, serve } from "../support/server.ts";

const TOKEN = "admin-secret";
const elsewhere = await plainServer((_request, response) => response.end("not allowed"));
const real = await plainServer(({ url, body }, response) => {
  if (url.includes("slow")) return;
  if (url.includes("away")) response.writeHead(302, { Location: elsewhere.url }).end();
  else if (url.includes("moved")) response.writeHead(307, { Location: "/here" }).end();
  else if (url.includes("describes"))
    response.end(JSON.stringify({ status: 202, data: { echoed: JSON.parse(body).data.n } }));
  else if (url.includes("invoke")) response.writeHead(200, { "Content-Type": "application/json" }).end('{"sum":"7"}');
  else response.writeHead(418, { "Content-Encoding": "gzip", "X-Real": "yes" }).end(gzipSync(`real ${url} ${body}`));
});
const server = await serve(["--allow-upstream", real.url, "--token", TOKEN], { env: { INVOKE_UPSTREAM: real.url } });
const admin = httpClient(server.base, undefined, { Authorization: `Bearer ${TOKEN}` });

async function forwarding(settings) {
  const service = await admin.upload({ "_default.json": "{}", "service.json": settings });
  const { id, token } = (await admin.must("POST", "/api/runs")).json;
  return {
    service,
    token,
    control: admin.run(id),
    call: (path = "", body = "sent", headers = {}) => server.run(id).rest("POST", service + path, body, headers),
  };
}

test("an unmatched call is passed on and journaled, and a matched one is not", async () => {
  const { service, call, control } = await forwarding({ upstream: `${real.url}/v1?key=1` });
  await control.rule({ service, operation: "DEFAULT /", when: { query: "mocked" }, reply: { body: "mocked" } });
  const reply = await call("/a%2Fb?q=1", "sent", { Authorization: "Bearer theirs" });
  expect([reply.status, reply.headers.get("x-real"), reply.text]).toEqual([
    418,
    "yes",
    "real /v1/a%2Fb?key=1&q=1 sent",
  ]);
  expect(real.requests.at(-1).headers.authorization).toBe("Bearer theirs");
  expect((await call("?mocked=1")).text).toBe("mocked");
  expect(await control.calls()).toMatchObject([
    { reply: { source: "upstream", status: 418, body: reply.text } },
    { reply: { source: "rule" } },
  ]);
});

test.each(["upstream", "callout"])("our tokens never reach an %s", async (kind) => {
  const { call, token } = await forwarding({ [kind]: real.url });
  const before = real.requests.length;
  for (const headers of [basic("ann", TOKEN), { Authorization: `Bearer ${token}` }, { "X-Key": TOKEN }])
    await call("", "sent", headers);
  await call(`/${TOKEN}?t=${token}`, `{"a":"${TOKEN}"}`, { Cookie: `a=1; b=${token}` });
  expect(real.requests).toHaveLength(before + 4);
  expect(JSON.stringify(real.requests.slice(before))).not.toMatch(/admin-secret|em~|Basic /);
});

test.each([
  [{ upstream: elsewhere.url }, 502, /not in ALLOWED_UPSTREAMS/],
  [{ callout: elsewhere.url }, 502, /not in ALLOWED_UPSTREAMS/],
  [{ upstream: `${real.url}/away` }, 502, /not in ALLOWED_UPSTREAMS/],
  [{ upstream: `${real.url}/moved` }, 418, /real \/here sent/],
  [{ upstream: { url: `${real.url}/slow`, timeoutMs: 50 } }, 504, /within 50 ms/],
  [{ callout: { binding: "NONE" } }, 502, /no service binding/],
  [{ callout: real.url }, 418, /"operation":"DEFAULT \/".*"body":"sent"/],
])("case %# of forwarding answers and journals %j", async (settings, status, text) => {
  const { call, control } = await forwarding(settings);
  expect(await call()).toMatchObject({ status, text: expect.stringMatching(text) });
  expect([(await control.calls())[0].reply.status, elsewhere.requests]).toEqual([status, []]);
});

// Local workerd has no cache in front of fetch. These two headers are how it shows that a fetch asked to bypass one.
test.each([
  ["upstream", "GET"],
  ["callout", "POST"],
])("a fetch of the %s bypasses the cache, also after a redirect", async (kind, method) => {
  const { service, control } = await forwarding({ [kind]: `${real.url}/moved` });
  const before = real.requests.length;
  await server.run(control.id).rest("GET", service);
  const headers = { "cache-control": "no-cache", pragma: "no-cache" };
  expect(real.requests.slice(before)).toMatchObject([
    { method, url: "/moved", headers },
    { method, url: "/here", headers },
  ]);
});

test("an upstream gets the caller's own Cache-Control", async () => {
  const { call } = await forwarding({ upstream: real.url });
  await call("", "sent", { "Cache-Control": "max-age=5" });
  expect(real.requests.at(-1).headers["cache-control"]).toBe("max-age=5");
});

test("a callout may describe its reply as a rule does", async () => {
  const { call } = await forwarding({ callout: `${real.url}/describes` });
  expect(await call("", { n: 5 })).toMatchObject({ status: 202, json: { echoed: 5 } });
});

test("a callout reaches a service binding", async ({ onTestFinished }) => {
  const object = (className) => ({ className, useSQLite: true });
  const module = (type, file) => ({ type, path: inRepository(`dist/worker/${file}`) });
  const edgemock = {
    name: "edgemock",
    compatibilityDate: "2026-04-01",
    modulesRoot: inRepository("dist/worker"),
    modules: [
      module("ESModule", "index.js"),
      module("CompiledWasm", "libxml2.wasm"),
      module("CompiledWasm", "callbacks.wasm"),
      { ...module("Data", "edgemock-shipped"), contents: readFileSync(inRepository(".edgemock/shipped.bin")) },
    ],
    durableObjects: {
      OPERATIONS: object("OperationObject"),
      RUNS: object("RunObject"),
      CATALOG: object("CatalogObject"),
    },
    bindings: { OPEN_ACCESS: "true" },
    serviceBindings: { LOGIC: "logic" },
  };
  const script =
    "export default { fetch: async (request) => Response.json({ fault: { message: (await request.json()).operation } }) }";
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({ cf: false, workers: [edgemock, { name: "logic", modules: true, script }] }),
  );
  onTestFinished(() => miniflare.dispose());
  const client = httpClient((await miniflare.ready).origin);
  const service = await client.upload({ "Ping.xml": "<a/>", "service.yaml": "callout: {binding: LOGIC}" });
  expect((await client.run().soap(envelope("<Ping/>"), {}, service)).text).toContain("<faultstring>Ping<");
});

test("/invoke passes on what no advice answers, and an after advice changes that reply", async () => {
  const headers = basic("ann", TOKEN);
  await server.must(
    "POST",
    "/rest/org/wmaop/define/fixedResponse/a?serviceName=pub.math:add&interceptPoint=after&condition=sum==7",
    { checked: true },
    headers,
  );
  expect((await server.must("POST", "/invoke/pub.math/add", { a: 3 }, headers)).json).toEqual({
    sum: "7",
    checked: true,
  });
  expect(real.requests.at(-1)).toMatchObject({ url: "/invoke/pub.math/add", body: '{"a":3}' });
});
