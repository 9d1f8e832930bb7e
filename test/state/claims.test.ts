import { expect, test, vi } from "vitest";
import { askIndex, hashOf } from "../../src/state/claims/claim-index.ts";
import { answering, openApi, sequence, wsdl } from "../support/contracts.ts";
import { envelope, range, uniqueName } from "../support/http.ts";
import { evict, mock, mockWith, objectsEnv } from "../support/worker.ts";

const service = await mock.upload({
  "pay/_post.json": '{"paymentKey":"sample"}',
  "pay/{key}/_get.json": "{}",
  "service.yaml": "runFrom: [{jsonpath: $.order}, {path: key}, {header: X-Api-Key}]",
});
const endpoint = `/services/REST/${service}/endpoint/pay`;
const create = (order, headers?) => mock.send("POST", endpoint, { order }, headers);
const status = (key) => mock.send("GET", `${endpoint}/${encodeURIComponent(key)}`);
const claim = (run, ...keys) => mock.send("POST", `${run.api}/claims`, { keys });
const claims = async (run) => (await mock.must("GET", `${run.api}/claims`)).json.keys;
const onCreate = (run, reply, more = {}) => run.rule({ service, operation: "POST /pay", reply, ...more });
const count = async (run) => (await run.calls(`?service=${service}`)).length;

test.each(["ORD/2026/1", "ann+1@example.com", "a\u0000'\"%ü😀", "__proto__", 7, "k".repeat(500)])(
  "a call goes to the run that holds %j, also where it was looked up before",
  async (key) => {
    const run = mock.run();
    await create(key);
    expect((await claim(run, key)).json).toEqual({ keys: [String(key)] });
    await evict();
    await create(` ${key} `);
    await create(["other", key]);
    await status(key);
    expect([await count(run), await claims(run)]).toEqual([3, [String(key)]]);
    await mock.must("DELETE", run.api);
  },
);

test("one run holds a key until it releases it or is deleted, and a claim is whole or nothing", async () => {
  const [first, second, [a, b, c]] = [mock.run(), mock.run(), range(3).map(uniqueName).sort()];
  await claim(first, a, b);
  expect((await claim(first, a)).status).toBe(200);
  expect((await claim(second, c, a)).json).toMatchObject({
    status: 409,
    value: a,
    detail: expect.stringContaining(first.id),
  });
  await create(c);
  expect([await claims(second), await count(second)]).toEqual([[], 0]);

  await mock.must("DELETE", `${second.api}/claims`, { keys: [a] });
  expect((await claim(second, a)).status).toBe(409);
  await mock.must("DELETE", `${first.api}/claims`, { keys: [a] });
  expect([(await claim(second, a)).status, await claims(first)]).toEqual([200, [b]]);
  await mock.must("DELETE", first.api);
  expect(await askIndex(objectsEnv, { does: "find" }, [hashOf(b)])).toEqual({});
  await mock.must("DELETE", `${second.api}/claims`);
  expect(await claims(second)).toEqual([]);
});

test("a key that the index wrongly gives to another run can be claimed", async () => {
  const [run, key] = [mock.run(), uniqueName()];
  await askIndex(objectsEnv, { does: "hold", run: "gone" }, [hashOf(key)]);
  expect((await create(key)).status).toBe(200);
  expect((await claim(run, key)).status).toBe(200);
  await create(key);
  expect(await count(run)).toBe(1);
});

test("a run's id is a key that only it holds, a named run comes first, and all is no key", async () => {
  const [run, other, key] = [mock.run(), mock.run(), uniqueName()];
  await claim(run, key);
  expect((await claim(other, run.id)).status).toBe(409);
  await create(run.id);
  await create(key, { "X-Mock-Run": other.id });
  await create("all");
  expect(await Promise.all([run, other, mock.run("all")].map(count))).toEqual([1, 1, 0]);
});

test.each([[[""]], [["all"]], [["k".repeat(501)]], [range(101)], [[{}]], ["a"]])(
  "the keys %# are refused",
  async (keys) => {
    expect((await mock.send("POST", `${mock.run().api}/claims`, { keys })).json).toMatchObject({
      status: 400,
      field: expect.stringMatching(/^keys/),
    });
  },
);

test("a run's token claims only for its run, and does not learn another's id", async () => {
  const as = (token) => mockWith({ ADMIN_TOKEN: "admin-0123456789" }, { Authorization: `Bearer ${token}` });
  const [own, other] = await Promise.all(
    range(2).map(async () => (await as("admin-0123456789").must("POST", "/api/runs")).json),
  );
  const claimAs = async ({ token }, id) =>
    (await as(token).send("POST", `/api/runs/${id}/claims`, { keys: [`/${own.token.length}`] })).json;
  expect((await claimAs(own, other.id)).status).toBe(403);
  await claimAs(other, other.id);
  expect(await claimAs(own, own.id)).toMatchObject({ status: 409, detail: expect.not.stringContaining(other.id) });
  expect((await claim(mock.run("default"), "a")).status).toBe(400);
});

const CLAIMS = { template: true, data: { paymentKey: "{{ uuid }}" }, claim: ["{{ reply.data.paymentKey }}"] };

test.each([
  ["a rule", (run) => onCreate(run, CLAIMS)],
  [
    "a queued reply",
    (run) => mock.must("POST", `${run.api}/queue`, { service, operation: "POST /pay", reply: CLAIMS }),
  ],
  [
    "an after rule, with no template flag",
    async (run) => {
      await onCreate(run, { data: { paymentKey: uniqueName() } });
      await onCreate(run, { claim: CLAIMS.claim }, { stage: "after" });
    },
  ],
])("%s claims the key that its reply hands out", async (_name, setUp) => {
  const run = mock.run();
  await setUp(run);
  const { paymentKey } = (await create(run.id)).json;
  await status(paymentKey);
  expect(await run.calls()).toMatchObject([{ reply: { claims: [paymentKey] } }, { method: "GET" }]);
  expect(await claims(run)).toEqual([paymentKey]);
});

test("a reply whose key is taken is a journaled 500, and sends no webhook", async () => {
  const [holder, run, key] = [mock.run(), mock.run(), uniqueName()];
  await claim(holder, key);
  await onCreate(run, { claim: [key], template: true, webhooks: [{ url: "{{ call.url }}" }] });
  const { status, text } = await create(run.id);
  expect([status, text]).toEqual([500, expect.stringContaining("Another run holds the key")]);
  await evict();
  const [{ reply, webhooks }] = await run.calls();
  expect([reply.status, reply.source, reply.body, reply.claims, webhooks]).toEqual([500, "error", text, undefined, []]);
  expect((await mock.must("GET", run.api)).json.operations).toMatchObject([{ calls: 1, faults: 1 }]);
});

test("a claim that gives no key is an error, unless the reply is one; and default claims nothing", async () => {
  const run = mock.run();
  await onCreate(run, { claim: ["{{ reply.data.typo }}"] }, { stage: "after" });
  expect((await create(run.id)).json.detail).toMatch(/claim\[0\].*reply.data.typo.* gives no key/);
  await onCreate(run, { status: 402 });
  expect((await create(run.id)).status).toBe(402);

  const [fallback, key] = [mock.run("default"), uniqueName()];
  await onCreate(fallback, { claim: [key] }, { times: 1 });
  await create("nobody's");
  expect((await claim(run, key)).status).toBe(200);
});

test("a call that fell to default shows what was tried, and so does a failed verification", async () => {
  const fallback = mock.run("default");
  await Promise.all(range(210).map((index) => create(`old/${index}`)));
  const lastAt = Date.parse((await fallback.calls(`?service=${service}`)).at(-1).at);
  await vi.waitUntil(() => Date.now() > lastAt, { interval: 1 });
  const run = mock.run((await mock.must("POST", "/api/runs")).json.id);
  await create("ORD/9", { "X-Api-Key": "hunter2secret" });
  expect((await fallback.calls(`?service=${service}`)).at(-1).triedKeys).toEqual(["ORD/9", "***"]);
  const filter = { service, operation: "POST /pay" };
  for (const verification of [filter, { inOrder: [filter, { service, operation: "GET /pay/{key}" }] }])
    expect((await run.verify(verification)).message).toContain(
      'runFrom selected "ORD/9", "***", which no run had claimed',
    );
});

const item = wsdl(sequence("Item", '<xs:element name="orderRef" type="xs:string"/>'));
const orders = openApi({
  "/orders": {
    post: {
      requestBody: { content: { "application/json": { schema: { properties: { orderRef: {} } } } } },
      ...answering({}),
    },
  },
  "/orders/{orderId}": {
    get: {
      parameters: ["path", "query"].map((place) => ({
        name: place === "path" ? "orderId" : "ref",
        in: place,
        schema: { type: "string" },
      })),
      ...answering({}),
    },
  },
});

test.each([
  [item, "{jsonpath: $.orderReff}", "orderReff"],
  [item, "[{xpath: //orderRef}, {xpath: //t:orderReff/text()}]", "orderReff"],
  [item, "[{jsonpath: $.orderRef}, {jsonpath: $..orderRef}, {xpath: //Header/Trace}, {header: X-Trace}]", undefined],
  [orders, "{jsonpath: $.orderReff}", "orderReff"],
  [orders, "{path: orderID}", "orderID"],
  [orders, "[{jsonpath: $.orderRef}, {jsonpath: $.ref}, {query: ref}, {path: orderId}]", undefined],
])("runFrom %# gets a warning only for a field that no operation has", async (contract, runFrom, name) => {
  const { warnings } = (await mock.tryUpload({ contract, "service.yaml": `runFrom: ${runFrom}` })).json;
  expect(warnings).toEqual(name ? [expect.stringMatching(new RegExp(`^runFrom.*"${name}".*Did you mean "order`))] : []);
});

test("a SOAP element with an attribute is a key", async () => {
  const [name, run, key] = [
    await mock.upload({ "Item.xml": "<a/>", "service.yaml": "runFrom: {jsonpath: $.ref}" }),
    mock.run(),
    uniqueName(),
  ];
  await claim(run, key);
  await mock.must("POST", `/services/SOAP/${name}/endpoint`, envelope(`<Item><ref kind="a">${key}</ref></Item>`));
  expect(await run.calls()).toHaveLength(1);
});
