import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { LIMITS } from "../../src/core/limits.ts";
import { placeOrder, range } from "../support/http.ts";
import { measuredServer } from "../support/measured.ts";
import { SMALL_HEAP, serve } from "../support/server.ts";

const server = await serve(["--quiet"], SMALL_HEAP);
const measured = await measuredServer();

const filled = (piece, room = LIMITS.bodyBytes - 1000) => piece.repeat(Math.floor(room / piece.length));

test.each([
  [
    "as many tags as are read whole",
    () => placeOrder("A", `<note>${"x".repeat(60)}</note>`.repeat(LIMITS.xmlTags / 2 - 10)),
  ],
  ["16 MiB of tags", () => placeOrder("A", filled("<note/>"))],
])("a message of %s is answered, listed and verified within the heap", async (_name, message) => {
  const run = server.run();
  const body = message();
  expect((await run.soap(body)).status).toBe(200);
  expect((await run.calls())[0].body.length).toBe(body.length);
  expect(
    (await server.must("GET", `${run.services}/SOAP/quotes/operations/PlaceOrder/recorded-requests`)).text.length,
  ).toBeGreaterThan(body.length);
  expect((await run.verify({ when: { body: true, contains: "ACME" } })).ok).toBe(true);
});

test.each([
  ["records", () => `[${filled('{"id":1234,"name":"A name"},')}0]`],
  ["empty objects", () => `[${filled("{},")}0]`],
])("16 MiB of JSON %s is answered and listed within the heap", async (_name, message) => {
  const run = server.run();
  const body = message();
  expect((await run.rest("POST", "orders/orders", body, { "Content-Type": "application/json" })).status).toBe(201);
  expect((await run.calls())[0].body.length).toBe(body.length);
});

describe("heap, buffers and wasm together", () => {
  const ISOLATE_BYTES = 128 * 1024 * 1024;
  /** One character outside Latin-1 makes a string take two bytes for each of the others. */
  const wide = () => `€${filled("x")}`;

  async function withinIsolate(work) {
    const { result, total, wasm } = await measured.measure(work);
    expect(wasm).toBeGreaterThan(0);
    expect(wasm).toBeLessThanOrEqual(LIMITS.xmlMemoryBytes);
    expect(total).toBeLessThan(ISOLATE_BYTES);
    return result;
  }

  const get = (path) => withinIsolate(() => measured.must("GET", path));

  /** A run with one large call that got a large reply. */
  async function largeExchange(service, body, headers) {
    const run = measured.run();
    const [operation, send] =
      service === "quotes"
        ? ["SOAP/quotes/operations/PlaceOrder", (...message) => run.soap(...message)]
        : ["REST/orders/operations/createOrder", (...message) => run.rest("POST", "orders/orders", ...message)];
    const path = `${run.services}/${operation}`;
    await measured.must("POST", `${path}/responses`, wide(), { "Content-Type": "text/plain" });
    expect((await withinIsolate(() => send(body, headers))).text.length).toBe(wide().length);
    return { run, path };
  }

  test("ten calls at the limit at once, sent in each way, are all answered and journaled", async () => {
    const run = measured.run();
    const body = new Uint8Array(LIMITS.bodyBytes);
    const ways = [[body], [gzipSync(body), { "Content-Encoding": "gzip" }]];
    const send = (index) => run.rest("POST", "forum/topic", ...ways[index % 2]);
    const replies = await withinIsolate(() => Promise.all(range(10).map(send)));
    expect(replies.map(({ status }) => status)).toEqual(Array(10).fill(201));
    expect((await measured.must("GET", run.api)).json.calls).toBe(10);
  });

  test("the large rules of many runs share one budget", async () => {
    const runs = range(8).map(() => measured.run());
    for (const run of runs) await run.rule({ reply: { body: run.id.padEnd(8_000_000) } });
    for (const run of runs) expect((await withinIsolate(() => run.soap())).text.trim()).toBe(run.id);
  });

  test("190,000 tags with six attributes each are answered and journaled, and cannot be examined", async () => {
    const run = measured.run();
    const body = placeOrder("A", '<b a="1" b="2" c="3" d="4" e="5" f="6"/>'.repeat(190_000));
    expect((await withinIsolate(() => run.soap(body))).status).toBe(200);
    const [call] = (await get(`${run.api}/calls`)).json.calls;
    expect([call.operation, call.body.length, call.data, call.valid]).toEqual(["PlaceOrder", body.length, null, null]);
    await run.rule({ operation: "PlaceOrder", when: { xpath: "//symbol" }, reply: { body: "read" } });
    const { status, text } = await withinIsolate(() => run.soap(body));
    expect([status, text]).toEqual([500, expect.stringContaining("limit of 64 MiB")]);
    expect((await run.soap(placeOrder())).text).toBe("read");
  });

  test("16 MiB of text, with as large a reply, is listed in every format and verified", async () => {
    const body = wide();
    const { run, path } = await largeExchange("orders", body, { "Content-Type": "text/plain" });
    const [call] = (await get(`${run.api}/calls`)).json.calls;
    expect([call.body === body, call.reply.body === body]).toEqual([true, true]);
    for (const listing of [`calls/${call.id}`, "calls?format=xml", "calls?format=har"])
      expect((await get(`${run.api}/${listing}`)).text.split(body)).toHaveLength(3);
    expect((await get(`${path}/recorded-full-requests`)).text.split(body)).toHaveLength(2);
    const verdict = await withinIsolate(() => run.verify({ service: "orders", when: { body: true, contains: "€x" } }));
    expect(verdict.count).toBe(1);
  });

  const attached = () =>
    `--b\r\nContent-Type: text/xml\r\n\r\n${placeOrder()}\r\n--b\r\n` +
    `Content-Transfer-Encoding: quoted-printable\r\n\r\n${filled("=80abcdefg")}\r\n--b--\r\n`;

  test.each([
    [
      "gzipped XML",
      "quotes",
      () => gzipSync(placeOrder(filled("x"))),
      { "Content-Encoding": "gzip" },
      (call) => call.valid && call.data.orderRef === filled("x"),
    ],
    [
      "JSON",
      "orders",
      () => JSON.stringify({ text: wide() }),
      { "Content-Type": "application/json" },
      (call) => call.data.text === wide(),
    ],
    [
      "bytes",
      "orders",
      () => Buffer.alloc(LIMITS.bodyBytes, 0x80),
      { "Content-Type": "application/octet-stream" },
      (call) => Buffer.from(call.body, "base64").equals(Buffer.alloc(LIMITS.bodyBytes, 0x80)),
    ],
    [
      "multipart",
      "quotes",
      attached,
      { "Content-Type": "multipart/related; boundary=b" },
      (call) => call.attachments[1].size === filled("=80abcdefg").length * 0.8,
    ],
  ])("16 MiB of %s, with as large a reply, is answered and listed", async (_name, service, body, headers, isWhole) => {
    const { run } = await largeExchange(service, body(), headers);
    expect(isWhole((await get(`${run.api}/calls`)).json.calls[0])).toBe(true);
  });

  test("a call of 16 MiB is exported as a rule", async () => {
    const run = measured.run();
    const text = `€${filled("x", LIMITS.bodyBytes - 10_000)}`;
    await run.rest("POST", "orders/orders", { text });
    const [rule] = (await get(`${run.api}/calls?format=rules`)).json.rules;
    expect(rule.when.at(-1).equalsJson.text === text).toBe(true);
  });
});
