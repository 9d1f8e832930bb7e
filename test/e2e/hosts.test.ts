// What depends on requests, timers and sockets being real, over both hosts of the objects.
import { once } from "node:events";
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "vitest";
import WebSocket from "ws";
import { getQuote } from "../support/http.ts";
import { folderWith, inRepository, plainServer, serve } from "../support/server.ts";

const receiver = await plainServer((_request, response) => response.end());

// Concurrent tests need their own `expect`. The global one loses track of the test whenever another one ends.
describe.concurrent.each([
  ["Durable Objects", []],
  ["memory", ["--memory"]],
])("over %s", async (_name, flags) => {
  const dir = folderWith({ "note/_get.txt": "first" });
  cpSync(inRepository("responses/quotes"), join(dir, "quotes"), { recursive: true });
  const server = await serve(["--dir", dir, "--allow-upstream", receiver.url, ...flags]);
  const statusOf = async ({ api }) => (await server.send("GET", api)).status;

  /** Sends a request, and hangs up once `hasArrived` says so. */
  async function hangUp(expect, path, body, hasArrived) {
    const controller = new AbortController();
    const sent = fetch(server.base + path, { method: "POST", body, signal: controller.signal });
    await expect.poll(hasArrived).toBe(true);
    controller.abort();
    await expect(sent).rejects.toThrow(/abort/);
  }

  async function watch({ api }) {
    const socket = new WebSocket(`${server.base.replace("http", "ws")}${api}/events`);
    const events = [];
    socket.on("message", (data) => events.push(JSON.parse(data)));
    await once(socket, "open");
    return { socket, events };
  }

  test("a wait ends with its call, though another wait's client hung up", async ({ expect }) => {
    const run = server.run();
    const verification = { service: "quotes", operation: "GetQuote", waitMs: 300_000 };
    await hangUp(expect, `${run.api}/verify`, JSON.stringify(verification), async () => (await statusOf(run)) === 200);
    const waiting = run.verify({ ...verification, times: 2 });
    for (const symbol of ["A", "B"]) await run.soap(getQuote(symbol));
    expect(await waiting).toMatchObject({ ok: true, count: 2 });
  });

  test("a webhook goes, though its caller hung up before the reply", async ({ expect }) => {
    const run = server.run();
    await run.rule({ reply: { network: "hang", webhooks: [{ url: receiver.url, delayMs: 300 }] } });
    await hangUp(
      expect,
      `${run.services}/SOAP/quotes/endpoint`,
      getQuote(),
      async () => (await run.calls()).length === 1,
    );
    const { webhooks } = (await server.must("GET", `${run.api}/webhooks?waitMs=60000`)).json;
    expect(webhooks).toMatchObject([{ state: "delivered" }]);
  });

  test("a run expires, and its feed closes, long after the requests that began them", async ({ expect }) => {
    const run = server.run();
    const { socket } = await watch(run);
    const closed = once(socket, "close");
    await server.must("POST", "/api/runs", { id: run.id, ttlSeconds: 1 }, { Connection: "close" });
    // workerd keeps a Durable Object's connection open for 10 s after it has sent the close.
    await expect.poll(() => socket.readyState).not.toBe(WebSocket.OPEN);
    socket.terminate();
    expect((await closed).map(String)).toEqual(["1000", "The run was deleted."]);
    expect(await statusOf(run)).toBe(404);
  });

  test("a feed goes on, though another's client hung up, and only sends", async ({ expect }) => {
    const run = server.run();
    const [gone, { socket, events }] = [await watch(run), await watch(run)];
    gone.socket.terminate();
    for (const symbol of ["A", "B"]) await run.soap(getQuote(symbol));
    await expect.poll(() => events).toHaveLength(2);
    expect(events.map(({ id }) => id)).toEqual((await run.calls()).map(({ id }) => id));
    socket.send("hello");
    await expect.poll(() => events[2]).toEqual({ error: "This feed only sends." });
    socket.close();
    expect((await once(socket, "close"))[0]).toBeLessThan(1006);
  });

  test("an edit of a service keeps the runs", async ({ expect }) => {
    const run = server.run();
    for (const body of ["one", "two"]) await server.must("POST", `${run.quoteOperation}/responses`, body);
    await run.soap();
    writeFileSync(join(dir, "note/_get.txt"), "second");
    await expect.poll(async () => (await server.run().rest("GET", "note")).text).toBe("second");
    await run.soap();
    expect((await run.calls()).map(({ reply }) => reply.body)).toEqual(["one", "two"]);
  });

  test("the log marks a call that breaks the contract", async ({ expect }) => {
    await server.run().soap(getQuote().replaceAll("symbol", "sybmol"));
    await server.waitFor(/GetQuote breaks the contract: .*sybmol/);
    expect(server.output()).not.toMatch(/error|uncaught/i);
  });
});
