import { describe, expect, test } from "vitest";
import { sequence, wsdl } from "../support/contracts.ts";
import { basic, envelope, getQuote, latin1, placeOrder, range, SOAP12, texts } from "../support/http.ts";
import { mock } from "../support/worker.ts";

async function bodies(run, count, ...request) {
  const seen = [];
  for (const _ of range(count)) seen.push((await run.soap(...request)).text);
  return seen;
}

test("the reply is the first of: queue, newest run rule, a rule of all, the service's rule, the default", async () => {
  const rules = [
    { times: 1, reply: { body: "file 1" } },
    { times: 1, reply: { body: "file 2" } },
  ];
  const service = await mock.upload({ "Ping.xml": "<Default/>", "service.json": { rules } });
  const run = mock.run();
  const once = (body) => ({ service, operation: "Ping", times: 1, reply: { body } });
  await mock.run("all").rule(once("all"));
  await run.rule(once("older"));
  await run.rule(once("newer"));
  await mock.must("POST", `${run.api}/queue`, { service, reply: { body: "queue" } });
  expect(await bodies(run, 7, envelope("<Ping/>"), {}, service)).toEqual([
    "queue",
    "newer",
    "older",
    "all",
    "file 1",
    "file 2",
    expect.stringContaining("Default"),
  ]);
  expect((await run.calls()).map(({ reply }) => reply.rule?.scope ?? reply.source)).toEqual([
    "queue",
    "run",
    "run",
    "all",
    "service",
    "service",
    "default",
  ]);
  // The rule of `all` is spent for every run; the service's rules count for each run apart.
  expect(await bodies(mock.run(), 1, envelope("<Ping/>"), {}, service)).toEqual(["file 1"]);
});

test("a rule with no reply counts whatever answers, and a deleted rule is gone", async () => {
  const run = mock.run();
  const counter = await run.rule({ when: { xpath: "//symbol", equals: "ACME" } });
  const answering = await run.rule({ reply: { body: "rule" } });
  await bodies(run, 2);
  await run.soap(getQuote("OTHER"));
  expect(await run.rules()).toMatchObject([
    { id: counter, hits: 2 },
    { id: answering, hits: 3 },
  ]);
  await mock.must("DELETE", `${run.api}/rules/${answering}`);
  expect((await run.soap()).text).toContain("GetQuoteResponse");
  expect((await mock.send("DELETE", `${run.api}/rules/${answering}`)).status).toBe(404);
});

test("replies come as a sequence, a cycle, or at random by a seed", async () => {
  const sent = async (options, count) => {
    const run = mock.run();
    await run.rule({ replies: [..."abc"].map((body) => ({ body })), ...options });
    return (await bodies(run, count)).join("");
  };
  expect([await sent({}, 5), await sent({ order: "cycle" }, 5)]).toEqual(["abccc", "abcab"]);
  const random = await sent({ order: "random", seed: 1 }, 20);
  expect([...new Set(random)].sort()).toEqual([..."abc"]);
  expect(await sent({ order: "random", seed: 1 }, 20)).toBe(random);
  expect(await sent({ order: "random", seed: 2 }, 20)).not.toBe(random);
});

test("a queued reply can be listed and removed, and those after it move up", async () => {
  const run = mock.run();
  for (const body of "abc") await mock.must("POST", `${run.quoteOperation}/responses`, body);
  await mock.must("DELETE", `${run.api}/queue/quotes/GetQuote/2`);
  expect((await mock.must("GET", `${run.api}/queue`)).json.queue).toMatchObject([
    { number: 1, reply: { body: "a" } },
    { number: 2, reply: { body: "c" } },
  ]);
  expect(await bodies(run, 2)).toEqual(["a", "c"]);
});

describe("data", () => {
  test("is merged into the SOAP sample, in the schema's order, as text", async () => {
    const run = mock.run();
    await run.rule({ reply: { data: { currency: "<&>", price: 1e-7, quotedAt: null } } });
    const { text } = await run.soap();
    expect(text).toContain(
      "<ns1:symbol>ACME</ns1:symbol><ns1:price>0.0000001</ns1:price><ns1:currency>&lt;&amp;&gt;</ns1:currency></ns1:GetQuoteResponse>",
    );
  });

  test("is merged into the default file where there is no WSDL", async () => {
    const run = mock.run();
    await run.rule({ service: "billing", operation: undefined, reply: { data: { number: "7" } } });
    const { text } = await run.soap(envelope("<getInvoiceRequest/>"), {}, "billing");
    expect([text.includes('"urn:example:billing"'), texts(text, "(?:number|total)")]).toEqual([true, ["7", "118.80"]]);
  });

  test("keeps a 64-bit number's digits", async () => {
    const run = mock.run();
    await mock.must(
      "POST",
      `${run.api}/rules`,
      '{"service":"quotes","operation":"PlaceOrder","reply":{"data":{"orderId":9007199254740993}}}',
    );
    expect(texts((await run.soap(placeOrder())).text, "orderId")).toEqual(["9007199254740993"]);
  });

  test("is merged into the REST sample of its status, item by item", async () => {
    const run = mock.run();
    await run.rule({ service: "orders", operation: "listOrders", reply: { data: [{ id: "a" }, { quantity: 3 }] } });
    await run.rule({
      service: "orders",
      operation: "GET /orders/{id}",
      reply: { status: 404, data: { message: "Gone" } },
    });
    await run.rule({ service: "forum", operation: "POST /topic", reply: { data: { id: 9 } } });
    expect((await run.rest("GET", "orders/orders")).json).toMatchObject([
      { id: "a", sku: "MUG-01" },
      { id: "1001", quantity: 3 },
    ]);
    expect(await run.rest("GET", "orders/orders/1")).toMatchObject({ status: 404, json: { message: "Gone" } });
    expect(await run.rest("POST", "forum/topic")).toMatchObject({ status: 201, json: { id: 9, title: "A new topic" } });
  });
});

test.each([
  [{ message: "Down" }, undefined, 500, ["soap:Server"]],
  [{ code: "Client.Auth", message: "No" }, undefined, 500, ["soap:Client.Auth"]],
  [{ code: "Client.Auth", message: "No" }, SOAP12, 400, ["soap:Sender", "Auth"]],
  [{ code: "bank:Closed", message: "No" }, SOAP12, 500, ["soap:Receiver", "bank:Closed"]],
])("the fault %j in %s has status %i", async (fault, namespace, status, codes) => {
  const run = mock.run();
  await run.rule({ reply: { fault } });
  const reply = await run.soap(getQuote("A", { namespace }));
  expect([reply.status, texts(reply.text, "(?:faultcode|Value)")]).toEqual([status, codes]);
});

test("a reply's attachments go as MTOM", async () => {
  const run = mock.run();
  await run.rule({
    operation: "PlaceOrder",
    reply: {
      data: { contractNote: "cid:note" },
      attachments: [{ id: "note", contentType: "application/pdf", bodyBase64: btoa("\x00\xff") }],
    },
  });
  const { headers, text } = await run.soap(placeOrder());
  expect(headers.get("content-type")).toMatch(/^multipart\/related; type="application\/xop\+xml"/);
  expect(text).toContain('<xop:Include href="cid:note"/>');
  const [{ id }] = await run.calls();
  expect((await mock.must("GET", `${run.api}/calls/${id}/bytes/reply/1`)).bytes).toEqual(latin1("\x00\xff"));
});

test("a reply comes from a file, with repeated headers and a delay from its range", async () => {
  const service = await mock.upload({ "a/_get.json": "1", "files/b.csv": "x,y" });
  const run = mock.run();
  await run.rule({
    service,
    operation: "GET /a",
    reply: { file: "Files/B.csv", headers: { "Set-Cookie": ["a=1", "b=2"] }, delayMs: { min: 5, max: 9 } },
  });
  const { text, headers } = await run.rest("GET", `${service}/a`);
  expect([text, headers.get("content-type"), headers.getSetCookie()]).toEqual([
    "x,y",
    "text/csv; charset=utf-8",
    ["a=1", "b=2"],
  ]);
  expect([5, 6, 7, 8, 9]).toContain((await run.calls())[0].reply.delayMs);
});

describe("templates", () => {
  const HOSTILE = `<"a"&'b'>\\`;
  const escaped = "&lt;&quot;a&quot;&amp;&apos;b&apos;&gt;\\";
  async function rendered(reply, headers = {}) {
    const run = mock.run();
    await run.rule({ reply: { template: true, ...reply } });
    const body = getQuote(escaped, { header: '<h:Trace xmlns:h="urn:h"><id>t-1</id></h:Trace>' });
    return mock.send("POST", `${run.services}/SOAP/quotes/endpoint?a.b=1`, body, { "X-Tenant": "eu", ...headers });
  }

  test.each([
    ["text/xml", "<a b='{{ call.data.symbol }}'/>", `<a b='${escaped}'/>`],
    [
      "application/json",
      '{"a":"{{ call.data.symbol }}","b":{{ call.data | json }}}',
      JSON.stringify({ a: HOSTILE, b: { symbol: HOSTILE } }),
    ],
    ["text/plain", "{{ call.data.symbol }}", HOSTILE],
    ["text/xml", "{{ call.data.symbol | escape }} {{ '<b/>' | raw }}", `${escaped} <b/>`],
    [
      "text/plain",
      "{{ call.headers['X-Tenant'] }} {{ call.soapHeaders.Trace.id }} {{ call.query.a.b }} {{ call.nothing }}.",
      "eu t-1 1 .",
    ],
    [
      "text/plain",
      "{{ call.body | xpath: '//Trace/id' }} {{ call.data | jsonpath: '$.symbol' | size }} {{ 'a-1' | regex_replace: '(\\\\w)-(\\\\d)', '$2$1' }}",
      "t-1 10 1a",
    ],
    ["text/plain", "{{ '2025-01-31T00:00:00Z' | date_add: 1, 'days' | date: '%Y-%m-%d' }}", "2025-02-01"],
    [
      "text/plain",
      "{{ SERVICE_NAME }} {{ OPERATION }} {{ INBOUND_HTTP_METHOD }} {{ INBOUND_PROTOCOL }} {{ USER }} {{ PROTOCOL_HEADERS['x-tenant'] }} {{ INTERVAL_TOTAL_COUNT }}",
      "quotes GetQuote POST HTTP Default eu 1",
    ],
  ])("as %s, %s", async (type, body, expected) => {
    expect((await rendered({ body, headers: { "Content-Type": type } })).text).toBe(expected);
  });

  test("text stays text in data, JSON, faults and headers", async () => {
    const value = "{{ call.data.symbol }}";
    expect(texts((await rendered({ data: { currency: value } })).text, "currency")).toEqual([`&lt;"a"&amp;'b'&gt;\\`]);
    expect((await rendered({ json: { a: value, n: "{{ call.data | size }}" } })).json).toEqual({ a: HOSTILE, n: 1 });
    expect(texts((await rendered({ fault: { message: value } })).text, "faultstring")).toEqual([
      `&lt;"a"&amp;'b'&gt;\\`,
    ]);
    expect((await rendered({ headers: { "X-A": "{{ 'a%0D%0AX-B: 1' | url_decode }}" } })).headers.get("x-a")).toBe(
      "a X-B: 1",
    );
  });

  test("uuid and now", async () => {
    const [first, second, now] = (await rendered({ body: "{{ uuid }} {{ uuid }} {{ now }}" })).text.split(" ");
    expect([first, first === second, now]).toEqual([
      expect.stringMatching(/^[\da-f-]{36}$/),
      false,
      expect.stringMatching(/^\d{4}-.*Z$/),
    ]);
  });

  test("counts and response times follow the operation's calls", async () => {
    const run = mock.run();
    const body =
      "{{ INTERVAL_TOTAL_COUNT }} {{ INTERVAL_SUCCESS_COUNT }} {{ INTERVAL_FAULT_COUNT }} {{ FASTEST_SUCCESS_INVOKE }} {{ AVG_SUCCESS_TIME }} {{ SLOWEST_SUCCESS_INVOKE }}";
    await run.rule({ replies: [{ delayMs: 10 }, { status: 500 }, { delayMs: 30 }, { template: true, body }] });
    expect((await bodies(run, 4))[3]).toBe("4 2 1 10 20 30");
  });

  test("$NAME works in a fault message, and an undefined one stays as typed", async () => {
    const run = mock.run();
    await mock.must("PUT", `${run.api}/variables`, { TAXID: 12 });
    await run.rule({
      reply: { fault: { message: "$USER $OPERATION $PROTOCOL_HEADERS[X-A] $mx:TAXID $mx:NONE $NONE $$5 $INBOUND_IP" } },
    });
    const { text } = await run.soap(getQuote(), { ...basic("ann"), "X-A": "<", "CF-Connecting-IP": "192.0.2.1" });
    expect(texts(text, "faultstring")).toEqual(["ann GetQuote &lt; 12 $mx:NONE $NONE $$5 192.0.2.1"]);
  });

  test.each([
    [{ body: "{% for a in (1..9999) %}{% for b in (1..9999) %}{% endfor %}{% endfor %}" }, /limit/],
    [{ body: "{% for a in (1..999999999) %}{% endfor %}" }, /limit/],
    [{ body: "{% assign s = 'xx' %}{% for a in (1..60) %}{% assign s = s | append: s %}{% endfor %}" }, /limit/],
    [
      {
        body: "{% assign s = 'xx' %}{% for a in (1..60) %}{% capture s %}{{ s | raw }}{{ s | raw }}{% endcapture %}{% endfor %}{{ s }}",
      },
      /limit/,
    ],
    [{ body: "{{ 'x' | xpath: '//a' }}" }, /template failed/],
    [{ data: { price: "{{ call.data.symbol }}" } }, /data\.price/],
  ])("%j fails at call time with a 500 that says so", async (reply, reason) => {
    expect(await rendered(reply)).toMatchObject({ status: 500, text: expect.stringMatching(reason) });
  });
});

describe("variables", () => {
  test("are shared by a run's operations, start from the service's, and stay in their run", async () => {
    const service = await mock.upload({
      "Add.xml": "<a/>",
      "Read.xml": "<a/>",
      "service.json": { variables: { count: 10 } },
    });
    const [run, other] = [mock.run(), mock.run()];
    await run.rule({
      service,
      operation: "Add",
      reply: { template: true, set: { count: "{{ variables.count | plus: 1 }}" } },
    });
    for (const each of [run, other])
      await each.rule({
        service,
        operation: "Read",
        when: { variable: "count", gt: 9 },
        reply: { template: true, body: "{{ variables.count }}" },
      });
    await Promise.all(range(20).map(() => run.soap(envelope("<Add/>"), {}, service)));
    expect(
      await Promise.all([run, other].map(async (each) => (await each.soap(envelope("<Read/>"), {}, service)).text)),
    ).toEqual(["30", "10"]);
    expect((await mock.must("PUT", `${run.api}/variables`, { count: null, a: 1 })).json).toEqual({
      variables: { a: 1 },
    });
  });

  test("runFrom picks a run that is open, else the default", async () => {
    const service = await mock.upload({
      "a.wsdl": wsdl(sequence("Item", '<xs:element name="ref" type="xs:string"/>')),
      "service.yaml": "runFrom: {xpath: //ref}",
    });
    const [open, closed] = [mock.run(), mock.run()];
    await mock.must("POST", "/api/runs", { id: open.id });
    for (const { id } of [open, closed])
      await mock.must("POST", `/services/SOAP/${service}/endpoint`, envelope(`<Item><ref>${id}</ref></Item>`));
    expect((await open.calls()).map(({ data }) => data.ref)).toEqual([open.id]);
    expect((await mock.run("default").calls(`?service=${service}`)).map(({ data }) => data.ref)).toEqual([closed.id]);
    expect((await mock.send("GET", closed.api)).status).toBe(404);
  });
});

test.each([
  [{ service: "qoutes" }, "service", /"quotes"/],
  [{ operation: "GetQoute" }, "operation", /"GetQuote"/],
  [{ operation: undefined }, "operation", /Name the operation/],
  [{ replay: {} }, "replay", /"reply"/],
  [{ when: [{ xpath: "//a", equal: 1 }] }, "when[0].equal", /"equals"/],
  [{ when: [{ equals: 1 }] }, "when[0]", /needs one of/],
  [{ when: [{ xpath: "//a[" }] }, "when[0].xpath", /Bad XPath/],
  [{ when: [{ xpath: "contain(a, 'b')" }] }, "when[0].xpath", /"contains"/],
  [{ when: [{ xpath: "count()" }] }, "when[0].xpath", /arguments/],
  [{ when: [{ any: [{ jsonpath: "symbol" }] }] }, "when[0].any[0].jsonpath", /starts with \$/],
  [{ when: { header: "a", matches: "(?=x)" } }, "when.matches", /RE2/],
  [{ when: [{ expression: "a = 1" }] }, "when[0].expression", /==/],
  [{ when: [{ expression: "arrays:contain(a, 1)" }] }, "when[0].expression", /"arrays:contains"/],
  [{ when: [{ body: true, equalsXml: "<a>" }] }, "when[0].equalsXml", /well-formed/],
  [{ reply: { data: { pricee: 1 } } }, "reply.data.pricee", /"price"/],
  [{ reply: { template: true, data: { pricee: "{{ 1 }}" } } }, "reply.data.pricee", /"price"/],
  [{ replies: [{}, { data: { price: "much" } }] }, "replies[1].data.price", /decimal/],
  [{ reply: { data: { price: null } } }, "reply.data.price", /nillable/],
  [{ reply: { fault: { name: "UnknownSimbol" } } }, "reply.fault.name", /"UnknownSymbol"/],
  [{ reply: { fault: { name: "UnknownSymbol", data: { simbol: 1 } } } }, "reply.fault.data.simbol", /"symbol"/],
  [{ reply: { template: true, body: "{{ a | upcse }}" } }, "reply.body", /upcse/],
  [{ reply: { template: true, body: "{% include 'x' %}" } }, "reply.body", /include/],
  [{ reply: { body: "a", json: 1 } }, "reply", /Keep one/],
  [{ reply: { file: "PlaceOrdr.xml" } }, "reply.file", /"PlaceOrder.xml"/],
  [{ reply: { headers: { "X-A": "a\r\nb" } } }, "reply.headers.X-A", /line break/],
  [{ reply: { delayMs: "100" } }, "reply.delayMs", /expected number or object/],
  [{ reply: { headers: { "X-A": true } } }, "reply.headers.X-A", /expected string or number or array/],
  [{ when: "//symbol" }, "when", /expected array or object/],
  [{ reply: { status: 99 } }, "reply.status", /200/],
  [{ service: "orders", operation: "getOrder", reply: { data: { skew: 1 } } }, "reply.data.skew", /"sku"/],
  [{ service: "orders", operation: "getOrder", reply: { data: { status: "lost" } } }, "reply.data.status", /open/],
])("the rule %j is a 400 at %s, and changes nothing", async (rule, field, hint) => {
  const run = mock.run();
  const { json, headers } = await mock.send("POST", `${run.api}/rules`, {
    service: "quotes",
    operation: "GetQuote",
    ...rule,
  });
  expect(json).toMatchObject({ status: 400, field, detail: expect.stringMatching(hint) });
  expect([headers.get("content-type"), (await mock.send("GET", run.api)).status]).toEqual([
    "application/problem+json",
    404,
  ]);
});

test("several rules are added all or none", async () => {
  const run = mock.run();
  const good = { service: "quotes", operation: "GetQuote" };
  expect((await mock.send("POST", `${run.api}/rules`, { rules: [good, { ...good, operation: "X" }] })).json.field).toBe(
    "rules[1].operation",
  );
  expect(
    (
      await mock.send("POST", `${run.api}/rules`, {
        rules: [{ ...good, operation: "PlaceOrder" }, ...Array(1001).fill(good)],
      })
    ).status,
  ).toBe(400);
  expect(await run.rules()).toEqual([]);
});
