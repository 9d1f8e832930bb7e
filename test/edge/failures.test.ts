import { describe, expect, test } from "vitest";
import { range } from "../support/http.ts";
import { freePort, plainServer, serve } from "../support/server.ts";
import { startRig } from "./rig/rig.ts";

/** Answers as Cloudflare does for an origin that it cannot reach, or as the server that the path names. */
const edge = await plainServer(({ url }, response) => {
  const [, status, server = "cloudflare"] = url.split("/");
  response.writeHead(Number(status), { Server: server }).end("a page");
});

describe("an origin that Cloudflare cannot reach", () => {
  test("is our error and no answer of the upstream's, unless another server sent that status", async () => {
    const rig = await startRig({ vars: { ALLOWED_UPSTREAMS: edge.url } });
    const service = await rig.a.upload({ "_default.txt": "", "service.json": { upstream: edge.url } });
    const run = rig.a.run(await rig.open());
    for (const path of ["521", "526", "530", "522/nginx", "503"]) await run.rest("GET", `${service}/${path}`);
    expect((await run.calls()).map(({ reply }) => [reply.status, reply.source, reply.body])).toEqual([
      [502, "error", expect.stringContaining("refused the connection (521)")],
      [502, "error", expect.stringContaining("certificate is not trusted (526)")],
      [502, "error", expect.stringContaining("could not be resolved (530)")],
      [522, "upstream", "a page"],
      [503, "upstream", "a page"],
    ]);
  });

  test("fails a webhook with that cause, after its retries", async () => {
    const rig = await startRig({ vars: { ALLOWED_UPSTREAMS: edge.url } });
    const run = rig.a.run(await rig.open());
    await run.rule({ reply: { webhooks: [{ url: `${edge.url}/522`, retries: 1, retryDelayMs: 1 }] } });
    await run.soap();
    const [webhook] = (await rig.a.must("GET", `${run.api}/webhooks?waitMs=20000`)).json.webhooks;
    expect(webhook).toMatchObject({ state: "failed", attempts: 2, error: expect.stringContaining("timed out (522)") });
    expect(webhook.status).toBeUndefined();
  });
});

test("a stub or an upstream that leads back to the mock ends with a 508", async () => {
  const port = await freePort();
  const origin = `http://127.0.0.1:${port}`;
  const mock = await serve(["--quiet", "--port", String(port), "--allow-upstream", origin]);
  const run = mock.run();
  const self = (service) => `${origin}${run.services}/REST/${service}/endpoint`;
  const response = { proxyBaseUrl: self("wiremock"), removeProxyRequestHeaders: ["X-Mock-Hops"] };
  await run.rest("POST", "wiremock/endpoint/__admin/mappings", { response });
  await mock.upload({ "_default.txt": "", "service.json": { upstream: self("circle") } }, "circle");
  for (const service of ["wiremock", "circle"]) {
    expect(await run.rest("GET", `${service}/endpoint/a`)).toMatchObject({
      status: 508,
      text: expect.stringContaining("back to the mock"),
    });
    expect(await run.calls(`?service=${service}`)).toHaveLength(11);
  }
});

test("full storage is a 507 that is not retried, and loses nothing that was answered", async () => {
  const rig = await startRig();
  const run = rig.a.run(await rig.open());
  for (const body of range(2)) await rig.a.must("POST", `${run.quoteOperation}/responses`, String(body));
  await run.soap();
  await rig.set("all", { isFull: true });
  const full = { status: 507, text: expect.stringContaining("storage is full") };
  const { requests } = await rig.count(async () => expect(await run.soap()).toMatchObject(full));
  expect(requests.filter(({ method }) => method === "call")).toHaveLength(1);
  expect(await rig.a.send("POST", "/api/runs")).toMatchObject(full);
  await rig.set("all", { isFull: false });
  await run.soap();
  expect((await run.calls()).map(({ reply }) => reply.body)).toEqual(["0", "1"]);
});
