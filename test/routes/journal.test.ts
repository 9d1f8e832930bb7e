import { describe, expect, test, vi } from "vitest";
import { parseMessage } from "../../src/xml/document.ts";
import { attribute, childElements, textOf } from "../../src/xml/tree.ts";
import { basic, envelope, getQuote, latin1, placeOrder, range } from "../support/http.ts";
import { evict, fetchWorker, mock } from "../support/worker.ts";

const symbolIs = (equals) => [{ xpath: "//symbol", equals }];

describe("verify", () => {
  test.each([
    [{}, true, 3],
    [{ operation: "GetQuote", times: 2 }, true, 2],
    [{ operation: "GetQuote", times: 1 }, false, 2],
    [{ when: symbolIs("ACME"), atLeast: 2, atMost: 2 }, true, 2],
    [{ when: symbolIs("NONE") }, false, 0],
    [{ when: symbolIs("NONE"), atMost: 0 }, true, 0],
    [{ operation: "GetQuote", valid: true, times: 1 }, true, 1],
    [{ valid: false, times: 0 }, false, 1],
    [
      {
        inOrder: [
          { service: "quotes", when: symbolIs("ACME") },
          { service: "forum" },
          { service: "quotes", operation: "PlaceOrder" },
        ],
      },
      true,
      1,
    ],
    [{ inOrder: [{ service: "quotes", operation: "PlaceOrder" }, { service: "forum" }] }, false, 0],
  ])("%j is %s", async (verification, ok, count) => {
    const run = mock.run();
    await run.soap(getQuote("ACME"));
    await run.soap(getQuote("lower"));
    await run.rest("GET", "forum/topic");
    await run.soap(placeOrder());
    expect(await run.verify(verification)).toMatchObject({ ok, count });
  });

  test("a failure gives the closest calls first, and explains one that matched no operation", async () => {
    const run = mock.run();
    for (const body of [getQuote("ACNE"), getQuote("ZZZZ"), envelope("<GetQoute/>")]) await run.soap(body);
    const { nearMisses } = await run.verify({
      operation: "GetQuote",
      when: [...symbolIs("ACME"), { header: "content-type" }],
    });
    expect(nearMisses[0].mismatches).toEqual([
      { condition: 'xpath //symbol equals "ACME"', expected: "ACME", actual: "ACNE" },
    ]);
    expect(nearMisses.find(({ call }) => call.operation === null).mismatches[0].difference).toContain(
      'Did you mean "GetQuote"',
    );
  });

  test("a call that no rule answered names the nearest rule and what failed", async () => {
    const run = mock.run();
    await run.rule({ name: "near", when: symbolIs("ACME"), reply: {} });
    await run.rule({ name: "far", when: [...symbolIs("X"), { header: "a" }], reply: {} });
    await run.soap(getQuote("ACNE"));
    expect((await run.calls())[0].nearestRule).toMatchObject({
      name: "near",
      mismatches: [{ expected: "ACME", actual: "ACNE" }],
    });
  });

  /** A verification opens its run only once it has read the journal and must wait. */
  const untilWaiting = (run) => expect.poll(async () => (await mock.send("GET", run.api)).status).toBe(200);

  test("waitMs returns when the call arrives, long before its end", async () => {
    const run = mock.run();
    const waiting = run.verify({ when: symbolIs("LATE"), waitMs: 300_000 });
    await untilWaiting(run);
    for (const symbol of ["OTHER", "LATE"]) await run.soap(getQuote(symbol));
    expect(await waiting).toMatchObject({ ok: true, count: 1 });
    expect(await run.verify({ times: 3, waitMs: 50 })).toMatchObject({ ok: false, count: 2 });
  });

  test("waiting for no call fails when one comes", async () => {
    const run = mock.run();
    const waiting = run.verify({ times: 0, waitMs: 300_000 });
    await untilWaiting(run);
    await run.soap();
    expect((await waiting).ok).toBe(false);
  });

  test("a misspelt name is an error, not zero calls", async () => {
    const { api } = mock.run();
    expect(
      (await mock.send("POST", `${api}/verify`, { service: "quotes", operation: "GetQoute", times: 0 })).status,
    ).toBe(400);
    expect((await mock.send("GET", `${api}/calls?service=qoutes`)).status).toBe(400);
  });
});

describe("export", () => {
  test("pages keep the order of calls across operations", async () => {
    const run = mock.run();
    for (const index of range(40)) await run.soap(index % 3 ? getQuote(`S${index}`) : placeOrder(`S${index}`));
    const seen = [];
    for (let after = ""; after !== null; ) {
      const { calls, next } = (await mock.must("GET", `${run.api}/calls?limit=8${after && `&after=${after}`}`)).json;
      expect(calls).toHaveLength(8);
      seen.push(...calls.map(({ data }) => data.orderRef ?? data.symbol));
      after = next;
    }
    expect(seen).toEqual(range(40).map((index) => `S${index}`));
    expect(await run.calls(`?when=${encodeURIComponent(JSON.stringify(symbolIs("S7")))}`)).toHaveLength(1);
    expect(await run.calls("?service=quotes&operation=PlaceOrder")).toHaveLength(14);
  });

  test("XML and HAR hold any body, binary as base64", async () => {
    const run = mock.run();
    const sent = ["]]><?xml <a", "\x01", latin1("\xff\x00")];
    for (const body of sent) await run.rest("POST", "forum/topic?q=]]>", body);
    const root = parseMessage((await mock.must("GET", `${run.api}/calls?format=xml`)).text);
    const inXml = childElements(root, "call").map((call) => childElements(call, "body")[0]);
    expect(inXml.map((body) => [attribute(body, "encoding"), textOf(body)])).toEqual([
      ["utf8", sent[0]],
      ["base64", "AQ=="],
      ["base64", "/wA="],
    ]);
    const { log } = (await mock.must("GET", `${run.api}/calls?format=har`)).json;
    expect(log.entries[2]).toMatchObject({
      request: { queryString: [{ name: "q", value: "]]>" }], postData: { text: "/wA=", encoding: "base64" } },
      response: { status: 201 },
    });
  });

  test.each(["json", "xml", "har", "rules"])("%s masks credentials unless asked", async (format) => {
    const run = mock.run();
    await run.soap(
      getQuote("A", { header: '<Security><w:Password xmlns:w="urn:w" Type="text">SECRET</w:Password></Security>' }),
      { Authorization: "Bearer SECRET", Cookie: "a=SECRET" },
    );
    await run.rest("POST", "forum/topic?api_key=SECRET", { user: { password: "SECRET" } }, basic("SECRET"));
    await run.rest("GET", "forum/topic?access_token=SECRET");
    expect((await mock.must("GET", `${run.api}/calls?format=${format}`)).text).not.toMatch(/SECRET|U0VDUkVU/);
    expect((await mock.must("GET", `${run.api}/calls?format=${format}&reveal=true`)).text).toContain("SECRET");
  });
});

describe("the live feed", () => {
  async function watch(run, query = "") {
    const { webSocket } = await fetchWorker(`http://mock.test${run.api}/events${query}`, {
      headers: { Upgrade: "websocket" },
    });
    const events = [];
    webSocket.addEventListener("message", ({ data }) => void events.push(JSON.parse(data)));
    webSocket.accept();
    return { events, webSocket, until: (count) => vi.waitFor(() => expect(events).toHaveLength(count), 60_000) };
  }

  test("sends new calls, survives hibernation, and resumes with no gap", async () => {
    const run = mock.run();
    await run.soap(getQuote("BEFORE"));
    const first = await watch(run);
    await run.soap(getQuote("LIVE"));
    await first.until(1);
    await evict();
    await Promise.all(range(30).map((index) => run.soap(index % 2 ? getQuote() : placeOrder())));
    await first.until(31);
    first.webSocket.close();
    await run.soap(getQuote("MISSED"));
    const second = await watch(run, `?after=${first.events.at(-1).id}`);
    await second.until(1);
    expect([...first.events, ...second.events].map(({ id }) => id)).toEqual(
      (await run.calls()).slice(1).map(({ id }) => id),
    );
    second.webSocket.close();
  });
});
