import * as fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { describeCall } from "../../src/journal/describe.ts";
import { logCalls } from "../../src/state/operation/call-log.ts";
import { answering, openApi, sequence, wsdl } from "../support/contracts.ts";
import { basic, envelope, latin1, utf8, utf16 } from "../support/http.ts";
import { fetchWorker, mock, mockWith } from "../support/worker.ts";

const short = { type: "string", maxLength: 2, enum: ["a"] };
const body = { content: { "*/*": { schema: { properties: { password: short, newPassword: short } } } } };
const parameters = [{ name: "api-key", in: "query", schema: short }];
const login = { operationId: "login", parameters, requestBody: body, security: [{ app: [] }], ...answering({}) };
const rest = await mock.upload({
  "a.json": openApi(
    { "/login": { post: login }, "/reset/{token}": { post: { operationId: "reset", ...answering({}) } } },
    { components: { securitySchemes: { app: { type: "apiKey", in: "query", name: "appid" } } } },
  ),
  "service.yaml": "mask: [card-number]",
});
const soap = await mock.upload({
  "a.wsdl": wsdl(sequence("Item", '<xs:element name="password" type="xs:int" minOccurs="0"/>')),
});

const xml = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll('"', "&quot;");
const url = encodeURIComponent;
const typed = (type) => ({ "Content-Type": type });
const item = (content, header = "") => envelope(`<Item xmlns="urn:t">${content}</Item>`, { header });
const mtom = (root, more = "") => [
  latin1(`--b\r\nContent-Type: application/xop+xml\r\n\r\n${root}\r\n${more}--b--\r\n`),
  typed('multipart/related; type="application/xop+xml"; boundary=b'),
];
const token = (secret) => `<w:Security xmlns:w="urn:w"><w:Password Type="t">${xml(secret)}</w:Password></w:Security>`;

/** Each gives a call as [path or "soap", body, headers], and perhaps its reply. */
const POSITIONS = {
  bearer: (secret) => [["login", {}, { Authorization: `Bearer ${secret}` }]],
  basic: (secret) => [["login", {}, basic("ann", secret)]],
  cookie: (secret) => [["login", {}, { Cookie: `a=1; sid=${url(secret)}` }]],
  "a key header": (secret) => [["login", {}, { "X-Functions-Key": secret }]],
  referer: (secret) => [["login", {}, { Referer: `https://a.test/?x=1&access_token=${url(secret)}` }]],
  query: (secret) => [[`login?api-key=${url(secret)}&page=2`, {}]],
  "the contract's own key": (secret) => [[`login?appid=${url(secret)}`, {}]],
  path: (secret) => [[`reset/${url(secret)}`, {}]],
  json: (secret) => [["login", { user: "ann", newPassword: secret, list: [{ again: secret }] }]],
  "an added name": (secret) => [["login", { cardNumber: secret }]],
  "a container": (secret) => [["login", { password: { old: secret } }]],
  "a pair": (secret) => [["login", [{ name: "apiKey", value: secret }]]],
  "JSON in JSON": (secret) => [["login", { inner: JSON.stringify({ token: secret }) }]],
  "broken JSON": (secret) => [["login", `{"a": 1, "password": ${JSON.stringify(secret)}`, typed("application/json")]],
  form: (secret) => [["login", new URLSearchParams({ "user[password]": secret, refresh_token: `${secret}2` })]],
  multipart: (secret) => [
    [
      "login",
      `--b\r\nContent-Disposition: form-data; name="password"\r\n\r\n${secret}\r\n--b--\r\n`,
      typed("multipart/form-data; boundary=b"),
    ],
  ],
  IData: (secret) => [["login", `<record><value name="password">${xml(secret)}</value></record>`, typed("text/xml")]],
  attribute: (secret) => [["login", `<login user="ann" pwd="${xml(secret)}"/>`, typed("text/xml")]],
  element: (secret) => [["soap", item(`<password>${xml(secret)}</password>`)]],
  CDATA: (secret) => [["soap", item(`<password><![CDATA[${secret}]]></password>`)]],
  "UTF-16": (secret) => [["soap", utf16(`\uFEFF${item("", token(secret))}`)]],
  MTOM: (secret) => [["soap", ...mtom(item("", token(secret)))]],
  "binary MTOM": (secret) => [["soap", ...mtom(item("", token(secret)), "--b\r\nContent-ID: <a>\r\n\r\n\0\xff\r\n")]],
  "a reply": (secret) => [["login", {}], { json: { access_token: secret } }],
  "a reply in UTF-16": (secret) => [
    ["login", {}],
    { body: `<a><Token>${xml(secret)}</Token></a>`, headers: typed("text/xml; charset=utf-16") },
  ],
  location: (secret) => [
    ["login", {}],
    { status: 201, headers: { Location: `https://a.test/#id_token=${url(secret)}` } },
  ],
  "set-cookie": (secret) => [["login", {}], { headers: { "Set-Cookie": `sid=${url(secret)}; Path=/` } }],
  "an echo": (secret) => [
    ["login", { password: secret }],
    { json: { said: "No {{call.data.password}}!" }, template: true },
  ],
};

/** An output, and whatever is base64 in it, without the NULs of UTF-16. */
const opened = (text) =>
  [text, ...(text.match(/[A-Za-z\d+/]{12,}/g) ?? []).map((run) => (run.length % 4 === 1 ? "" : atob(run)))]
    .join("\n")
    .replaceAll("\0", "");

async function feedOf(run) {
  const { webSocket } = await fetchWorker(`http://mock.test${run.api}/events?after=start`, {
    headers: { Upgrade: "websocket" },
  });
  const event = new Promise((resolve) => webSocket.addEventListener("message", ({ data }) => resolve(data)));
  webSocket.accept();
  return event.finally(() => webSocket.close());
}

const secrets = fc.tuple(
  fc.stringMatching(/^[a-z]{4}$/),
  fc.string({ unit: fc.constantFrom(..."&<\"'\\/+=%-x"), maxLength: 4 }),
);

test.each(Object.keys(POSITIONS).entries().toArray())(
  "%i: no output shows a secret in %s, and its rules replay",
  async (seed, position) => {
    const check = async ([letters, odd]) => {
      const [[path, content, headers], reply] = POSITIONS[position](`Qz7${letters}${odd}9Kq${letters}`);
      const service = path === "soap" ? soap : rest;
      const operation = path === "soap" ? "Item" : path.replace(/\W.*/, "");
      const send = (run) =>
        path === "soap" ? run.soap(content, headers, soap) : run.rest("POST", `${rest}/${path}`, content, headers);
      const run = mock.run();
      const when = [
        { body: true, equals: "other" },
        { jsonpath: "$", equalsJson: { password: "Qz7wanted" } },
        { jsonpath: "$..*", equals: 1 },
        { path: true, equals: "other" },
        { query: "api-key", equals: "Qz7expected" },
        ...["Authorization", "Cookie", "Referer", "X-Functions-Key"].map((header) => ({ header, equals: "other" })),
      ];
      await run.rule({ service, operation, when, reply: { status: 202 } });
      if (reply) await mock.must("POST", `${run.api}/queue`, { service, operation, reply });
      const { status } = await send(run);

      const read = async (route) => (await mock.must("GET", `${run.api}/${route}`)).text;
      const [{ id }] = await run.calls();
      const routes = ["json", "xml", "har", "rules"].map((format) => `calls?format=${format}`);
      const outputs = [
        ...(await Promise.all([...routes, `calls/${id}`, `calls/${id}/rule`].map(read))),
        JSON.stringify(await run.verify({ service, operation, when })),
        JSON.stringify(await run.verify({ service, operation, valid: true, when: when[0] })),
        await feedOf(run),
      ];
      for (const output of outputs) expect(opened(output)).not.toMatch(/Qz7|9Kq/);
      expect(opened(await read("calls?reveal=true"))).toMatch(/Qz7/);

      const again = mock.run();
      await mock.must("POST", `${again.api}/rules`, outputs[3]);
      expect([(await send(again)).status, (await again.calls())[0].reply.source]).toEqual([status, "rule"]);
    };
    await fc.assert(fc.asyncProperty(secrets, check), { seed, numRuns: 2, endOnFailure: true });
  },
);

const long = "x".repeat(400);

/** Each gives a rule's condition that holds the secret. */
const CONDITIONS = {
  query: (secret) => ({ query: "sig", equals: secret }),
  "the contract's key": (secret) => ({ query: "appid", contains: secret }),
  header: (secret) => ({ header: "X-Api-Key", matches: `^${secret}$` }),
  cookie: (secret) => ({ header: "Cookie", contains: `sid=${secret}` }),
  "an added name": (secret) => ({ jsonpath: "$.cardNumber", equals: secret }),
  "a filter": (secret) => ({ jsonpath: `$[?@.password == '${secret}'].user`, equals: "ann" }),
  "a predicate": (secret) => ({ xpath: `//Login['${secret}' = Password]` }),
  "a value that looks like a name": (secret) => ({ expression: `password == '${secret}-secret'` }),
  "a step with a predicate": (secret) => ({ xpath: "//ApiKey[@version='v1']", equals: secret }),
  "a named value": (secret) => ({ xpath: "//value[@name='password']/text()", equals: secret }),
  "an expression": (secret) => ({ expression: `headers.authorization eq 'Bearer ${secret}'` }),
  "a group": (secret) => ({ not: { any: [{ variable: "apiToken", equals: secret }, { path: true }] } }),
  "a pattern": (secret) => ({ pattern: { password: { $match: "stringContaining", value: secret } } }),
  "a long document": (secret) => ({ body: true, equalsJson: { a: long, password: secret }, allowExtra: true }),
  XML: (secret) => ({ body: true, equalsXml: `<login pwd="${secret}"/>` }),
  "a regular expression": (secret) => ({ body: true, matches: `.*password\\s*=\\s*${secret}.*` }),
};

/** Each gives a part of a stub's request that holds the secret. */
const STUBS = {
  url: (secret) => ({ url: `/geo?town=Ely&api_key=${secret}` }),
  urlPattern: (secret) => ({ urlPattern: `/geo.*api_key=${secret}.*` }),
  header: (secret) => ({ headers: { Authorization: { equalTo: `Bearer ${secret}` } } }),
  cookie: (secret) => ({ cookies: { sid: { or: [{ equalTo: secret }, { contains: secret }] } } }),
  query: (secret) => ({ queryParameters: { key: { hasExactly: [{ equalTo: secret }] } } }),
  form: (secret) => ({ formParameters: { client_secret: { equalTo: secret } } }),
  basicAuth: (secret) => ({ basicAuthCredentials: { username: "ann", password: secret } }),
  multipart: (secret) => ({
    multipartPatterns: [
      { headers: { "Content-Disposition": { contains: 'name="password"' } }, bodyPatterns: [{ equalTo: secret }] },
    ],
  }),
  ...Object.fromEntries(
    Object.entries({
      equalToXml: (secret) => ({ equalToXml: `<login><Password>${secret}</Password></login>` }),
      binaryEqualTo: (secret) => ({ binaryEqualTo: btoa(`password=${secret}`) }),
      equalToJson: (secret) => ({ equalToJson: JSON.stringify({ password: secret }) }),
      "equalToJson as data": (secret) => ({ equalToJson: { token: secret, more: long } }),
      matchesJsonPath: (secret) => ({ matchesJsonPath: { equalTo: secret + long, expression: "$.password" } }),
      "a filter": (secret) => ({ matchesJsonPath: `$[?(@.password == '${secret}')]` }),
      matchesXPath: (secret) => ({ matchesXPath: `//Password[text()="${secret}"]` }),
      matches: (secret) => ({ matches: `\\{"password"\\s*:\\s*"${secret}".*` }),
      contains: (secret) => ({ not: { doesNotContain: `<Password>${secret}` } }),
    }).map(([name, matcher]) => [name, (secret) => ({ bodyPatterns: [matcher(secret)] })]),
  ),
};

const planted = fc.stringMatching(/^[a-z]{4}$/).map((letters) => `Qz7${letters}9Kq${letters}`);

async function expectNoSecret(run, ...outputs) {
  for (const route of ["calls", "calls?format=xml", "clean"])
    outputs.push((await mock.must("GET", `${run.api}/${route}`)).text);
  for (const output of outputs) expect(opened(output)).not.toMatch(/Qz7|9Kq/);
  expect(opened(JSON.stringify(await run.calls("?reveal=true")))).toMatch(/Qz7/);
}

test.each(Object.keys(CONDITIONS))("no output shows a secret in a condition: %s", async (kind) => {
  const check = async (secret) => {
    const [run, when] = [mock.run(), CONDITIONS[kind](secret)];
    const filter = { service: rest, operation: "login", when };
    await run.rule({ ...filter, name: `with api_key=${secret}`, reply: { status: 202 } });
    await run.rest("POST", `${rest}/login`, { password: "other", a: long });
    await expectNoSecret(run, JSON.stringify(await run.verify(filter)));
  };
  await fc.assert(fc.asyncProperty(planted, check), { seed: 1, numRuns: 2, endOnFailure: true });
});

test.each(Object.keys(STUBS))("no output shows a secret in a stub: %s", async (kind) => {
  const check = async (secret) => {
    const run = mock.run();
    await run.rest("POST", "wiremock/endpoint/__admin/mappings", { request: STUBS[kind](secret) });
    const { status, text } = await run.rest("POST", "wiremock/endpoint/geo", "<login/>");
    expect([status, text]).toEqual([404, expect.stringContaining("***")]);
    await expectNoSecret(run, text);
  };
  await fc.assert(fc.asyncProperty(planted, check), { seed: 1, numRuns: 2, endOnFailure: true });
});

test("what a condition wants beside a secret is still shown", async () => {
  const run = mock.run();
  const bodyPatterns = [
    { equalToXml: "<a><Password>Qz7abc</Password><b>1</b></a>" },
    { matchesJsonPath: "$.password" },
  ];
  const request = { url: "/oauth/token?api_key=Qz7def&town=Ely", bodyPatterns };
  await run.rest("POST", "wiremock/endpoint/__admin/mappings", { request });
  const { text } = await run.rest("POST", "wiremock/endpoint/a", "x");
  for (const shown of ["stub: ANY /oauth/token?api_key=***&town=Ely", "***</Password><b>1</b>", '"$.password"'])
    expect(text).toContain(shown);
});

test("a miss that an earlier release stored in words is masked", () => {
  const call = { method: "GET", url: "http://a/", resource: "", headers: {}, body: utf8("") };
  const mismatches = [
    { condition: 'query sig equals "Qz7abc"', expected: "Qz7abc", actual: null, difference: "it is missing" },
    { condition: "body", expected: { equalToXml: "<Password>Qz7def</Password>" }, actual: null },
    { condition: 'jsonpath $.symbol equals "ACME"', expected: "ACME", actual: "IBM" },
  ];
  const nearest = { id: "1", name: "GET /a?token=Qz7ghi", scope: "run", mismatches };
  const { nearestRule } = describeCall(
    { id: "1", stamp: 1, service: "s", operation: null, call, nearest },
    undefined,
    false,
  );
  expect(JSON.stringify(nearestRule)).not.toContain("Qz7");
  expect(nearestRule.mismatches[2]).toEqual(mismatches[2]);
});

test("a run's token does not read the folder's stubs through __admin", async () => {
  const id = "11111111-1111-4111-8111-111111111111";
  const stub = {
    id,
    scenarioName: "s",
    metadata: { a: 1 },
    request: { url: "/a" },
    response: { headers: { A: "1" }, fixedDelayMilliseconds: 0 },
  };
  const name = await mock.upload({ "mappings/a.json": stub });
  const as = (token) => mockWith({ ADMIN_TOKEN: "admin-0123456789" }, { Authorization: `Bearer ${token}` });
  const opener = as("admin-0123456789");
  const run = (await opener.must("POST", "/api/runs", {})).json;
  const readAll = async (client) => {
    const send = async (method, path, body?) =>
      (await client.run(run.id).rest(method, `${name}/endpoint/${path}`, body)).text;
    await send("GET", "b");
    const unused = await send("GET", "__admin/mappings/unmatched");
    await send("GET", "a");
    const paths = ["mappings", `mappings/${id}`, "scenarios", "requests", "requests/unmatched/near-misses"];
    const found = await send("POST", "__admin/mappings/find-by-metadata", { matchesJsonPath: "$.a" });
    const texts = [unused, found, ...(await Promise.all(paths.map((path) => send("GET", `__admin/${path}`))))];
    await send("DELETE", "__admin/requests");
    return texts.map((text) => text.includes("fixedDelayMilliseconds"));
  };
  expect([await readAll(opener), await readAll(as(run.token))]).toEqual([Array(7).fill(true), Array(7).fill(false)]);
});

async function journaled(content, path = "login", headers = {}) {
  const run = mock.run();
  await run.rest("POST", `${rest}/${path}`, content, headers);
  return (await run.calls())[0];
}

test.each([
  ['{"query":"mutation { login(password: \\"Qz7abc\\") }"}', "login"],
  ["{'password': 'Qz7abc'}", "login"],
  ["db:\n  client_secret: Qz7abc\n  port: 1", "login"],
  ["Server=a;Password=Qz7abc", "login"],
  ["postgres://ann:Qz7abc@host/db", "login"],
  ["<a>&lt;x:Password&gt;Qz7abc&lt;/x:Password&gt;</a>", "login"],
  ["", "login;jsessionid=Qz7abc?page=2"],
  ["", "login?next=https%3A%2F%2Fa%2F%3Ftoken%3DQz7abc%26b%3D1"],
])("just the secret is masked in %j at %s", async (content, path) => {
  const { body, url } = await journaled(content, path);
  expect([body, url.slice(url.indexOf("login"))]).toEqual([content, path].map((text) => text.replace("Qz7abc", "***")));
});

test("what only looks like a secret's name is shown", async () => {
  const data = {
    passwordExpired: "no",
    hasPassword: true,
    token_type: "Bearer",
    nextPageToken: "page-2000",
    key: "colour-name",
    passenger: "Ann",
    changePassword: { user: "ann" },
  };
  const call = await journaled(data, "login?key=size&sortKey=created_at", { "Idempotency-Key": "order-1234" });
  expect(JSON.stringify(call)).not.toContain("***");
});

test("a common word as a password leaves names, namespaces and JSON whole", async () => {
  const data = { password: "password", token: 123456, again: [123456], at: "urn:password:x", id: 91234567 };
  const masked = { ...data, password: "***", token: "***", again: ["***"] };
  const call = await journaled(data);
  expect([call.data, JSON.parse(call.body)]).toEqual([masked, masked]);
});

test("a secret that a mismatch cuts short, or that is itself short, is masked there", async () => {
  for (const password of ["Qz7".padEnd(5000, "abcdefg"), "Qz"]) {
    const run = mock.run();
    await run.rest("POST", `${rest}/login`, { password });
    const { nearMisses } = await run.verify({ service: rest, when: { jsonpath: "$.password", equals: "right" } });
    expect(JSON.stringify(nearMisses)).not.toMatch(/Qz|abcdefg|right/);
    expect(nearMisses[0].mismatches[0].condition).toBe('jsonpath $.password equals "***"');
  }
});

test("the terminal's log masks a hint", () => {
  const log = vi.spyOn(console, "log").mockImplementation(() => {});
  const call = { method: "POST", url: "http://a/", headers: {}, body: utf8("<password>Qz7abc</password>") };
  logCalls({ run: "r", service: "s", operation: null }, [{ stamp: 1, call, hint: "'Qz7abc' is no int." }]);
  expect(log.mock.lastCall[0]).toMatch(/'\*\*\*' is no int/);
  log.mockRestore();
});

describe.each(["admin/0123456789+", "s3cr"])("with the admin token %s", (ADMIN_TOKEN) => {
  test("neither it nor a run's is stored, wherever in a call it is", async () => {
    const admin = mockWith({ ADMIN_TOKEN }, { Authorization: `Bearer ${ADMIN_TOKEN}` });
    const { id, token } = (await admin.must("POST", "/api/runs", {})).json;
    const run = mockWith({ ADMIN_TOKEN }).run(id);
    for (const own of [ADMIN_TOKEN, token]) {
      await run.rest(
        "POST",
        `${rest}/login?${new URLSearchParams({ t: own })}`,
        { a: own },
        { Cookie: `a=1; b=${own}` },
      );
      await run.rest("POST", `${rest}/login`, new URLSearchParams({ a: own }), basic(own));
      await run.soap(item(`<a>${own}</a>`), {}, soap);
      if (own.length < 12) continue;
      await run.rest("GET", `${rest}/no/${url(own)}`);
      await run.soap(utf16(`\uFEFF${item(`<a>x${own}</a>`)}`), {}, soap);
    }
    await admin
      .run(id)
      .rule({ service: soap, operation: "Item", reply: { body: "{{call.body | xpath: '//a'}}", template: true } });
    expect((await run.soap(item(`<a>${token}</a>`), {}, soap)).text).toMatch(/^\*+$/);
    const calls = await admin.run(id).calls("?reveal=true");
    expect(opened(JSON.stringify(calls))).not.toMatch(new RegExp(`0123456789|s3cr|${token.slice(-32)}`));
    expect(calls[0]).toMatchObject({ headers: { cookie: "a=1; b=***" }, data: { a: expect.stringMatching(/^\*+$/) } });
  });
});
