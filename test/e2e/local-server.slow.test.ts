import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import WebSocket from "ws";
import { startMock } from "../../dist/local/index.js";
import { ownKeyPair, readKeyPair } from "../../src/local/https/certificate.ts";
import { selfSigned } from "../../src/local/https/self-signed.ts";
import { trustingFetch } from "../../src/local/https/trusting-fetch.ts";
import { getQuote, httpClient, range } from "../support/http.ts";
import { background, CLI, edgemock, folderWith, inRepository, serve } from "../support/server.ts";

const password = { type: "string", enum: ["right"] };
const content = { "application/json": { schema: { type: "object", properties: { password } } } };
const dir = folderWith({
  "note/_get.txt": "first",
  "login/openapi.json": {
    openapi: "3.0.3",
    info: { title: "Login", version: "1" },
    servers: [{ url: "https://example.com/auth/v2/" }],
    paths: { "/login": { post: { requestBody: { content }, responses: { 204: { description: "" } } } } },
  },
});
cpSync(inRepository("responses/quotes"), join(dir, "quotes"), { recursive: true });
const wsdl = readFileSync(inRepository("responses/quotes/quotes.wsdl"), "utf8");
cpSync(inRepository("responses/quotes/quotes.xsd"), join(dir, "legacy/quotes.xsd"));
writeFileSync(
  join(dir, "legacy/a.wsdl"),
  wsdl.replace(/ location="[^"]*"/, ' location="http://HOST:PORT/a b/Q.svc?x"'),
);

describe("serve", async () => {
  const server = await serve(["--dir", dir]);
  const cli = (...args) => edgemock([...args, "--url", server.base]);
  const note = async () => (await server.send("GET", "/services/REST/note/endpoint")).text;

  test("an edit cuts neither a delayed call nor a wait", async () => {
    const run = server.run();
    await run.rule({ times: 1, reply: { body: "late", delayMs: 1500 } });
    const delayed = run.soap();
    const waiting = run.verify({ when: { xpath: "//symbol", equals: "AFTER" }, waitMs: 100_000 });
    await server.waitFor(/GetQuote -> 200 rule/);
    writeFileSync(join(dir, "note/_get.txt"), "second");
    writeFileSync(join(dir, "quotes/README.md"), "A new version.");
    await expect.poll(note).toBe("second");
    await run.soap(getQuote("AFTER"));
    expect((await delayed).text).toBe("late");
    expect(await waiting).toMatchObject({ ok: true, count: 1 });
  });

  test("warns of an upload that hides a service, until remove undoes it", async () => {
    const before = await note();
    await cli("push", "--dir", folderWith({ "note/_get.txt": "pushed" }));
    await server.waitFor(/An upload hides the folder's service "note".*edgemock remove note/);
    expect(await note()).toBe("pushed");
    expect((await cli("remove", "note", "quotes")).stderr).toContain('"quotes" was not pushed');
    expect((await cli("remove", "note")).stdout).toContain("is served again");
    expect(await note()).toBe(before);
  });

  test("the log marks a call that breaks the contract, masked, and says what it skips", async () => {
    await server.send("POST", "/services/REST/login/endpoint/login", { password: "Qz7abcdef" });
    const [line] = await server.waitFor(/POST login .* breaks the contract: .*\n/);
    expect(line).toContain("password");
    expect(line).not.toContain("Qz7abcdef");
    await server.run().soap(getQuote() + " ".repeat(300_000));
    await server.waitFor(/did not check 1 call against/);
  });

  test.each([
    ["/auth/v2/login", 'paths: ["/auth/v2"]'],
    ["/runs/r/a%20b/Q.svc", 'paths: ["/a b/Q.svc"]'],
  ])("a 404 at %s names the setting", async (path, remedy) => {
    const { status, json } = await server.send("POST", path, "");
    expect([status, json.detail]).toEqual([404, expect.stringContaining(remedy)]);
    expect((await server.send("POST", "/auth/v22", "")).text).not.toContain("paths");
  });

  test("an error names the flag", async () => {
    expect((await cli("calls", "--run", "no id")).stderr).toMatch(/^error: --run: /);
  });
});

test("serve warns that ADMIN_TOKEN does not close its control, and names the flag", async () => {
  const program = background(process.execPath, [CLI, "serve", "--port", "0", "--memory"], {
    env: { ADMIN_TOKEN: "x" },
  });
  expect((await program.waitFor(/warning: .*\n/))[0]).toMatch(/ADMIN_TOKEN.*control is open.*--token/);
});

describe("HTTPS", () => {
  test("startMock serves it with headers as they were sent, and with https addresses", async () => {
    await using mock = await startMock({ dir, https: true });
    const run = await mock.run();
    expect(run.url).toMatch(/^https:/);
    const send = trustingFetch(mock.certificate.pem);
    expect(await (await send(`${run.url}/services/SOAP/quotes/wsdl`, {})).text()).toContain(`location="${run.url}/`);
    await send(`${run.url}/services/REST/note/endpoint`, { headers: { "Accept-Encoding": "identity" } });
    const [{ headers, url }] = await run.calls();
    expect([headers["accept-encoding"], url]).toEqual(["identity", `${run.url}/services/REST/note/endpoint`]);
    await expect(fetch(mock.url)).rejects.toMatchObject({ cause: { code: expect.stringContaining("SELF_SIGNED") } });
  });

  test("large bodies, a cut connection and the feed pass through it, and closing frees the port", async () => {
    const mock = await startMock({ dir, https: true });
    const { pem: ca } = mock.certificate;
    const client = httpClient(mock.url, async (request) => trustingFetch(ca)(request.url, request));
    const run = client.run();
    const socket = new WebSocket(`${mock.url.replace("https", "wss")}${run.api}/events`, { ca });
    await once(socket, "open");
    const event = once(socket, "message");
    await run.rule({ replies: [{ template: true, body: "{{ call.body }}" }, { network: "cut" }] });
    const large = getQuote() + " ".repeat(5_000_000);
    expect((await run.soap(large)).text.length).toBeGreaterThan(5_000_000);
    await expect(run.soap()).rejects.toThrow(/aborted/);
    expect(JSON.parse((await event)[0])).toMatchObject({ operation: "GetQuote" });
    await Promise.all([once(socket, "close"), mock.close()]);
    await expect(run.soap()).rejects.toThrow(/ECONNREFUSED|ECONNRESET|hang up/);
  });

  test("doctor says how to trust a self-signed certificate", async () => {
    await using mock = await startMock({ dir, https: true });
    expect((await edgemock(["doctor", "--url", mock.url])).stdout).toMatch(/is self-signed. Set NODE_EXTRA_CA_CERTS/);
  });

  test("a certificate is kept, and renewed when it has expired or lacks the host", async () => {
    const old = await selfSigned(["localhost", "127.0.0.1", "::1"], Date.UTC(2001, 0));
    const state = folderWith({ "https/cert.pem": old.cert, "https/key.pem": old.key });
    const { cert } = await ownKeyPair(state, "127.0.0.1");
    expect(cert).not.toBe(old.cert);
    expect((await ownKeyPair(state, "::1")).cert).toBe(cert);
    expect(new X509Certificate((await ownKeyPair(state, "mock.test")).cert).checkHost("mock.test")).toBe("mock.test");
  });

  test("given files are served, and wrong ones are named", async () => {
    const [own, other] = await Promise.all(range(2).map(() => selfSigned(["127.0.0.1"])));
    const folder = folderWith({ cert: `\uFEFF${own.cert.replaceAll("\n", "\r\n")}`, key: own.key, other: other.key });
    const [cert, key] = [join(folder, "cert"), join(folder, "key")];
    expect(() => readKeyPair({ cert, key: join(folder, "other") })).toThrow(/other is not the key/);
    expect(() => readKeyPair({ cert: key, key })).toThrow(/holds no certificate/);
    const flags = ["--port", "0", "--memory", "--https", "--cert", cert, "--key", key, "--token", "t"];
    const [, url] = await background(process.execPath, [CLI, "serve", ...flags]).waitFor(/ready at (https\S+)\n/);
    const env = { NODE_EXTRA_CA_CERTS: join(folderWith({ ca: own.cert }), "ca") };
    expect((await edgemock(["calls", "--url", url], { env })).stderr).toContain("Pass the mock's token as --token");
  });
});
