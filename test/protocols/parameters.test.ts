import * as fc from "fast-check";
import { expect, test } from "vitest";
import { toRecords } from "../../src/calls/records.ts";
import { withView } from "../../src/calls/view.ts";
import { compile, openApi } from "../support/contracts.ts";
import { utf8 } from "../support/http.ts";
import { SEED } from "../support/random.ts";

const FORM = "application/x-www-form-urlencoded";
const MULTIPART = "multipart/form-data";
const [integer, string] = [{ type: "integer" }, { type: "string" }];
const list = (items, more = {}) => ({ type: "array", items, ...more });
const record = (properties, more = {}) => ({ type: "object", properties, additionalProperties: false, ...more });
const map = (additionalProperties) => ({ type: "object", additionalProperties });
const point = record({ x: integer, y: integer }, { required: ["x"] });
const file = { type: "string", format: "binary" };

function serviceOf(operation, version = { openapi: "3.1.0" }) {
  const path = operation.parameters?.[0].in === "path" ? "/a/{p}" : "/a";
  const post = { ...operation, responses: { 204: { description: "" } } };
  return compile({ "api.json": openApi({ [path]: { post } }, version) });
}
const parameter = (location, schema, more = {}) => ({
  parameters: [{ name: "p", in: location, required: true, schema, ...more }],
});
const form = (schema, encoding = {}, type = FORM) => ({
  requestBody: { content: { [type]: { schema: record({ p: schema }), encoding: { p: encoding } } } },
});

/** Sends it through a `Request`, which refuses or rewrites what no client could send. */
function callOf({ resource = "/a", headers = {}, body = "" }) {
  const request = new Request(`http://mock.test${resource}`, { headers });
  const { url } = request;
  return {
    method: "POST",
    url,
    resource: new URL(url).pathname,
    headers: Object.fromEntries(request.headers),
    body: utf8(body),
  };
}

function problemsOf({ protocol }, request) {
  return withView(callOf(request), (view) => {
    const { problems, unchecked } = protocol.validate(protocol.route(view).operation, view);
    expect(unchecked).toBeUndefined();
    return problems;
  });
}

function carrying(operation, text) {
  const location = operation.parameters?.[0].in ?? "formData";
  if (location === "formData") return { headers: { "content-type": FORM }, body: text };
  if (location === "header" || location === "cookie")
    return { headers: { [location === "header" ? "p" : "cookie"]: text } };
  return { resource: location === "path" ? `/a/${text}` : `/a?${text}` };
}

const deep = { style: "deepObject", explode: true };
const pair = list(string, { minItems: 2, maxItems: 2 });

// The first valid text of each row is also what the sample request writes for `example`, where the row has one.
test.each(
  [
    [parameter("path", list(integer)), ["1,2", "1%2C2"], ["1,x"], [1, 2]],
    [parameter("path", pair), ["a%2Cb,c"], ["a,b,c"], ["a,b", "c"]],
    [parameter("path", point, { explode: true }), ["x=1,y=2"], ["x,1"], { x: 1, y: 2 }],
    [parameter("path", list(integer), { style: "label" }), [".1,2", ".1.2"], ["1,2"], [1, 2]],
    [parameter("path", point, { style: "label", explode: true }), [".x=1.y=2"], [".y=2"], { x: 1, y: 2 }],
    [parameter("path", integer, { style: "matrix" }), [";p=5", "%3Bp%3D5"], ["5", ";q=5"], 5],
    [parameter("path", list(integer), { style: "matrix", explode: true }), [";p=1;p=2"], [";p=1;p=x"], [1, 2]],
    [parameter("path", point, { style: "matrix" }), [";p=x,1,y,2"], [";p=x,1,y"], { x: 1, y: 2 }],
    [parameter("path", { oneOf: [integer, { type: "string", pattern: "^[a-z]+$" }] }), ["42", "chess"], ["4x"]],
    [parameter("query", { enum: [1, true] }), ["p=1", "p=true", "p=True"], ["p=3", ""]],
    [
      parameter("query", list(integer, { type: ["array", "null"] })),
      ["p=1&p=2", "p[]=1", "p="],
      ["p=x", "p=1,2"],
      [1, 2],
    ],
    [parameter("query", pair, { style: "spaceDelimited" }), ["p=a%20b", "p=a+b"], ["p=a"], ["a", "b"]],
    [parameter("query", pair, { style: "pipeDelimited" }), ["p=a%7Cb", "p=a|b"], ["p=a|b|c"], ["a", "b"]],
    [
      parameter("query", record({ n: integer, sort: pair })),
      ["n=1&sort=a&sort=b", "n=1&other=2"],
      ["sort=a"],
      { n: 1, sort: ["a", "b"] },
    ],
    [
      parameter("query", { anyOf: [point, integer] }, deep),
      ["p%5Bx%5D=1", "p=5", "p[x]=1&p[y]="],
      ["p[z]=1", "p[x]="],
      { x: 1 },
    ],
    [parameter("query", { type: "string", format: "date-time" }), ["p=2025-01-15T09:30:00+01:00"], ["p=soon"]],
    [parameter("query", integer, { allowEmptyValue: true }), ["p=", "p"], ["p=x"]],
    [
      parameter("query", undefined, { content: { "application/json": { schema: point } } }),
      ['p={"x":1}'],
      ['p={"x":"1"}', "p={"],
    ],
    [parameter("querystring", undefined, { content: { [FORM]: { schema: point } } }), ["x=1&y=2"], ["x=a", ""]],
    [
      parameter("querystring", undefined, { content: { "application/json": { schema: point } } }),
      ["%7B%22x%22:1%7D"],
      ["x=1"],
    ],
    [parameter("header", list({ enum: ["a", "b"] })), ["a,b", "a, b", '"a", "b"'], ["a, c"], ["a", "b"]],
    [parameter("cookie", list(integer)), ["p=1; p=2", "p=1&p=2", "q=x; p=1,2"], ["p=x", "q=1"], [1, 2]],
    [parameter("cookie", { const: "a/b" }, { style: "cookie" }), ["p=a/b", 'p="a/b"'], ["p=a"], "a/b"],
    [form(list(string), deep), ["p%5B0%5D=a", "p[]=a&p[]=b", "p=a", "p="], ["p[x]=a"], ["a"]],
    [form(list(point), deep), ["p[0][x]=1&p[1][x]=2", "p[][x]=1&p[][y]=1&p[][x]=2", "p[0].x=1"], ["p[0][y]=1"]],
    [form(map(string), deep), ["p[order.id]=7", "p[a[b]]=1", "p[0]=a", "p[a]="], ["p[a][b]=1", "q="]],
    [form(point), ["p=%7B%22x%22%3A1%7D", "x=1&y=2", "p[x]=1"], ["x=a"], { x: 1 }],
    [
      form({ oneOf: [record({ a: { const: "1" }, b: string }), record({ a: { const: 2 }, b: integer })] }, deep),
      ["p[a]=1&p[b]=5", "p[a]=2&p[b]=5"],
      ["p[a]=2&p[b]=x"],
    ],
    [{ parameters: [{ name: "p", in: "formData", ...list(integer) }] }, ["p=1,2", "p=1%2C2"], ["p=1,x"]],
    [
      { parameters: [{ name: "p", in: "query", ...list(list(integer)), collectionFormat: "pipes" }] },
      ["p=1,2|3"],
      ["p=1|x"],
    ],
  ].map(([operation, valid, invalid, example]) => ({ operation, valid, invalid, example })),
)("reads $valid, and refuses $invalid", ({ operation, valid, invalid, example }) => {
  const service = serviceOf(operation, operation.parameters?.[0].type && { openapi: undefined, swagger: "2.0" });
  const isValid = (text) => problemsOf(service, carrying(operation, text)).length === 0;
  expect([...valid, ...invalid].filter(isValid)).toEqual(valid);
  if (example === undefined) return;
  const shown = structuredClone(operation);
  if (shown.parameters) shown.parameters[0].example = example;
  else shown.requestBody.content[FORM].example = { p: example };
  const { resource, headers, body } = sampleOf(serviceOf(shown));
  expect(body || headers.p || headers.Cookie || resource.slice(3)).toBe(valid[0]);
});

const sampleOf = ({ description, operations }) => description.sampleRequest(operations[0]);

test.each([
  [list(file, { minItems: 2 }), ["one", "two"], true],
  [list(file, { minItems: 2 }), ["one"], false],
  [{ ...file, maxLength: 3 }, ["four"], false],
  [point, ['{"x":1}'], true],
  [point, ['{"x":"a"}'], false],
])("holds files to %j: %j", (schema, files, isValid) => {
  const parts = files.map((text) => `--b\r\nContent-Disposition: form-data; name="p"; filename="f"\r\n\r\n${text}\r\n`);
  const request = { headers: { "content-type": `${MULTIPART}; boundary=b` }, body: `${parts.join("")}--b--\r\n` };
  expect(problemsOf(serviceOf(form(schema, {}, MULTIPART)), request).length === 0).toBe(isValid);
});

test.each(["application/*+json", "image/*", "application/x-amz-json-1.1"])("samples a valid body of %s", (type) => {
  const service = serviceOf({ requestBody: { content: { [type]: { schema: type === "image/*" ? file : point } } } });
  expect(problemsOf(service, sampleOf(service))).toEqual([]);
});

test.each([FORM, MULTIPART])("samples a valid %s whose schema names no field", (type) => {
  const service = serviceOf({ requestBody: { content: { [type]: { schema: pair } } } });
  expect(problemsOf(service, sampleOf(service))).toEqual([]);
});

test("samples a request that reaches its own operation", () => {
  const post = (more = {}) => ({ post: { ...more, responses: { 204: { description: "" } } } });
  const grant = post({ requestBody: { content: { [FORM]: { schema: record({ grant: string }) } } } });
  const paths = {
    "/users/me": post(),
    "/users/{p}": post(parameter("path", string, { example: "me" })),
    "/files/{p+}": post(parameter("path", string, { example: "a/b" })),
    "/dots/{p}": post(parameter("path", string, { example: ".." })),
    "/größe 1": post(),
    "/search": post(),
    "/search?name={name}": post(),
    "/search#p": post(parameter("query", string, { required: false })),
    "/search#Action=Find": post(),
    "/token": grant,
    "/token#grant=refresh": grant,
  };
  const { operations, description, protocol } = compile({ "api.json": openApi(paths) });
  const reached = operations.map((operation) => {
    const sample = description.sampleRequest(operation);
    expect(new URL(sample.resource, "http://mock.test").href).toBe(`http://mock.test${sample.resource}`);
    return withView(callOf(sample), (view) => protocol.route(view).operation?.id);
  });
  expect(reached).toEqual(Object.keys(paths).map((path) => `POST ${path}`));
});

test("keeps a dot within brackets in a call's data", () => {
  expect(toRecords(new URLSearchParams("a[order.id]=7&b[0].c=1"))).toEqual({ a: { "order.id": "7" }, b: [{ c: "1" }] });
});

/** A schema that only this value meets, so that a valid sample is one that reads back as it. */
function only(value) {
  if (Array.isArray(value)) return { type: "array", prefixItems: value.map(only), const: value };
  if (typeof value !== "object") return { const: value };
  const properties = Object.fromEntries(Object.entries(value).map(([name, each]) => [name, only(each)]));
  return record(properties, { const: value });
}

test("every style reads back what it writes", async () => {
  const texts = (characters) =>
    fc.string({ unit: fc.constantFrom(...characters), maxLength: 4 }).map((text) => `a${text}`);
  const scalars = (characters) =>
    fc.oneof(fc.integer(), fc.constantFrom(true, false, 1.5, "7", "true"), texts(characters));
  const objects = (values) => fc.record({ x: values, y: values }, { noNullPrototype: true });
  const flat = (scalar) => fc.oneof(scalar, fc.array(scalar, { minLength: 1, maxLength: 3 }), objects(scalar));
  const any = flat(scalars(`b ,;.=&+%/?#|"é€[`));
  // These styles cannot tell their separator from the same character in an item.
  const undelimited = flat(scalars("b,;.=&+%é"));
  const nested = fc.oneof(any, objects(any), fc.array(objects(any), { minLength: 1, maxLength: 2 }));
  const inForm = (type) => (schema, style) => form(schema, style, type);
  const at = (location) => (schema, style) => parameter(location, schema, style);
  const places = [
    ...["simple", "label", "matrix"].map((style) => [at("path"), style, any]),
    ...[at("query"), inForm(FORM)].flatMap((place) => [
      [place, "form", any],
      [place, "deepObject", nested],
      [place, "spaceDelimited", undelimited],
      [place, "pipeDelimited", undelimited],
    ]),
    [at("header"), "simple", any],
    [at("cookie"), "form", any],
    [at("cookie"), "cookie", any],
    [inForm(FORM), undefined, nested],
    [inForm(MULTIPART), undefined, nested],
    [inForm(MULTIPART), "deepObject", nested],
  ];
  const operations = places.map(([place, style, values]) =>
    fc.tuple(values, fc.boolean()).map(([value, explode]) => place(only(value), style && { style, explode })),
  );
  await fc.assert(
    fc.property(fc.oneof(...operations), (operation) => {
      const service = serviceOf(operation);
      const sample = sampleOf(service);
      expect(problemsOf(service, sample), JSON.stringify(sample)).toEqual([]);
    }),
    { seed: SEED, numRuns: 400 },
  );
});
