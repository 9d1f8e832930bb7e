import { format } from "@cfworker/json-schema";
import { beforeAll, expect, test } from "vitest";
import { answering, compile, openApi } from "../support/contracts.ts";
import { mock } from "../support/worker.ts";

const ref = (name) => ({ $ref: `#/components/schemas/${name}` });
const text = { type: "string" };
const having = (name, more = {}) => ({ required: [name], properties: { [name]: text, ...more } });
const schemas = {
  Cat: having("lives", { kind: text }),
  Dog: { properties: { kind: text, bark: text } },
  Union: { oneOf: [ref("Cat"), ref("Dog")], discriminator: { propertyName: "kind" } },
  Listed: { oneOf: [ref("On"), ref("Off")], discriminator: { propertyName: "kind" } },
  On: having("level", { kind: { enum: ["on"] } }),
  Off: { properties: { kind: { enum: ["off"] } } },
  Payment: { ...having("type"), discriminator: { propertyName: "type", mapping: { card: "Card" } } },
  Card: { allOf: [ref("Payment"), having("last4")] },
  Bank: { allOf: [ref("Payment"), having("iban")] },
  Shape: { ...having("is"), oneOf: [ref("Dot"), ref("Line")], discriminator: { propertyName: "is" } },
  Dot: { allOf: [ref("Shape"), having("at")] },
  Line: { allOf: [ref("Shape"), having("to")] },
  Needs: { required: ["id", "secret"] },
  Apart: {
    allOf: [
      ref("Needs"),
      { properties: { id: { nullable: true, readOnly: true }, secret: { ...text, writeOnly: true } } },
    ],
  },
  Formats: {
    properties: {
      b: { ...text, format: "byte" },
      i: { type: "number", format: "int32" },
      l: { type: "integer", format: "int64" },
    },
  },
  Password: { properties: { p: { ...text, pattern: "^(?=.*[A-Z])(?=.*\\d)(?!.*\\s).{8,}$" } } },
  Overlap: { oneOf: [having("a", { b: { ...text, nullable: true } }), having("a")] },
  Echo: { required: ["s", "n"], properties: { s: text, n: { type: "integer" }, optional: text } },
};
const operation = (name) => {
  const content = { "application/json": { schema: ref(name) } };
  return [`/${name}`, { post: { operationId: name, requestBody: { content }, responses: { 200: { content } } } }];
};

let service;
beforeAll(async () => {
  const contract = {
    openapi: "3.0.3",
    paths: Object.fromEntries(Object.keys(schemas).map(operation)),
    components: { schemas },
  };
  service = await mock.upload({ "a.json": JSON.stringify(contract), "service.yaml": "validate: reject" });
});

const post = (run, name, body, to = service) =>
  run.rest("POST", `${to}/${name}`, body, { "Content-Type": "application/json" });

test.each([
  ["Union", '{"kind":"Cat","lives":"9"}', 200],
  ["Union", '{"kind":"Cat"}', 400],
  ["Union", '{"kind":"Bird"}', 400],
  ["Listed", '{"kind":"off"}', 200],
  ["Listed", '{"kind":"on"}', 400],
  ["Payment", '{"type":"card","last4":"1"}', 200],
  ["Payment", '{"type":"card"}', 400],
  ["Payment", '{"type":"Bank","iban":"1"}', 200],
  ["Payment", '{"type":"Bank"}', 400],
  ["Payment", '{"type":"cash"}', 400],
  ["Shape", '{"is":"Line","to":"1"}', 200],
  ["Shape", '{"is":"Line","at":"1"}', 400],
  ["Apart", '{"secret":"s"}', 200],
  ["Apart", "{}", 400],
  ["Formats", '{"b":"-_8=","i":2147483647,"l":9223372036854775807}', 200],
  ["Formats", '{"b":"%%%%"}', 400],
  ["Formats", '{"i":2147483648}', 400],
  ["Formats", '{"l":9223372036854775808}', 400],
])("%s answers %s with %d", async (name, body, status) => {
  expect((await post(mock.run(), name, body)).status).toBe(status);
});

test.each([
  ["Union", { kind: "Cat" }, { kind: "Cat", lives: "Sample lives" }],
  ["Union", { kind: "Dog" }, { kind: "Dog", bark: "Sample bark" }],
  ["Payment", {}, { type: "card", last4: "Sample last4" }],
  ["Payment", { type: "Bank" }, { type: "Bank", iban: "GB82WEST12345698765432" }],
  ["Payment", { iban: "x" }, { type: "Bank", iban: "x" }],
  ["Bank", {}, { type: "Bank", iban: "GB82WEST12345698765432" }],
  ["Shape", { is: "Line" }, { is: "Line", to: "Sample to" }],
  ["Line", {}, { is: "Line", to: "Sample to" }],
  ["Password", {}, { p: expect.stringMatching(/^(?=.*[A-Z])(?=.*\d)\S{8,}$/) }],
  ["Overlap", {}, { a: "Sample a", b: false }],
  ["Formats", {}, { b: "c2FtcGxl", i: 1, l: 1 }],
  ["Echo", { s: "{{ call.data.x }}", n: "{{ call.data.x }}", optional: "{{ call.data.x }}" }, { s: "", n: 1 }],
])("%s with the data %j", async (name, data, expected) => {
  const run = mock.run();
  await mock.must("POST", `/api/runs/${run.id}/rules`, { service, operation: name, reply: { data, template: true } });
  const { body } = (await mock.must("GET", `/api/services/${service}/operations/${name}/sample-request`)).json;
  expect((await post(run, name, body)).json).toEqual(expected);
});

test("data cannot name one subtype and give another's field", async () => {
  const rule = { service, operation: "Payment", reply: { data: { type: "card", iban: "x" } } };
  await expect(mock.must("POST", `/api/runs/${mock.run().id}/rules`, rule)).rejects.toThrow(/no field/);
});

test("Swagger's discriminator goes by a definition's name, or its extension", async () => {
  const pet = { $ref: "#/definitions/Pet" };
  const contract = {
    swagger: "2.0",
    paths: {
      "/pets": {
        post: { parameters: [{ in: "body", name: "pet", schema: pet }], responses: { 200: { schema: pet } } },
      },
    },
    definitions: {
      Pet: { ...having("kind"), discriminator: "kind" },
      Cat: { allOf: [pet, having("lives")] },
      Dog: { allOf: [pet, having("bark")], "x-ms-discriminator-value": "dog" },
    },
  };
  const name = await mock.upload({ "a.json": JSON.stringify(contract), "service.yaml": "validate: reject" });
  expect((await post(mock.run(), "pets", '{"kind":"dog","bark":"x"}', name)).json).toEqual({
    kind: "Cat",
    lives: "Sample lives",
  });
  expect((await post(mock.run(), "pets", '{"kind":"dog"}', name)).status).toBe(400);
});

test("a oneOf is told apart by the discriminator that its alternatives inherit", async () => {
  const pet = (field) => ({ allOf: [ref("Pet"), { properties: { [field]: { type: "boolean" } } }] });
  const Pet = { required: ["kind"], properties: { kind: { type: "string" } }, discriminator: { propertyName: "kind" } };
  const requestBody = { content: { "application/json": { schema: { oneOf: [ref("Cat"), ref("Dog")] } } } };
  const components = { schemas: { Pet, Cat: pet("hunts"), Dog: pet("barks"), Fish: pet("swims") } };
  const name = await mock.upload({
    "a.json": openApi({ "/a": { post: { operationId: "a", requestBody } } }, { components }),
  });
  const sample = JSON.parse((await mock.must("GET", `/api/services/${name}/operations/a/sample-request`)).json.body);
  const run = mock.run();
  for (const body of [sample, { kind: "Dog", barks: true }, { kind: "Dog", barks: 1 }, { kind: "Fish" }])
    await run.rest("POST", `${name}/a`, body);
  expect((await run.calls()).map(({ valid }) => valid)).toEqual([true, true, false, false]);
});

test("examples that break their schemas, and schemas that no value fits, are named for `edgemock check`", () => {
  const order = { type: "object", properties: { count: { type: "integer", example: "many" } } };
  const paths = {
    "/a": {
      get: answering(
        { $ref: "#/components/schemas/Order" },
        { examples: { good: { value: {} }, bad: { value: { count: 0.5 } } } },
      ),
    },
    "/b": {
      get: answering({
        type: "object",
        required: ["n"],
        properties: { n: { type: "integer", minimum: 2, maximum: 1 } },
      }),
    },
    "/c": { get: answering({ type: "object" }, { example: '{"quoted": true}' }) },
  };
  const { description, warnings } = compile({
    "api.json": openApi(paths, { components: { schemas: { Order: order } } }),
  });
  expect(description.contractWarnings()).toEqual([
    expect.stringMatching(/^GET \/a, 200: The example "bad" breaks its schema. \/count: .*integer/),
    expect.stringMatching(/^GET \/b, 200: edgemock finds no value that fits the schema.*\/n: /),
    expect.stringMatching(/^Order.count: The example breaks its schema, so it is not used/),
  ]);
  expect(warnings).toEqual([]);
});

test("a contract's pattern is checked without being added to the validator's global table of formats", () => {
  const before = Object.keys(format);
  const schema = { properties: { code: { ...text, pattern: "^only-here$" } } };
  const service = compile({ "api.json": openApi({ "/a": { get: answering(schema) } }) });
  const problemsOf = (code) =>
    service.description.validateReply(service.operations[0], {
      status: 200,
      headers: [["Content-Type", "application/json"]],
      body: new TextEncoder().encode(JSON.stringify({ code })),
    }).problems;
  expect([problemsOf("only-here").length, problemsOf("other").length]).toEqual([0, 1]);
  expect(Object.keys(format)).toEqual(before);
});

test.each(["^[a-z", "(?i)(?=a)a"])("a field with the unreadable pattern %s still gets a sample", async (pattern) => {
  const schema = { required: ["code"], properties: { code: { ...text, pattern } } };
  const name = await mock.upload({ "api.json": openApi({ "/a": { get: answering(schema) } }) });
  const { status, json } = await mock.run().rest("GET", `${name}/endpoint/a`);
  expect([status, json]).toEqual([200, { code: expect.any(String) }]);
});
