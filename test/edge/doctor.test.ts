import { spawn } from "node:child_process";
import { once } from "node:events";
import { describe, expect, test } from "vitest";
import { startMock } from "../../dist/local/index.js";
import { answering, openApi, schema, sequence, wsdl } from "../support/contracts.ts";
import { httpClient, sleep } from "../support/http.ts";
import { proxyTo } from "../support/proxy.ts";
import { background, CLI, edgemock, folderWith, plainServer, serve } from "../support/server.ts";

const TOKEN = "admin-secret";
const real = await plainServer((_request, response) => response.end("{}"));
const paths = { "/a": { get: { operationId: "get", ...answering({ type: "integer" }) } } };
const dir = folderWith({
  "bank/bank.wsdl": wsdl('<xs:include schemaLocation="item.xsd"/>'),
  "bank/item.xsd": schema(sequence("Item", '<xs:element name="n" type="xs:int"/>')),
  "bank/service.json": { basicAuth: "ann:pw", validate: "reject", upstream: real.url, paths: ["/ws/bank"] },
  "new shop/api.json": openApi(paths),
  "new shop/service.json": { callout: real.url },
  "old/api.json": { swagger: "2.0", info: { title: "t", version: "1" }, paths },
  "plain/_default.json": "{}",
  "plain/service.json": { upstream: real.url, paths: ["/plain", "/invoke/edgemock"] },
});
const server = await serve(["--dir", dir, "--token", TOKEN, "--allow-upstream", real.url, "--quiet"], {
  env: { INVOKE_UPSTREAM: real.url },
});
const admin = httpClient(server.base, undefined, { Authorization: `Bearer ${TOKEN}` });
const runIds = async (client = admin) => (await client.must("GET", "/api/runs")).json.runs.map(({ id }) => id);

async function doctor(url, flags = ["--token", TOKEN]) {
  const { code, stdout, stderr } = await edgemock(["doctor", "--url", url, "--json", ...flags]);
  const { ok, checks } = JSON.parse(stdout);
  const said = (wanted) =>
    Object.fromEntries(
      checks
        .filter(({ status }) => status === wanted)
        .map(({ check, message, remedy }) => [check, `${message} | ${remedy}`]),
    );
  expect([ok, stderr]).toEqual([code === 0, ""]);
  expect(stdout).not.toContain(TOKEN);
  return { code, checks, failed: said("fail"), warned: said("warn") };
}

const matching = (patterns) =>
  Object.fromEntries(Object.entries(patterns).map(([check, pattern]) => [check, expect.stringMatching(pattern)]));

test("a sound mock passes, with no upstream reached, no shared rule used, and nothing left", async () => {
  const all = admin.run("all");
  await all.rule({ service: "bank", operation: "Echo", times: 1, stage: "after", reply: { status: 500 } });
  await all.rule({ service: "plain", operation: "DEFAULT /", times: 1, reply: { status: 500 } });
  const before = await runIds();
  const { code, checks } = await doctor(`${server.base}/mock/`);
  expect([code, checks.map(({ check }) => check).sort()]).toEqual([
    0,
    [
      ...["health", "old clients", "token", "run", "queue", "wait", "feed", "latency", "services", "cleanup"],
      ...["service bank", "service new shop", "service old", "service plain"],
    ].sort(),
  ]);
  expect(checks.find(({ check }) => check === "service bank").message).toMatch(/2 documents.*addresses lead/);
  expect([real.requests, await runIds(), await admin.run("default").calls()]).toEqual([[], before, []]);
  expect((await all.rules()).map(({ hits }) => hits)).toEqual([0, 0]);
});

test("an open mock with no service passes with warnings, and a service's own warnings are shown", async () => {
  await using mock = await startMock({ dir: folderWith() });
  const { code, stdout } = await edgemock(["doctor"], { env: { EDGEMOCK_URL: mock.url } });
  expect([code, stdout]).toEqual([
    0,
    expect.stringMatching(/^warn +token .*\n +Remedy: .*^ok +queue.*no service.*The mock works/ms),
  ]);
  const { warnings } = await mock.upload("odd", wsdl(sequence("Item", '<xs:element name="n" type="t:Missing"/>')));
  expect((await doctor(mock.url, [])).warned["service odd"]).toContain(warnings[0]);
  expect(await runIds(httpClient(mock.url))).toEqual([]);
});

test("a deployment with no token, and then one that has stopped", async () => {
  // The Worker takes a blank token for none, and it keeps the local runtime from setting OPEN_ACCESS.
  await using mock = await startMock({ dir: folderWith(), token: " " });
  expect((await doctor(mock.url)).failed).toEqual(matching({ token: /has no token.*secret put ADMIN_TOKEN/ }));
  await mock.close();
  expect((await doctor(mock.url)).failed).toEqual(matching({ health: /ECONNREFUSED.*Start the mock/ }));
});

test("a token that is missing, wrong or a run's", async () => {
  const { id, token } = (await admin.must("POST", "/api/runs")).json;
  for (const [flags, pattern] of [
    [[], /none was given.*--token/],
    [["--token", "other"], /is wrong.*ADMIN_TOKEN/],
    [["--token", token], /for the run.*ADMIN_TOKEN/],
  ])
    expect(await doctor(server.base, flags)).toMatchObject({ code: 1, failed: matching({ token: pattern }) });
  await admin.must("DELETE", `/api/runs/${id}`);
});

test.each(["/plain", "/invoke", "/api"])("a URL that ends in %s is no call to a service", async (path) => {
  expect((await doctor(server.base + path)).failed).toEqual(matching({ health: /not the root.*--url http/ }));
  expect([real.requests, await admin.run("default").calls()]).toEqual([[], []]);
});

test("https to a port without TLS", async () => {
  expect((await doctor(server.base.replace("http", "https"))).failed).toEqual(matching({ health: /Use http:/ }));
});

test.each([
  [["--url", "mock.example"], /http or https URL/],
  [["--url", `${server.base}/runs/a/services/REST/plain`], /Give its root: http:\S+\d\n/],
  [["--url", server.base.replace("//", "//a:b@")], /as --token/],
  [["--url", server.base, "--token", "a\nb"], /line break/],
  [["--url", server.base, "--timeout", "soon"], /from 1 to 3600/],
])("bad command line %#", async (flags, pattern) => {
  expect(await edgemock(["doctor", ...flags])).toMatchObject({ code: 2, stderr: expect.stringMatching(pattern) });
});

const page =
  (status, body, headers = {}) =>
  () => ({ status, body, headers: { "Content-Type": "text/html", ...headers } });
const never = () => new Promise(() => {});
/** Breaks the requests whose "METHOD path body" matches. */
const at = (pattern, answer) => ({
  http: (request, pass) =>
    pattern.test(`${request.method} ${request.path} ${request.body}`) ? answer(request, pass) : pass(),
});
const replacing = (pattern, text) => async (_request, pass) => {
  const reply = await pass();
  return { ...reply, body: reply.body.replace(pattern, text) };
};
const cached = () => {
  let first;
  return (_request, pass) => (first ??= pass());
};
/** Passes the handshake of a WebSocket, and gives what follows it to `onFrames`. */
const frames = (onFrames) => ({
  upgrade: (socket, pass) =>
    pass((chunk) => (String(chunk).startsWith("HTTP/") ? socket.write(chunk) : onFrames(socket, chunk))),
});

describe("behind a proxy", () => {
  test.concurrent.for([
    ["Browser Integrity Check", at(/./, page(403, "error code: 1010")), { health: /1010.*Integrity Check off/ }],
    [
      "a CPU limit",
      at(/GET \/api\/services\/bank/, page(503, '<span class="cf-error-code">1102</span>')),
      { "service bank": /CPU.*Paid plan/ },
    ],
    [
      "a redirect to Access",
      at(/./, page(302, "", { Location: `${real.url}/cdn-cgi/access/login/mock` })),
      { health: /Access.*Bypass/ },
    ],
    [
      "the login page of Access",
      at(/./, page(200, "<title>Sign in ・ Cloudflare Access</title>")),
      { health: /Access.*Bypass/ },
    ],
    ["a challenge", at(/./, page(403, "", { "cf-mitigated": "challenge" })), { health: /challenge.*Bot Fight/ }],
    ["a redirect", at(/./, page(301, "", { Location: real.url })), { health: /redirects to http.*--url/ }],
    ["another site", at(/./, page(200, "<title>Shop</title>")), { health: /not an edgemock.*"Shop".*Check --url/ }],
    [
      "a dropped Authorization",
      at(/./, ({ headers: { authorization, ...headers } }, pass) => pass({ headers })),
      { token: /did not reach.*Authorization/ },
    ],
    ["a route for /api alone", at(/^POST \/runs/, page(404, "")), { run: /answered 404.*every path/ }],
    [
      "a lost answer to opening the run",
      at(/^POST \/api\/runs /, (_request, pass) => pass().then(page(502, ""))),
      { run: /answered 502/ },
    ],
    ["a cache of replies", at(/invoke\/.*queued/, cached()), { queue: /only 1 of 20.*cache/ }],
    [
      "a repeated call",
      at(/invoke\/.*queued-7"/, (_request, pass) => pass().then(() => pass())),
      { queue: /only 19 of 20.*retry/ },
    ],
    [
      "a journal that differs",
      at(/\/calls/, replacing(/queued-7\b/g, "other")),
      { queue: /of 20 calls are not in the journal/ },
    ],
    ["a short read timeout", at(/verify/, page(504, "")), { wait: /proxy ended.*read timeout/ }],
    [
      "a wait that does not wait",
      at(/verify/, ({ body }, pass) => pass({ body: body.replace(/"waitMs":\d+/, '"waitMs":0') })),
      { wait: /ended before|missed/ },
    ],
    ["a wait that misses", at(/verify/, replacing('"ok":true', '"ok":false')), { wait: /missed its call/ }],
    [
      "no WebSockets",
      { upgrade: null, ...at(/events/, ({ headers: { upgrade, connection, ...headers } }, pass) => pass({ headers })) },
      { feed: /426.*Upgrade header/ },
    ],
    ["a cut WebSocket", { upgrade: (socket) => socket.destroy() }, { feed: /did not open.*Let WebSockets through/ }],
    ["a WebSocket that closes", frames((socket) => socket.destroy()), { feed: /0 of 3 calls before it closed/ }],
    ["a silent WebSocket", frames(() => {}), { feed: /0 of 3 calls in 5 s/ }],
    [
      "a WebSocket that repeats",
      frames((socket, chunk) => socket.write(Buffer.concat([chunk, chunk]))),
      { feed: /twice/ },
    ],
    ["a blocked import", at(/item\.xsd/, page(403, "Blocked")), { "service bank": /item\.xsd answered 403/ }],
    ["a page for a WSDL", at(/bank\/wsdl /, page(200, "<html/>")), { "service bank": /wsdl answered 200/ }],
    [
      "a WSDL's foreign address",
      at(/bank\/wsdl /, replacing(/"[^"]*\/endpoint"/, `"${real.url}"`)),
      { "service bank": /sends clients to.*Host/ },
    ],
    [
      "a WSDL's foreign import",
      at(/bank\/wsdl /, replacing(/"[^"]*item\.xsd"/, `"${real.url}"`)),
      { "service bank": /sends clients to/ },
    ],
    [
      "an OpenAPI document's foreign server",
      at(/shop\/openapi/, replacing("http:", "https:")),
      { "service new shop": /sends clients to https/ },
    ],
  ])("%s fails that check alone, with its remedy", async ([, faults, failures]) => {
    using proxy = await proxyTo(server.base, faults);
    const { code, failed } = await doctor(proxy.url);
    expect([code, failed]).toEqual([1, matching(failures)]);
    const left = (await runIds()).filter((id) => proxy.requests.some(({ body }) => body.includes(id)));
    expect([left, real.requests]).toEqual([[], []]);
  });

  test("old clients that are refused, another version and slow calls are warnings", async () => {
    using proxy = await proxyTo(server.base, {
      http(request, pass) {
        if (request.headers["user-agent"].startsWith("Java")) return page(403, "error code: 1010")();
        if (request.body.includes("timed")) return sleep(550).then(() => pass());
        return request.path === "/api/health" ? replacing(/\d+\.\d+/, "99.0")(request, pass) : pass();
      },
    });
    expect(await doctor(proxy.url)).toMatchObject({
      code: 0,
      warned: matching({ health: /edgemock 99\.0/, "old clients": /Java.*1010/, latency: /A call takes/ }),
    });
  });

  test("a run that cannot be deleted is named, and soon expires", async () => {
    using proxy = await proxyTo(server.base, at(/^DELETE/, page(405, "")));
    const { failed } = await doctor(proxy.url);
    expect(failed).toEqual(matching({ cleanup: /^doctor-\w+ may still exist.*405/ }));
    const api = `/api/runs/${failed.cleanup.split(" ")[0]}`;
    expect((await admin.must("GET", api)).json.ttlSeconds).toBe(120);
    await admin.must("DELETE", api);
  });

  test("a server that stops answering is given up on", async () => {
    using proxy = await proxyTo(server.base, at(/\/api\/runs/, never));
    expect((await doctor(proxy.url, ["--token", TOKEN, "--timeout", "3"])).failed).toEqual(
      matching({ run: /time for this ran out/, cleanup: /may still exist/ }),
    );
  });

  test.each(["SIGINT", "SIGTERM"])(
    "%s deletes the run, after the calls in flight that would open it again",
    async (signal) => {
      await using mock = await startMock({
        dir: folderWith(),
        allowUpstream: [real.url],
        vars: { INVOKE_UPSTREAM: real.url },
      });
      const held = [];
      const calling = Promise.withResolvers();
      const late = (_request, pass) => {
        calling.resolve();
        held.push(sleep(500).then(() => pass()));
        return held.at(-1);
      };
      using proxy = await proxyTo(mock.url, at(/invoke\/.*queued/, late));
      const program = background(process.execPath, [CLI, "doctor", "--url", proxy.url]);
      await calling.promise;
      await program.kill(signal);
      await Promise.all(held);
      expect([await program.closed, program.output()]).toEqual([
        [1, null],
        expect.stringMatching(/interrupted.*Deleted doctor-/s),
      ]);
      expect([await runIds(httpClient(mock.url)), real.requests]).toEqual([[], []]);
    },
  );
});

test("an interrupt waits for the feed's handshake, which would also open the run again", async () => {
  const before = await runIds();
  const [asked, answered] = [Promise.withResolvers(), Promise.withResolvers()];
  using proxy = await proxyTo(server.base, {
    async upgrade(socket, pass) {
      asked.resolve();
      await sleep(500);
      pass((chunk) => answered.resolve(socket.write(chunk)));
    },
  });
  const program = background(process.execPath, [CLI, "doctor", "--url", proxy.url, "--token", TOKEN]);
  await asked.promise;
  await Promise.all([program.kill(), answered.promise]);
  expect(await runIds()).toEqual(before);
});

test("the run is deleted when the output's reader goes away", async () => {
  const before = await runIds();
  const child = spawn(process.execPath, [CLI, "doctor", "--url", server.base, "--token", TOKEN]);
  child.stdout.on("data", (chunk) => String(chunk).includes("Opened") && child.stdout.destroy());
  expect([await once(child, "exit"), await runIds()]).toEqual([[1, null], before]);
});
