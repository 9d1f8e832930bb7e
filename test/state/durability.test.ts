import { abortAllDurableObjects, runDurableObjectAlarm, runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { describe, expect, test, vi } from "vitest";
import { runStub } from "../../src/state/run/run-object.ts";
import { getQuote, range } from "../support/http.ts";
import { evict, isDurable, mock, mockWith, objectsEnv, operationObject } from "../support/worker.ts";

const queue = async (run, bodies) => {
  for (const body of bodies) await mock.must("POST", `${run.quoteOperation}/responses`, body);
};

/** What a run's object and its GetQuote object hold: their tables and alarms, or in memory the objects themselves. */
async function storageOf(id) {
  const operation = JSON.stringify([id, "quotes", "GetQuote"]);
  if (!isDurable) return [objectsEnv.RUNS.hosts.get(id), objectsEnv.OPERATIONS.hosts.get(operation)].filter(Boolean);
  const inObject = async (_object, { storage }) => [
    ...storage.sql.exec("SELECT name FROM sqlite_master WHERE name NOT LIKE '\\_%' ESCAPE '\\'").toArray(),
    ...[(await storage.getAlarm()) ?? []].flat(),
  ];
  const stubs = [env.RUNS.getByName(id), operationObject(id)];
  return (await Promise.all(stubs.map((stub) => runInDurableObject(stub, inObject)))).flat();
}

test("the queue, rules, counts and journal survive eviction", async () => {
  const run = mock.run();
  await queue(run, ["one", "two"]);
  await run.rule({ replies: [{ body: "a" }, { body: "b" }] });
  const seen = [];
  for (const _ of range(4)) {
    seen.push((await run.soap()).text);
    await evict();
  }
  expect(seen).toEqual(["one", "two", "a", "b"]);
  expect((await run.calls()).map(({ reply }) => reply.body)).toEqual(seen);
});

test("a run is picked by its prefix, then its header, then baggage", async () => {
  const [a, b, c] = [mock.run(), mock.run(), mock.run()];
  const baggage = `other=1, mock-run = ${c.id};x=y`;
  await a.soap(getQuote("A"), { "X-Mock-Run": b.id, baggage });
  await mock.must("POST", "/services/SOAP/quotes/endpoint", getQuote("B"), { "X-Mock-Run": b.id, baggage });
  await mock.must("POST", "/mock/services/SOAP/quotes/endpoint", getQuote("C"), { baggage });
  expect(
    await Promise.all([a, b, c].map(async (run) => (await run.calls()).map(({ data }) => data.symbol).join())),
  ).toEqual(["A", "B", "C"]);
  expect(
    (await mock.send("POST", "/services/SOAP/quotes/endpoint", getQuote(), { "X-Mock-Run": "no way" })).status,
  ).toBe(400);
});

describe("storage", () => {
  test("activity puts expiry off", async () => {
    const run = mock.run();
    await mock.must("POST", "/api/runs", { id: run.id, ttlSeconds: 3600 });
    const expiry = async () => (await mock.must("GET", run.api)).json.expiresAt;
    const first = await expiry();
    await expect.poll(async () => (await run.soap().then(expiry)) > first).toBe(true);
    await runStub(objectsEnv, run.id).alarm();
    expect((await expiry()) > first).toBe(true);
  });

  test("an expired run leaves none", async () => {
    const run = mock.run();
    await run.soap();
    expect(await storageOf(run.id)).not.toEqual([]);
    await mock.must("POST", "/api/runs", { id: run.id, ttlSeconds: 1 });
    await expect.poll(async () => (await mock.send("GET", run.api)).status).toBe(404);
    expect(await storageOf(run.id)).toEqual([]);
    expect((await mock.must("GET", "/api/runs")).text).not.toContain(run.id);
  });

  test("a deleted run leaves none, and its id starts afresh", async () => {
    const run = mock.run();
    await queue(run, ["old", "old"]);
    await run.soap();
    await mock.must("DELETE", run.api);
    expect(await storageOf(run.id)).toEqual([]);
    expect((await run.soap()).text).toContain("GetQuoteResponse");
    expect(await run.calls()).toHaveLength(1);
  });

  test("reads, and calls to a run nobody opened, create none", async () => {
    const run = mock.run();
    for (const path of ["", "/calls", "/rules", "/queue", "/variables"]) await mock.send("GET", run.api + path);
    await mock.must("GET", `${run.quoteOperation}/recorded-requests`);
    await run.verify({ times: 0 });
    await mockWith({ ADMIN_TOKEN: "t" }).run(run.id).soap();
    expect(await storageOf(run.id)).toEqual([]);
  });

  test("`default` and `all` never expire", async () => {
    for (const id of ["default", "all"]) {
      await mock.run(id).soap();
      if (isDurable) expect(await runDurableObjectAlarm(env.RUNS.getByName(id))).toBe(false);
      await runStub(objectsEnv, id).alarm();
      expect(await mock.run(id).calls()).not.toEqual([]);
    }
  });

  test.runIf(isDurable)(
    "a call writes at most one row, also when it spends a queued reply or hits a rule",
    async () => {
      const run = mock.run();
      await queue(run, range(5).map(String));
      await run.rule({ reply: { body: "rule" } });
      const cursors = [];
      await runInDurableObject(operationObject(run.id), (_object, { storage: { sql } }) => {
        const exec = sql.exec.bind(sql);
        sql.exec = (...query) => cursors[cursors.push(exec(...query)) - 1];
      });
      const written = () =>
        runInDurableObject(operationObject(run.id), () =>
          cursors.splice(0).reduce((sum, { rowsWritten }) => sum + rowsWritten, 0),
        );
      for (const _ of range(10)) await run.soap();
      expect(await written()).toBe(10);
      await Promise.all(range(100).map(() => run.soap()));
      expect(await written()).toBeLessThan(100);
    },
  );

  test.runIf(isDurable)(
    "the hits of many rules are stored once, not in each call's row, and survive eviction",
    async () => {
      const run = mock.run();
      await mock.must("POST", `${run.api}/rules`, {
        rules: Array(300).fill({ service: "quotes", operation: "GetQuote" }),
      });
      for (const _ of range(3)) await run.soap();
      await evict();
      await run.soap();
      expect((await run.rules()).map(({ hits }) => hits)).toEqual(Array(300).fill(4));
      const query = "SELECT max(length(counters) + length(calls) + length(bodies) - size) AS uncounted FROM batches";
      const { uncounted } = await runInDurableObject(operationObject(run.id), (_object, { storage }) =>
        storage.sql.exec(query).one(),
      );
      expect(uncounted).toBeLessThan(100);
    },
  );
});

describe.runIf(isDurable)("when objects fail", () => {
  /** The real objects, behind stubs whose requests go through `fault`. */
  const faulty = (fault) =>
    mockWith({
      OPERATIONS: {
        idFromName: (name) => env.OPERATIONS.idFromName(name),
        get: (id) => ({ receive: (...request) => fault(() => env.OPERATIONS.get(id).receive(...request)) }),
      },
    });
  const platformError = (flags) => Object.assign(new Error("injected"), flags);

  test.each(["before", "after"])("a retryable error %s the commit counts no call twice", async (moment) => {
    const run = mock.run();
    await queue(run, range(10).map(String));
    let attempts = 0;
    const client = faulty(async (call) => {
      if (++attempts % 3 === 0) return call();
      if (moment === "after") await call().then(abortAllDurableObjects);
      throw platformError({ retryable: true });
    });
    const replies = [];
    for (const _ of range(10)) replies.push((await client.run(run.id).soap()).text);
    expect([attempts, replies]).toEqual([30, range(10).map(String)]);
    expect(await run.calls()).toHaveLength(10);
  });

  test("resets among concurrent calls lose no answered call, and serve no reply twice", async () => {
    const run = mock.run();
    await queue(
      run,
      range(120).map((index) => `reply ${index}`),
    );
    const answered = [];
    const caller = async (name) => {
      for (const turn of range(12)) {
        const symbol = `S${name}.${turn}`;
        const { status, text } = await run.soap(getQuote(symbol));
        expect([200, 503]).toContain(status);
        if (status === 200) answered.push(`${symbol} ${text}`);
        if (name === 0 && turn % 3 === 0)
          await runInDurableObject(operationObject(run.id), (_object, state) => state.abort("reset")).catch(() => {});
      }
    };
    await Promise.all(range(10).map(caller));
    const calls = await run.calls();
    expect(answered.length).toBeGreaterThan(100);
    expect(calls.map(({ data, reply }) => `${data.symbol} ${reply.body}`)).toEqual(expect.arrayContaining(answered));
    expect(calls.map(({ reply }) => reply.body)).toEqual(range(calls.length).map((index) => `reply ${index}`));
    expect(new Set(calls.map(({ data }) => data.symbol)).size).toBe(calls.length);
  });

  test("overload is a 503 with Retry-After, and is not retried", async () => {
    const fault = vi.fn(() => Promise.reject(platformError({ overloaded: true, retryable: true })));
    const { status, headers, text } = await faulty(fault).run().soap();
    expect([status, headers.get("retry-after"), text.includes("Fault"), fault.mock.calls.length]).toEqual([
      503,
      "1",
      true,
      1,
    ]);
  });
});
