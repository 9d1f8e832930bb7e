import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { startMock } from "../../dist/local/index.js";
import { trustingFetch } from "../../src/local/https/trusting-fetch.ts";
import { httpClient } from "../support/http.ts";
import { background, CLI, edgemock, folderWith, plainServer } from "../support/server.ts";

const launch = (args, cwd) => background(process.execPath, [CLI, "wiremock", "--port", "0", ...args], { cwd });
const stub = (url, body, more = {}) => ({ request: { url }, response: { body, ...more } });
/** Waits until the server is up, and keeps what it printed on its way there. */
async function start(args, cwd = folderWith()) {
  const program = launch(args, cwd);
  const lastLine = args.includes("--https-port") ? /^.*https-port: +\d+\n/s : /^.*port: +\d+\n/s;
  const [greeting] = await program.waitFor(lastLine);
  const [, port] = /^port: +(\d+)/m.exec(greeting);
  return { ...program, ...httpClient(`http://127.0.0.1:${port}`), greeting };
}

/** `fetch` may not set Host. */
const statusOf = (server, path, headers) =>
  new Promise((resolve, reject) => {
    request(server.base + path, { headers }, (reply) => resolve(reply.resume().statusCode))
      .on("error", reject)
      .end();
  });

describe("in a folder of stubs", async () => {
  const paths = ["/", "/api/health", "/api/runs", "/services", "/services/SOAP/a", "/runs/1", "/mock/a", "/invoke/a/b"];
  const upstream = await plainServer(({ url }, response) => response.end(`upstream ${url}`));
  const root = folderWith({
    "mappings/a.json": {
      mappings: [...paths, "/runs/1/status"].map((path) => stub(path, `stub ${path}`)),
    },
    "mappings/b.json": stub("/method", "{{request.method}}"),
    "service.yaml": "apiVersion: v1\nkind: Service",
    "other/openapi.json": "{",
  });
  const flags = ["-global-response", "--verbose=true", "--https-port", "0", "--proxy-all", upstream.url];
  const server = await start([...flags, "--jetty-acceptor-threads", "4", "-Xmx1g", "--permitted-system-keys"], root);

  test.each(paths)("the stub for %s wins over edgemock's own routes, also in a run", async (path) => {
    expect((await server.must("GET", path)).text).toBe(`stub ${path}`);
    if (path !== "/mock/a") expect((await server.must("GET", `/runs/t1${path}`)).text).toBe(`stub ${path}`);
  });

  test("it says which flags have no effect, and which stub is still hidden", () => {
    expect(server.greeting.match(/^warning: .*/gm)).toEqual([
      expect.stringMatching(/--verbose is on/),
      expect.stringMatching(/--jetty-acceptor-threads has no effect: it only tunes the JVM or Jetty/),
      expect.stringMatching(/-Xmx1g has no effect/),
      expect.stringMatching(/--permitted-system-keys has no effect/),
      expect.stringMatching(/mappings\/a.json:1: .*itself answers this URL, \/runs\/1\/status/),
    ]);
  });

  test("edgemock's own routes are below /mock, and a run is kept apart", async () => {
    await server.must("POST", "/runs/t2/__admin/mappings", stub("/api/health", "only t2"));
    expect((await server.must("GET", "/runs/t2/api/health")).text).toBe("only t2");
    expect((await server.must("GET", "/api/health")).text).toBe("stub /api/health");
    expect((await server.must("GET", "/mock/api/health")).json.status).toBe("ok");
    expect((await server.must("GET", "/mock/api/runs/t2/calls")).json.calls).toHaveLength(1);
    expect((await server.must("GET", "/mock/")).text).toContain("<title>edgemock</title>");
  });

  test("templates are global, calls are logged, and the rest is proxied", async () => {
    expect((await server.must("PUT", "/method")).text).toBe("PUT");
    await server.waitFor(/PUT wiremock stubs -> 200/);
    expect((await server.must("GET", "/else?a=1")).text).toBe("upstream /else?a=1");
  });

  test("HTTPS has its own port, and a stub can tell the schemes apart", async () => {
    const [, port] = /https-port: +(\d+)/.exec(server.greeting);
    const pem = readFileSync(/to trust: (.*)/.exec(server.greeting)[1], "utf8");
    await server.must("POST", "/__admin/mappings", stub("/scheme", "{{request.scheme}}"));
    expect(await (await trustingFetch(pem)(`https://127.0.0.1:${port}/scheme`, {})).text()).toBe("https");
    expect((await server.must("GET", "/scheme")).text).toBe("http");
  });

  test("on loopback, __admin answers under no other host name", async () => {
    expect(await statusOf(server, "/__admin/mappings", { host: "wiremock:8080" })).toBe(403);
    expect(await statusOf(server, "/__admin/health", { host: "wiremock:8080" })).toBe(200);
  });
});

test("an empty folder is served and left empty, and its first stub is picked up", async () => {
  const root = folderWith();
  const receiver = await plainServer((_request, response) => response.setHeader("Content-Length", 7).end("proxied"));
  const server = await start(["--allow-proxy-targets", "example.test,127.0.0.*"], root);
  expect((await server.must("GET", "/__admin/mappings")).json).toEqual({ mappings: [], meta: { total: 0 } });
  expect((await server.send("GET", "/api/health")).text).toContain("Request was not matched");
  expect(readdirSync(root)).toEqual([]);

  await server.must("POST", "/__admin/mappings", stub("/a", null, { proxyBaseUrl: receiver.url }));
  await server.must(
    "POST",
    "/__admin/mappings",
    stub("/b", null, { proxyBaseUrl: receiver.url.replace("127.0.0.1", "localhost") }),
  );
  expect((await server.must("GET", "/a")).text).toBe("proxied");
  expect((await server.must("HEAD", "/a")).headers.get("content-length")).toBe("7");
  expect((await server.send("GET", "/b")).text).toContain("is not in ALLOWED_UPSTREAMS");

  mkdirSync(join(root, "mappings"));
  for (const body of ["first", "second"]) {
    writeFileSync(join(root, "mappings/c.json"), JSON.stringify(stub("/c", body)));
    await expect.poll(async () => (await server.send("GET", "/c")).text).toBe(body);
  }
});

describe("under another host name", () => {
  const byName = { host: "wiremock:8080" };

  // The command sets this variable when it listens beyond loopback, which only the image's test lets it do.
  test("an open __admin answers other machines, but no page of another site", async () => {
    const dir = folderWith({ "mappings/a.json": stub("/a", "a") });
    await using mock = await startMock({ dir, vars: { LOCAL_ADMIN_ON_ANY_HOST: "true" } });
    const server = { base: mock.url };
    expect(await statusOf(server, "/__admin/mappings", byName)).toBe(200);
    expect(await statusOf(server, "/__admin/mappings", { origin: "http://other.test" })).toBe(403);
    expect(await statusOf(server, "/__admin/mappings", { ...byName, origin: "http://wiremock:8080" })).toBe(403);
    expect(await statusOf(server, "/mock/api/runs", byName)).toBe(403);
  });

  test("a password closes all of __admin but its health", async () => {
    const server = await start(["--admin-api-basic-auth", "ada:se:cret"]);
    const as = (credentials) => ({ ...byName, authorization: `Basic ${btoa(credentials)}` });
    expect(await statusOf(server, "/__admin/mappings", as("ada:wrong"))).toBe(401);
    expect(await statusOf(server, "/__admin/mappings", as("ada:se:cret"))).toBe(200);
    expect(await statusOf(server, "/__admin/health", byName)).toBe(200);
  });
});

test.each([
  [["--enable-browser-proxying"], "--enable-browser-proxying is not supported"],
  [["--https-keystore=a.jks"], /--https-keystore is not supported.*--cert and --key/],
  [["--extensions", "org.wiremock.webhooks.Webhooks,com.example.Mine"], "com.example.Mine cannot run here"],
  [["--prot", "1"], 'no flag --prot. Did you mean "--port"?'],
  [["--disable-http"], "--disable-http needs --https-port"],
  [["--root-dir"], "--root-dir"],
])("%j is refused by name", async (args, message) => {
  const { code, stderr } = await edgemock(["wiremock", ...args]);
  expect(code).toBe(2);
  expect(stderr).toMatch(message);
});
