import { beforeAll, expect, test } from "vitest";
import { readExactJson, writeExactJson } from "../../src/core/exact-json.ts";
import { mock } from "../support/worker.ts";

const ID = "9007199254740993";
const CONTRACT = `openapi: 3.0.3
paths:
  /pets:
    post:
      operationId: add
      requestBody: {content: {application/json: {schema: {$ref: "#/components/schemas/Pet"}}}}
      responses: {200: {content: {application/json: {schema: {$ref: "#/components/schemas/Pet"}}}}}
components:
  schemas:
    Pet:
      properties:
        id: {type: integer, maximum: 9223372036854775807, example: 1234567890123456789}
        card: {type: string, example: "4000000000000000123"}
        weights: {type: array, items: {type: number, example: 0.12345678901234567891}}
`;
const SAMPLE = '{"id":1234567890123456789,"card":"4000000000000000123","weights":[0.12345678901234567891]}';

let service;
beforeAll(async () => {
  service = await mock.upload({ "a.yaml": CONTRACT, "service.yaml": "validate: reject" });
});

const add = (run, body = "{}") => run.rest("POST", `${service}/pets`, body, { "Content-Type": "application/json" });

async function runWith(reply) {
  const run = mock.run();
  await mock.must("POST", `/api/runs/${run.id}/rules`, `{"service":"${service}","operation":"add","reply":${reply}}`);
  return run;
}

test("examples keep their digits and their type", async () => {
  expect((await add(mock.run())).text).toBe(SAMPLE);
  expect((await mock.must("GET", `/api/services/${service}/operations/add/sample-request`)).json.body).toBe(SAMPLE);
});

test("a request is validated with its long numbers as numbers", async () => {
  const status = async (body) => (await add(mock.run(), body)).status;
  expect(await status(SAMPLE)).toBe(200);
  expect(await status(`{"id":"${ID}"}`)).toBe(400);
  expect(await status(`{"card":${ID}}`)).toBe(400);
});

test.each([
  `{"data":{"id":${ID}}}`,
  `{"data":{"id":"${ID}"}}`,
  '{"template":true,"data":{"id":"{{ call.data.id }}"}}',
  `{"template":true,"data":{"id":"{{ call.body | append: ' ' | jsonpath: '$.id' }}"}}`,
])("the reply %s has every digit", async (reply) => {
  expect((await add(await runWith(reply), `{"id":${ID}}`)).text).toBe(SAMPLE.replace("1234567890123456789", ID));
});

test("a long number past the schema's bound is refused", async () => {
  await expect(runWith('{"data":{"id":92233720368547758070}}')).rejects.toThrow(/greater than/);
});

test("the served contract keeps them", async () => {
  const { text } = await mock.must("GET", `/services/REST/${service}/openapi.json`);
  expect(text).toContain('"maximum":9223372036854775807,"example":1234567890123456789');
  expect(text).toContain('"example":"4000000000000000123"');
});

test("a reply file with no schema keeps them when data is merged into it", async () => {
  const folder = await mock.upload({ "pets/_get.json": `{"id":${ID},"card":"${ID}","rows":[{"n":1}]}` });
  const run = mock.run();
  const reply = { data: { rows: [{ n: 2 }, { n: ID }] } };
  await mock.must("POST", `/api/runs/${run.id}/rules`, { service: folder, operation: "GET /pets", reply });
  expect((await run.rest("GET", `${folder}/pets`)).text).toBe(
    `{"id":${ID},"card":"${ID}","rows":[{"n":2},{"n":${ID}}]}`,
  );
});

const MIXED = `{"id":${ID},"card":"${ID}","rows":[${ID},"${ID}",-0.12345678901234567891],"quoted":"\\\\\\" ${ID}"}`;

test.each([
  [`{"json":${MIXED}}`, MIXED],
  [`{"json":${MIXED},"template":true}`, MIXED],
  [`{"json":${ID}}`, ID],
  [`{"json":"${ID}"}`, `"${ID}"`],
])("%s is sent and listed as written, as a rule and from the queue", async (reply, expected) => {
  const ruled = await runWith(reply);
  const queued = mock.run();
  await mock.must(
    "POST",
    `/api/runs/${queued.id}/queue`,
    `{"service":"${service}","operation":"add","reply":${reply}}`,
  );
  expect((await mock.must("GET", `/api/runs/${ruled.id}/rules`)).text).toContain(`"json":${expected}`);
  expect((await mock.must("GET", `/api/runs/${queued.id}/queue`)).text).toContain(`"json":${expected}`);
  expect([(await add(ruled)).text, (await add(queued)).text]).toEqual([expected, expected]);
});

test("YAML keeps 16 digits, in rules and in examples that no schema types", async () => {
  const name = await mock.upload({
    "a.yaml": `openapi: 3.1.0
paths:
  /a: {get: {responses: {200: {content: {application/json: {example: {n: ${ID}, s: "${ID}", x: 0x20000000000001}}}}}}}
  /b: {get: {operationId: b, responses: {200: {description: b}}}}
  /c: {get: {responses: {200: {content: {application/json: {schema: {properties: {n: {example: ${ID}}, e: {type: integer, enum: [${ID}]}}}}}}}}}`,
    "service.yaml": `rules: [{operation: b, reply: {json: [${ID}, "${ID}", 007]}}]`,
  });
  const get = async (path) => (await mock.run().rest("GET", `${name}/${path}`)).text;
  expect(await get("a")).toBe(`{"n":${ID},"s":"${ID}","x":${ID}}`);
  expect(await get("b")).toBe(`[${ID},"${ID}","007"]`);
  expect(await get("c")).toBe(`{"n":${ID},"e":${ID}}`);
  expect((await mock.must("GET", `/services/REST/${name}/openapi.json`)).text).toContain(`{"n":${ID},"s":"${ID}"`);
});

test("a bound holds to its last digit", async () => {
  expect((await add(mock.run(), '{"id":9223372036854775807}')).status).toBe(200);
  expect((await add(mock.run(), '{"id":9223372036854775808}')).status).toBe(400);
});

test("a long number is text to a field that takes text, to a condition and to a variable", async () => {
  const name = await mock.upload({
    "a/_post.json": "{}",
    "service.yaml": `
basicAuth: {username: u, password: ${ID}}
variables: {first: ${ID}}
rules:
  - name: ${ID}
    when: [{jsonpath: $.id, equals: ${ID}}, {pattern: {id: ${ID}}}, {variable: first, gt: 9007199254740992}]
    reply: {template: true, set: {second: ${ID}}, headers: {X-Id: ${ID}}, body: "{{ vars.first }} {{ vars.second }}"}`,
  });
  const run = mock.run();
  const reply = await run.rest("POST", `${name}/a`, `{"id":${ID}}`, { Authorization: `Basic ${btoa(`u:${ID}`)}` });
  expect([reply.text, reply.headers.get("x-id")]).toEqual([`${ID} ${ID}`, ID]);
  expect((await mock.must("GET", `/api/runs/${run.id}/variables`)).text).toContain(`"second":"${ID}"`);
});

test("a plain copy of parsed JSON keeps its numbers", () => {
  const parsed = readExactJson(MIXED);
  const copies = [{ ...parsed, rows: parsed.rows.map((row) => row) }, structuredClone(parsed)];
  expect(copies.map((copy) => writeExactJson(copy))).toEqual([MIXED, MIXED]);
});
