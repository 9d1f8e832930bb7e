import { evictAllDurableObjects, runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { gzipSync, zipSync } from "fflate";
import { expect, test } from "vitest";
import { LIMITS } from "../../src/core/limits.ts";
import { SqlStore } from "../../src/state/hosts/sql-store.ts";
import { OperationHandle } from "../../src/state/operation/operation-handle.ts";
import { operationStub } from "../../src/state/operation/operation-object.ts";
import { sortable } from "../../src/state/store.ts";
import { envelope, getQuote, placeOrder, range, uniqueName, utf8 } from "../support/http.ts";
import { isDurable, mock, mockWith, objectsEnv, operationObject } from "../support/worker.ts";

const MiB = 1024 * 1024;
const padded = (bytes) => utf8(placeOrder("x".repeat(bytes - placeOrder("").length)));
const noise = (bytes) => {
  const data = new Uint8Array(bytes);
  for (let at = 0; at < bytes; at += 65_536) crypto.getRandomValues(data.subarray(at, at + 65_536));
  return data;
};
const upload = (files) =>
  mock.send("PUT", `/api/services/${uniqueName()}`, zipSync({ "a/_get.txt": utf8("a"), ...files }, { level: 0 }));
const postRule = (rule) =>
  mock.send("POST", `${mock.run().api}/rules`, { service: "quotes", operation: "GetQuote", ...rule });

test.each([
  ["body", LIMITS.bodyBytes, /16 MiB/, (size) => mock.run().soap(padded(size))],
  [
    "decompressed body",
    LIMITS.bodyBytes,
    /16 MiB once decompressed/,
    (size) => mock.run().soap(gzipSync(padded(size)), { "Content-Encoding": "gzip" }),
  ],
  [
    "streamed body",
    LIMITS.bodyBytes,
    /16 MiB/,
    (size) => mock.run().soap(new Blob([padded(size)]).stream().pipeThrough(new TransformStream())),
  ],
  [
    "XML nesting",
    200,
    /200 levels/,
    (levels) =>
      mock.run().soap(envelope(`<GetQuote>${"<a>".repeat(levels - 3)}${"</a>".repeat(levels - 3)}</GetQuote>`)),
  ],
  [
    "JSON nesting",
    200,
    /200 levels/,
    (levels) =>
      mock.send("PUT", `${mock.run().api}/variables`, `{"a":${"[".repeat(levels - 1)}${"]".repeat(levels - 1)}}`),
  ],
  ["JSON values", 500_000, /500000 values/, (count) => postRule({ reply: { json: Array(count - 5).fill(0) } })],
  [
    "REST JSON nesting",
    200,
    /200 levels/,
    (levels) =>
      mock
        .run()
        .rest("POST", "forum/topic", "[".repeat(levels) + "]".repeat(levels), { "Content-Type": "application/json" }),
  ],
  [
    "REST XML nesting",
    200,
    /200 levels/,
    (levels) =>
      mock
        .run()
        .rest("POST", "forum/topic", "<a>".repeat(levels) + "</a>".repeat(levels), { "Content-Type": "text/xml" }),
  ],
  [
    "parts",
    1000,
    /1000 parts/,
    (parts) =>
      mock.run().soap(`--b\r\n\r\n${getQuote()}\r\n${"--b\r\n\r\n\r\n".repeat(parts - 1)}--b--`, {
        "Content-Type": "multipart/related; boundary=b",
      }),
  ],
  [
    "upload files",
    10_000,
    /10000 files/,
    (count) => upload(Object.fromEntries(range(count - 1).map((index) => [`f${index}`, utf8("a")]))),
  ],
  [
    "unpacked upload",
    LIMITS.uploadBytes,
    /25 MiB/,
    (size) => mock.send("PUT", `/api/services/${uniqueName()}`, zipSync({ "a/_get.bin": new Uint8Array(size) })),
  ],
  ["delay", 300_000, /300000 ms/, (delayMs) => postRule({ reply: { delayMs } })],
  [
    "classic delay",
    300,
    /to 300/,
    (delay) => mock.send("POST", `${mock.run().quoteOperation}/responses?delay=${delay}`),
  ],
  [
    "wait",
    300_000,
    /300000 ms/,
    (waitMs) => mock.send("POST", `${mock.run().api}/verify`, { service: "quotes", atLeast: 0, waitMs }),
  ],
  [
    "rules",
    1000,
    /1000 rules/,
    (count) =>
      mock.send("POST", `${mock.run().api}/rules`, {
        rules: Array(count).fill({ service: "quotes", operation: "GetQuote" }),
      }),
  ],
  ["variables", MiB, /1 MiB/, (size) => mock.send("PUT", `${mock.run().api}/variables`, { a: "x".repeat(size - 8) })],
  ["run id", 64, /1 to 64/, (length) => mock.send("POST", "/api/runs", { id: "r".repeat(length) })],
])("%s: %i is taken, and one more is refused by name", async (_name, limit, named, attempt) => {
  const under = await attempt(limit);
  expect(under.status, under.text.slice(0, 300)).toBeLessThan(300);
  const over = await attempt(limit + 1);
  expect([400, 413]).toContain(over.status);
  expect(over.text).toMatch(named);
});

const bomb = range(12)
  .map((level) => `<!ENTITY e${"e".repeat(level)} "${`&ee${"e".repeat(level)};`.repeat(10)}">`)
  .join("");

test.each(['<!ENTITY e "x">', `${bomb}<!ENTITY ${"e".repeat(13)} "x">`])(
  "a message with DTD %# is refused",
  async (entities) => {
    expect(await mock.run().soap(`<!DOCTYPE a [${entities}]>${getQuote("&e;")}`)).toMatchObject({
      status: 400,
      text: expect.stringContaining("DTD"),
    });
  },
);

test("a message with too many tags for a tree is still answered and journaled, and a rule that must read it says why it cannot", async () => {
  const withTags = (tags) => placeOrder("A", "<note/>".repeat(tags - 14));
  const run = mock.run();
  expect((await run.soap(withTags(LIMITS.xmlTags + 1))).status).toBe(200);
  expect(await run.calls()).toMatchObject([{ operation: "PlaceOrder", data: null, valid: null }]);
  await run.rule({ operation: "PlaceOrder", when: { xpath: "//symbol" }, reply: { body: "read" } });
  expect((await run.soap(withTags(LIMITS.xmlTags))).text).toBe("read");
  expect((await run.soap(withTags(LIMITS.xmlTags + 1))).text).toContain("limit of 200000 tags");
});

test("an operation's rules have a limit on their size", async () => {
  const run = mock.run();
  const add = (size) =>
    mock.send("POST", `${run.api}/rules`, {
      service: "quotes",
      operation: "GetQuote",
      reply: { body: "x".repeat(size) },
    });
  expect([(await add(12 * MiB)).status, (await add(12 * MiB - 1000)).status, (await add(1000)).status]).toEqual([
    201, 201, 413,
  ]);
});

test("the queue takes 10,000 replies, and room comes back as they are spent", async () => {
  const run = mock.run();
  const address = { run: run.id, service: "quotes", operation: "GetQuote" };
  await mock.must("POST", `${run.quoteOperation}/responses`, "a");
  const enqueue = (index) =>
    operationStub(objectsEnv, address).enqueue({ address, key: `${run.id} ${index}` }, { spec: { body: "a" } });
  for (const index of range(LIMITS.queuedReplies - 2)) await enqueue(index);
  const status = async () => (await mock.send("POST", `${run.quoteOperation}/responses`, "a")).status;
  expect([await status(), await status()]).toEqual([200, 400]);
  await run.soap();
  expect([await status(), await status()]).toEqual([200, 400]);
});

test("a run takes 5,000 operations", async () => {
  const run = mock.run();
  await mock.must("POST", "/api/runs", { id: run.id });
  const operations = range(LIMITS.operationsPerRun - 1).map((index) => ({
    run: run.id,
    service: "s",
    operation: String(index),
    index,
  }));
  if (isDurable) {
    // Making that many Durable Objects would take minutes, so only the run's list of them is written.
    await runInDurableObject(env.RUNS.getByName(run.id), (_object, { storage }) => {
      for (const member of operations) new SqlStore(storage, "").putJson(`member/${sortable(member.index)}`, member);
    });
    await evictAllDurableObjects();
  } else for (const address of operations) await new OperationHandle(objectsEnv, address).reset();
  expect((await run.soap()).status).toBe(200);
  expect((await run.soap(placeOrder())).text).toContain("5000 operations");
});

/** Journals calls straight into the object, which is far quicker than over HTTP. */
async function fill(run, count, body, group) {
  const call = { method: "POST", url: "http://mock.test/", headers: {}, resource: "", body };
  const refusal = { answer: { source: "refusal", reply: { status: 200, headers: [], body: new Uint8Array() } } };
  const address = { run: run.id, service: "quotes", operation: "GetQuote" };
  for (let done = 0, seen = 0; done < count; done += group) {
    const requests = range(Math.min(group, count - done)).map(() => ({
      address,
      key: crypto.randomUUID(),
      seen,
      opensRun: true,
      call,
      refusal,
    }));
    seen = (await operationStub(objectsEnv, address).call({ address }, requests)).head;
  }
}

test("past 100,000 calls the oldest go, counts stay exact, and a verification that needed them says so", async () => {
  const run = mock.run();
  for (const symbol of ["FIRST", "SECOND"]) await run.soap(getQuote(symbol));
  await fill(run, LIMITS.journalCalls - 2, new Uint8Array(), 1000);
  const page = async () => (await mock.must("GET", `${run.api}/calls?limit=1`)).json;
  expect(await page()).toMatchObject({ dropped: 0, calls: [{ data: { symbol: "FIRST" } }] });
  await run.soap();
  expect(await page()).toMatchObject({ dropped: 1, calls: [{ data: { symbol: "SECOND" } }] });
  await fill(run, 10, new Uint8Array(), 10);
  expect((await page()).dropped).toBe(11);
  expect(await run.verify({ times: 100_011 })).toMatchObject({ ok: true });
  expect(await run.verify({ when: { body: true, contains: "FIRST" }, times: 0 })).toMatchObject({
    ok: false,
    incomplete: true,
  });
  await mock.must("DELETE", run.api);
});

test("past 256 MiB the oldest go", async () => {
  const run = mock.run();
  const dropped = async () => (await mock.must("GET", run.api)).json.operations[0].dropped;
  await mock.must("POST", `${run.quoteOperation}/init`);
  await fill(run, 31, new Uint8Array(8 * MiB), 1);
  expect(await dropped()).toBe(0);
  await fill(run, 1, new Uint8Array(8 * MiB), 1);
  expect(await dropped()).toBe(1);
  await mock.must("DELETE", run.api);
});

test.skipIf(isDurable)("past 512 MiB in memory the oldest calls of any run go, and are counted", async () => {
  const runs = range(4).map(() => mock.run());
  for (const run of runs) {
    await run.soap(getQuote("FIRST"));
    await fill(run, run === runs[0] ? 2 : 21, new Uint8Array(8 * MiB), 1);
  }
  const summaries = await Promise.all(runs.map(async ({ api }) => (await mock.must("GET", api)).json.operations[0]));
  expect(summaries.map(({ calls }) => calls)).toEqual([3, 22, 22, 22]);
  expect(summaries.map(({ dropped }) => Math.min(dropped, 3))).toEqual([3, expect.any(Number), 0, 0]);
  expect(summaries[1].dropped).toBeLessThan(5);
  const first = { when: { body: true, contains: "FIRST" }, times: 0 };
  expect(await runs[0].verify(first)).toMatchObject({ ok: false, incomplete: true });
  for (const { api } of runs) await mock.must("DELETE", api);
});

test("large bodies come back whole, and no row passes 2 MB", async () => {
  const run = mock.run();
  const [request, reply] = [noise(LIMITS.bodyBytes), noise(LIMITS.bodyBytes)];
  const digest = async (bytes) => new Uint8Array(await crypto.subtle.digest("SHA-1", bytes)).toHex();
  await mock.must("POST", `${run.services}/REST/forum/operations/POST%20%2Ftopic/responses`, reply);
  await run.rule({
    service: "forum",
    operation: "POST /topic",
    when: { header: "no" },
    reply: { body: "é".repeat(3 * MiB) },
  });
  expect(await digest((await run.rest("POST", "forum/topic", request)).bytes)).toBe(await digest(reply));
  await Promise.all(range(40).map(() => run.rest("POST", "forum/topic", noise(250_000))));
  await upload({ "big.bin": noise(5 * MiB) });

  const [{ id }] = await run.calls("?limit=1");
  expect(await digest((await mock.must("GET", `${run.api}/calls/${id}/bytes/request`)).bytes)).toBe(
    await digest(request),
  );
  if (!isDurable) return;
  const largest = (stub, query) =>
    runInDurableObject(stub, (_object, { storage }) => storage.sql.exec(query).one().size);
  const pieces = "SELECT max(length(bytes)) AS size FROM pieces";
  const operation = operationObject(run.id, "forum", "POST /topic");
  const sizes = [
    await largest(operation, pieces),
    await largest(
      operation,
      "SELECT max(length(CAST(calls || counters AS BLOB)) + length(bodies)) AS size FROM batches",
    ),
    await largest(env.CATALOG.getByName("catalog"), pieces),
  ];
  expect(Math.min(...sizes)).toBeGreaterThan(250_000);
  expect(Math.max(...sizes)).toBeLessThan(2_000_000);
});

test("made-up names under /invoke fill only a part of `default`, and those past it are still journaled", async () => {
  const stranger = mockWith({ ADMIN_TOKEN: "secret" });
  const invoke = (name) => stranger.send("GET", `/invoke/made.up/${name}`);
  for (let done = 0; done < LIMITS.inventedOperations; done += 50)
    await Promise.all(range(50).map((n) => invoke(`n${done + n}`)));
  expect(await invoke("oneMore")).toMatchObject({ status: 404, text: expect.stringContaining("limit of 500 names") });
  expect((await invoke("n0")).text).toContain("No advice applies");

  const run = mock.run("default");
  await run.rule({ service: "invoke", operation: "made.up:advised", reply: { data: { a: "1" } } });
  expect([(await invoke("advised")).status, (await stranger.run("default").soap()).status]).toEqual([200, 200]);
  const { operations } = (await mock.must("GET", run.api)).json;
  expect(operations).toHaveLength(LIMITS.inventedOperations + 3);
  expect(operations.find(({ operation }) => operation === null)).toMatchObject({ service: "invoke", calls: 1 });
  await mock.must("DELETE", run.api);
});
