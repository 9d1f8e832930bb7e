import { createHmac } from "node:crypto";
import { describe, expect, test } from "vitest";
import { connect } from "../../dist/client/index.js";
import { addressed, PAYMENTS } from "../support/callbacks.ts";
import { getQuote, range, SOAP12, texts, uniqueName } from "../support/http.ts";
import { freePort, plainServer, serve } from "../support/server.ts";

const elsewhere = await plainServer((_request, response) => response.end());
/** The responses that the receiver has not ended, by their paths. */
const held = new Map();
const receiver = await plainServer(({ url }, response) => {
  const attempt = receiver.requests.filter((request) => request.url === url).length;
  if (url.includes("slow")) return held.set(url, response);
  if (url.includes("away")) response.writeHead(307, { Location: elsewhere.url }).end();
  else response.writeHead(url.includes("flaky") && attempt < 3 ? 503 : 200).end("thanks");
});
const closed = (await plainServer((_request, response) => response.destroy())).url;
const port = await freePort();
const origins = [receiver.url, closed, `http://127.0.0.1:${port}`].flatMap((origin) => ["--allow-upstream", origin]);
const server = await serve(["--quiet", "--port", String(port), ...origins]);
await server.upload({ "api.json": PAYMENTS, "note.xml": "<a>{{call.data.notify}}</a>" }, "payments");

function setUp() {
  const [run, path] = [server.run(), `/${uniqueName()}`];
  return {
    ...run,
    url: receiver.url + path,
    received: () => receiver.requests.filter(({ url }) => url.startsWith(path)),
    onPay: (reply, more = {}) => run.rule({ service: "payments", operation: "pay", reply, ...more }),
    pay: (body = {}, headers = {}) => run.rest("POST", "payments/payments", body, headers),
    ended: async (count = 1) =>
      (await server.must("GET", `${run.api}/webhooks?count=${count}&waitMs=60000`)).json.webhooks,
  };
}

describe.concurrent("a reply's webhook", () => {
  test.each([
    ["a delay", { delayMs: 200 }],
    ["a drip", { network: "drip", delayMs: 200 }],
    ["no body", { delayMs: 200, status: 204 }],
  ])("goes only once a reply with %s has left", async (_name, reply) => {
    const { id, url, rule, ended, received } = setUp();
    await rule({ reply: { ...reply, body: reply.status ? undefined : "the whole reply", webhooks: [{ url }] } });
    const sentAt = Date.now();
    await server.run(id).soap();
    await ended();
    expect(received()[0].at - sentAt).toBeGreaterThanOrEqual(190);
  });

  test("is signed anew for each attempt, over a text of its id, time, URL and body, with a base64 key", async () => {
    const { url, onPay, pay, ended, received } = setUp();
    const key = Buffer.from([0, 200, 255]);
    const sign = {
      secret: `whsec_${key.toString("base64")}`,
      secretEncoding: "base64",
      text: "{{ id }}.{{ timestamp }}.{{ url }}.{{ body }}",
      header: "X-Signature",
      value: "v1,{{ signature }}",
      headers: { "X-Id": "{{ id }}", "X-Time": "{{ timestamp }}" },
    };
    const json = { note: 'é "{{ id }}"' };
    await onPay({ webhooks: [{ url: `${url}/flaky`, json, sign, retries: 2, retryDelayMs: 400 }] });
    const templated = { service: "payments", operation: "pay", reply: { template: true, webhooks: [{ url, sign }] } };
    expect((await server.must("POST", `${server.run().api}/rules`, templated)).json.warnings).toBeUndefined();
    await pay();
    const [journaled] = await ended();
    const sent = received().map(({ headers }) => headers);
    for (const { "x-id": id, "x-time": time, "x-signature": signature } of sent) {
      const text = `${id}.${time}.${url}/flaky.${JSON.stringify(json)}`;
      expect(signature).toBe(`v1,${createHmac("sha256", key).update(text).digest("hex")}`);
    }
    expect(new Set(sent.map((headers) => headers["x-id"])).size).toBe(1);
    expect(sent[2]["x-time"] - sent[0]["x-time"]).toBeGreaterThan(0);
    expect(journaled.headers["x-time"]).toBe(sent[2]["x-time"]);
    expect(JSON.stringify(journaled)).not.toContain(sign.secret);
  });

  test.each([
    [{ text: "{{ timestmap }}" }, /Did you mean ..timestamp.*webhooks\[0\]\.sign\.text/],
    [{ text: "{{ signature }}" }, /cannot read ..signature/],
    [{ headers: { A: "{{ call.data }}" } }, /cannot read ..call.*sign\.headers\.A/],
    [{ secret: "not base64!", secretEncoding: "base64" }, /not base64.*sign\.secret/],
  ])("with the signature %j is refused when its rule is added", async (more, message) => {
    const { url, onPay } = setUp();
    await expect(onPay({ webhooks: [{ url, sign: { header: "S", secret: "s", ...more } }] })).rejects.toThrow(message);
  });

  test("is templated, signed, in order and in its run", async () => {
    const { id, url, onPay, pay, ended, received, calls } = setUp();
    const sign = {
      header: "X-Signature",
      secret: "hush-hush",
      algorithm: "SHA-512",
      encoding: "base64",
      prefix: "v1=",
    };
    const first = { url: "{{call.data.notify}}", json: { id: "{{reply.data.id}}", token: "Qz7abcdef" }, sign };
    await onPay({
      template: true,
      delayMs: 200,
      webhooks: [first, { url, method: "put", file: "note.xml", headers: { baggage: "a=1" } }],
    });
    expect((await pay({ notify: `${url}?a=<&b` })).status).toBe(202);
    await ended(2);
    const [signed, note] = received();
    expect(JSON.parse(signed.body)).toEqual({ id: "p 1&2", token: "Qz7abcdef" });
    expect(signed.headers).toMatchObject({
      baggage: `mock-run=${id}`,
      "x-signature": `v1=${createHmac("sha512", "hush-hush").update(signed.body).digest("base64")}`,
    });
    expect(note).toMatchObject({
      method: "PUT",
      body: `<a>${url}?a=&lt;&amp;b</a>`,
      headers: { baggage: `a=1,mock-run=${id}` },
    });
    const [call] = await calls();
    expect(call.webhooks).toMatchObject([
      { state: "delivered", status: 200, attempts: 1, answer: { body: "thanks" } },
      { url },
    ]);
    expect(JSON.stringify(call)).not.toMatch(/Qz7|hush|v1=/);
  });

  test("may be a callback that the operation declares, or one of the document's webhooks", async () => {
    const { url, onPay, pay, ended, received } = setUp();
    const data = { amount: "{{call.data.amount}}", id: "{{call.data.absent}}" };
    await onPay({
      template: true,
      webhooks: [
        { callback: "settled", data },
        { callback: "bare" },
        { webhook: "refunded", url, data: { state: "failed" } },
      ],
    });
    await pay({ notify: url, amount: 7 }, { "X-Notify": `${url}/bare` });
    await ended(3);
    expect(received().map(({ method, url, body }) => [method, url.replace(/^\/\w+/, ""), JSON.parse(body)])).toEqual([
      ["POST", "/settled?id=p%201%262", { amount: 7, state: "paid" }],
      ["PUT", "/bare", expect.objectContaining({ id: "evt-1" })],
      ["POST", "", expect.objectContaining({ state: "failed" })],
    ]);
    expect(received()[0].headers["x-version"]).toBe("2");
  });

  test("may be a valid request of another contract, which lands in the same run", async () => {
    const { api, pay, ended, calls } = setUp();
    const url = `${server.base}/services/SOAP/quotes/endpoint`;
    const webhooks = [{ url, service: "quotes", operation: "PlaceOrder", data: { orderRef: "A&B" } }];
    await server.must("POST", `${api}/queue`, { service: "payments", reply: { webhooks } });
    await pay();
    await ended();
    expect((await calls())[1]).toMatchObject({ operation: "PlaceOrder", valid: true, data: { orderRef: "A&B" } });
  });

  test("that fails is journaled with its cause, and is sent again only where it asks", async () => {
    const { url, onPay, pay, ended } = setUp();
    const webhooks = [
      { url: `${url}/flaky1` },
      { url: `${url}/flaky2`, retries: 5, retryDelayMs: 10 },
      { url: `${url}/slow`, timeoutMs: 50 },
      { url: `${url}/away`, retries: 5 },
      { url: closed },
      { url: "{{call.data.notify}}" },
      { url: "{{call.data.absent}}" },
      { callback: "bare" },
    ];
    await onPay({ template: true, webhooks });
    expect((await pay({ notify: elsewhere.url })).status).toBe(202);
    expect((await ended(8)).map(({ state, attempts, status, error }) => [state, attempts, status ?? error])).toEqual([
      ["failed", 1, 503],
      ["delivered", 3, 200],
      ["failed", 1, expect.stringMatching(/within 50 ms/)],
      ["failed", 1, expect.stringMatching(/not in ALLOWED_UPSTREAMS/)],
      ["failed", 1, expect.stringMatching(/could not be reached/)],
      ["failed", 0, expect.stringMatching(/not in ALLOWED_UPSTREAMS/)],
      ["failed", 0, expect.stringMatching(/no URL/)],
      ["failed", 0, expect.stringMatching(/nothing at \$request.header.X-Notify/)],
    ]);
    expect(elsewhere.requests).toEqual([]);
  });

  test.for([
    ["DELETE", ({ api }) => api],
    ["DELETE", ({ api }) => `${api}/calls`],
    ["POST", ({ quoteOperation }) => `${quoteOperation}/init`],
  ])("is cancelled by %s, case %#", async ([method, pathOf], { expect }) => {
    const [cancelled, kept] = [setUp(), setUp()];
    // A call's second webhook waits for as long as the receiver holds its first.
    const heldOf = ({ url }) => held.get(`${new URL(url).pathname}/slow`);
    for (const run of [cancelled, kept]) {
      await run.rule({ reply: { webhooks: [{ url: `${run.url}/slow`, timeoutMs: 60_000 }, { url: run.url }] } });
      await run.soap();
      await expect.poll(() => heldOf(run)).toBeDefined();
    }
    await server.must(method, pathOf(cancelled));
    for (const run of [cancelled, kept]) heldOf(run).end();
    await kept.ended(2);
    expect([cancelled.received().length, kept.received().length]).toEqual([1, 2]);
  });

  test("that calls the mock ends with its chain", async () => {
    const { rule, soap, ended, calls } = setUp();
    await rule({ reply: { webhooks: [{ url: `${server.base}/services/SOAP/quotes/endpoint`, body: getQuote() }] } });
    await soap();
    expect((await ended(11)).at(-1).error).toMatch(/chain of 10/);
    expect(await calls()).toHaveLength(11);
  });

  test("is held to its operation's limit, which leaves room in the others", async () => {
    const { api, url, rule, soap, onPay, pay, calls } = setUp();
    const reply = { webhooks: range(10).map(() => ({ url, delayMs: 300_000 })) };
    await Promise.all([rule({ reply }), onPay(reply)]);
    await Promise.all(range(100).map(() => soap()));
    await Promise.all([soap(getQuote("LAST")), pay()]);
    const all = await calls("?limit=1000");
    expect(all.find(({ data }) => data?.symbol === "LAST").webhooks[0].error).toMatch(/limit of 1000 waiting/);
    expect(all.find(({ service }) => service === "payments").webhooks[0].state).toBe("waiting");
    await server.must("DELETE", api);
  });

  test.each([
    [{ url: elsewhere.url }, /webhooks\[0\].url: .*not in ALLOWED_UPSTREAMS/],
    [{ url: "ftp://a/b" }, /no http or https URL/],
    [{ json: 1 }, /needs "url" or "callback"/],
    [{ callback: "setled" }, /Did you mean "settled"/],
    [{ callback: "settled", data: { amont: 1 } }, /Did you mean "amount"/],
    [{ url: receiver.url, service: "quotes", operation: "GetQuote", data: { sybol: 1 } }, /symbol/],
    [{ url: receiver.url, service: "quote" }, /Did you mean "quotes"/],
    [{ url: receiver.url, method: "GET", json: 1 }, /no body/],
    [{ url: receiver.url, file: "service.yaml" }, /service.yaml/],
  ])("case %# is refused at set-up", async (webhook, cause) => {
    const rule = { service: "payments", reply: { webhooks: [webhook] } };
    const { status, json } = await server.send("POST", `${server.run().api}/rules`, rule);
    expect([status, json.detail]).toEqual([400, expect.stringMatching(cause)]);
  });
});

test("an upload is held to the allowed origins, and its webhook's file counts as used", async () => {
  const upload = (url) =>
    server.tryUpload({
      "_post.json": {},
      "a.txt": "a",
      "service.json": { rules: [{ reply: { webhooks: [{ url, file: "a.txt" }] } }] },
    });
  expect(await upload(receiver.url)).toMatchObject({ status: 201, json: { warnings: [] } });
  expect(await upload(elsewhere.url)).toMatchObject({ status: 400, json: { field: "rules[0].reply.webhooks[0].url" } });
});

test("the client sends one now, and waits for one", async () => {
  const { url, received } = setUp();
  const run = await connect(server.base).run();
  const answer = await run.send({
    url,
    service: "payments",
    webhook: "refunded",
    data: { amount: 3 },
    headers: { "X-Own": run.token },
  });
  expect(answer).toMatchObject({ status: 200, body: "thanks" });
  expect([JSON.parse(received()[0].body).amount, received()[0].headers["x-own"]]).toEqual([3, undefined]);
  await run.send({ url: url.replace("//", "//ann:a%40b@") });
  expect(received()[1].headers.authorization).toBe(`Basic ${btoa("ann:a@b")}`);
  await expect(run.send({ url: elsewhere.url })).rejects.toThrow(/ALLOWED_UPSTREAMS/);
  await expect(run.send({ url: closed })).rejects.toThrow(/could not be reached/);

  await expect(run.waitForWebhook({ waitMs: 50 })).rejects.toThrow(/None came/);
  await run
    .service("quotes")
    .operation("GetQuote")
    .reply({ webhooks: [{ url: `${url}/flaky` }, { url: `${url}/ok`, delayMs: 200 }] });
  await server.run(run.id).soap();
  expect(await run.waitForWebhook({ waitMs: 60_000 })).toMatchObject({ url: `${url}/ok`, status: 200 });
  await expect(run.waitForWebhook({ url: "flaky" })).rejects.toThrow(/flaky: failed, 503/);
});

describe.concurrent("WS-Addressing", () => {
  test.each([
    [{}, "soapaction"],
    [{ namespace: SOAP12 }, "content-type"],
    [{ wsa: "http://schemas.xmlsoap.org/ws/2004/08/addressing" }, "soapaction"],
  ])("posts the reply to ReplyTo: %j", async (options, actionHeader) => {
    const { url, soap, ended, received } = setUp();
    expect(await soap(addressed({ ReplyTo: url }, options))).toMatchObject({ status: 202, text: "" });
    await ended();
    const [{ body, headers }] = received();
    expect(["To", "RelatesTo", "Case"].map((name) => texts(body, name))).toEqual([
      [url],
      ["urn:m1"],
      ["ReplyTo&amp;1"],
    ]);
    expect(headers[actionHeader]).toContain(`"${texts(body, "Action")[0]}"`);
    expect([body.includes("GetQuoteResponse"), body.includes('IsReferenceParameter="true"')]).toEqual([
      true,
      !options.wsa,
    ]);
  });

  test("sends nothing to the address `none`, but still a fault to an anonymous FaultTo", async () => {
    const { rule, soap, calls } = setUp();
    await rule({ when: { xpath: "//symbol", equals: "GONE" }, reply: { fault: { message: "No such" } } });
    const [ReplyTo, FaultTo] = ["none", "anonymous"].map((name) => `http://www.w3.org/2005/08/addressing/${name}`);
    for (const call of [addressed({ ReplyTo, FaultTo }), addressed({ ReplyTo }, { symbol: "GONE" })])
      expect(await soap(call)).toMatchObject({ status: 202, text: "" });
    expect((await soap(addressed({ ReplyTo, FaultTo }, { symbol: "GONE" }))).text).toContain("No such");
    expect((await calls()).flatMap(({ webhooks = [] }) => webhooks)).toEqual([]);
  });

  test("posts a fault to FaultTo, and answers any other address in line", async () => {
    const { url, rule, soap, ended, received } = setUp();
    await rule({ when: { xpath: "//symbol", equals: "GONE" }, reply: { fault: { message: "No such" } } });
    const [anonymous, FaultTo] = ["http://www.w3.org/2005/08/addressing/anonymous", `${url}/fault`];
    for (const ReplyTo of [anonymous, elsewhere.url])
      expect((await soap(addressed({ ReplyTo, FaultTo }))).text).toContain("GetQuoteResponse");
    expect((await soap(addressed({ ReplyTo: url, FaultTo }, { symbol: "GONE" }))).status).toBe(202);
    expect(await ended()).toMatchObject([{ url: FaultTo }]);
    expect(texts(received()[0].body, "faultstring")).toEqual(["No such"]);
  });
});
