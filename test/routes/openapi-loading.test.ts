import { describe, expect, test, vi } from "vitest";
import { answering, compile, openApi } from "../support/contracts.ts";
import { range, uniqueName } from "../support/http.ts";
import { mock } from "../support/worker.ts";

const named = (operationId, more = {}) => ({ operationId, ...answering({}, { example: { operationId } }), ...more });
const parameter = (name, schema = {}, more = {}) => ({ name, in: "path", required: true, schema, ...more });
const taking = (operationId, ...parameters) => named(operationId, { parameters });
const FORM = "application/x-www-form-urlencoded";
const granting = (grant) =>
  named(grant, { requestBody: { content: { [FORM]: { schema: { properties: { grant: { enum: [grant] } } } } } } });

async function upload(files) {
  const name = uniqueName();
  const { json } = await mock.tryUpload(files, name);
  const run = mock.run();
  return {
    ...json,
    run,
    call: (method, path, body?, headers?) => run.rest(method, `${name}/endpoint${path}`, body, headers),
  };
}

describe("routing", () => {
  const contract = openApi(
    {
      "/reports/{digest}": { get: taking("byDigest", parameter("digest", { type: "string" })) },
      "/reports/{id}": { get: taking("byId", parameter("id", { type: "integer" })), delete: named("remove") },
      "/users/{id}{format}": { get: taking("joined", parameter("id"), parameter("format")) },
      "/search?name={name}": { get: taking("byName", parameter("name")) },
      "/search?code={code}": { get: taking("byCode", parameter("code", { type: "integer" })) },
      "/search?mode=all": { get: named("all") },
      "/search": { get: named("plain"), query: named("asked"), additionalOperations: { COPY: named("copied") } },
      "/token": { post: granting("new") },
      "/token#refresh": { post: granting("refresh") },
      "/#X-Target=One": { post: named("one") },
      "/#X-Target=Two": { post: named("two") },
      "/orders": { get: named("bare") },
      "/orders/": { get: named("slashed") },
      "/only/": { get: named("only") },
      "/a%20b": { get: named("spaced") },
      "/files/{key+}": { get: taking("file", parameter("key")) },
      "/refs/{ref}": { get: taking("ref", parameter("ref", {}, { "x-multi-segment": true })) },
      "/refs/{ref}/status": { get: taking("status", parameter("ref", {}, { "x-multi-segment": true })) },
      "/g/{name}": { get: taking("topic", parameter("name", { type: "string", pattern: "^topics/[^/]+$" })) },
      "/blobs": { post: named("blob") },
      "/blobs#upload": { servers: [{ url: "https://up.example.com/upload/v2" }], post: named("uploaded") },
    },
    {
      openapi: "3.2.0",
      servers: [
        { url: "https://example.com/{version}", variables: { version: { default: "v1", enum: ["v1", "v2"] } } },
        { url: "https://{host}/t/{tenant}", variables: { host: { default: "a" }, tenant: { default: "demo" } } },
      ],
    },
  );

  test("each call reaches its own operation, with that operation's parameters", async () => {
    const { call, warnings, run, name } = await upload({ "a.json": contract });
    expect(warnings).toEqual([]);
    const cases = [
      ["GET /reports/ab", "byDigest", { digest: "ab" }],
      ["GET /reports/7", "byId", { id: "7" }],
      ["DELETE /reports/ab", "remove", { id: "ab" }],
      ["GET /users/a.b.json", "joined", { id: "a.b", format: ".json" }],
      ["GET /users/17;v=1.2", "joined", { id: "17", format: ";v=1.2" }],
      ["GET /search?name=tea", "byName", { name: "tea" }],
      ["GET /search?code=1", "byCode", { code: "1" }],
      ["GET /search?mode=all", "all"],
      ["GET /search?mode=some", "plain"],
      ["COPY /search", "copied"],
      ["QUERY /search", "asked"],
      ["POST /token", "new", {}, "grant=new", { "Content-Type": FORM }],
      ["POST /token", "refresh", {}, "grant=refresh", { "Content-Type": FORM }],
      ["POST /", "two", {}, undefined, { "X-Target": "Two" }],
      ["GET /orders", "bare"],
      ["GET /orders/", "slashed"],
      ["GET /only", "only"],
      ["GET /a%20b", "spaced"],
      ["GET /files/a/b.md", "file", { key: "a/b.md" }],
      ["GET /refs/heads/main", "ref", { ref: "heads/main" }],
      ["GET /refs/heads/main/status", "status", { ref: "heads/main" }],
      ["GET /g/topics/a", "topic", { name: "topics/a" }],
      ["POST /v2/blobs", "blob"],
      ["POST /upload/v2/blobs", "uploaded"],
      ["GET /t/acme/orders", "bare"],
    ];
    for (const [line, operationId, , body, headers] of cases)
      expect((await call(...line.split(" "), body, headers)).json, line).toEqual({ operationId });
    for (const [line, operation, params] of cases.filter((each) => each[2])) {
      const when = Object.entries(params).map(([path, equals]) => ({ path, equals }));
      expect((await run.verify({ service: name, operation, when, valid: true })).ok, line).toBe(true);
    }
    expect((await call("GET", "/v3/orders")).status).toBe(404);
    expect((await call("GET", "/upload/v2/orders")).status).toBe(404);
    expect((await call("PUT", "/reports/7")).headers.get("allow")).toBe("GET, DELETE");
  });

  test("a sample request has the query or the base path that its operation needs", () => {
    const service = compile({ "a.json": contract });
    expect(service.description.sampleRequest(service.operation("all")).resource).toBe("/search?mode=all");
    expect(service.description.sampleRequest(service.operation("uploaded")).resource).toBe("/upload/v2/blobs");
  });

  test("a folder may add to a contract whose own paths share a shape", () => {
    const service = compile({ "a.json": contract, "reports/{id}/_put.json": "1" });
    expect(service.operation("PUT /reports/{id}")).toBeDefined();
    expect(() => compile({ "a.json": contract, "reports/{x}/_put.json": "1" })).toThrow(/ambiguous/);
  });
});

describe("loading", () => {
  test("what is wrong is a warning with its line, and costs only its own part", async () => {
    const { call, warnings } = await upload({
      "a.yaml": `openapi: 3.0.0
paths:
  /p/{id}: {get: {}}
  /p/{code}: {get: {}}
  /q:
    get:
      parameters:
        - $ref: "#/gone"
        - {name: nowhere}
      responses:
        200:
          content:
            application/json:
              schema: {properties: {a: {$ref: "lost.yaml"}, b: {$ref: "#/x"}, c: {enum: [7]}}}
  /r: {additionalOperations: {BREW: {}}}
x: {$ref: "#/x"}`,
    });
    expect(warnings.toSorted()).toEqual([
      expect.stringMatching(/^a.yaml:14: The file "lost.yaml" is missing/),
      expect.stringMatching(/^a.yaml:14: .*leads back to itself/),
      expect.stringMatching(/^a.yaml:15: BREW \/r cannot be reached/),
      "a.yaml:4: GET /p/{code} cannot be reached: GET /p/{id} takes the same calls.",
      'a.yaml:8: The reference "#/gone" points to nothing.',
      expect.stringMatching(/^a.yaml:9: A parameter needs "in"/),
    ]);
    expect((await call("GET", "/q")).json.c).toBe(7);
  });

  test("a discriminator's mapping to nothing is a warning", () => {
    const schema = { oneOf: [{ type: "object" }], discriminator: { propertyName: "kind", mapping: { cat: "#/gone" } } };
    expect(compile({ "a.json": openApi({ "/a": { get: answering(schema) } }) }).warnings).toEqual([
      expect.stringMatching(/maps "cat" to "#\/gone", which is no schema/),
    ]);
  });

  test("a repeated YAML key is refused at its line", () => {
    const text = "openapi: 3.0.0\npaths:\n  /a: {get: {}}\n  /a: {put: {}}";
    expect(() => compile({ "a.yaml": text })).toThrow(/a.yaml:4.*"\/a" is repeated/);
  });

  test("warnings are bounded, and have lines in JSON too", () => {
    const paths = range(150).map((index) => [`/p${index}`, { get: answering({ $ref: `#/gone${index}` }) }]);
    const text = JSON.stringify(openApi(Object.fromEntries(paths)), null, 1);
    const { warnings } = compile({ "a.json": text });
    const line = text.split("\n").findIndex((each) => each.includes('"#/gone1"')) + 1;
    expect(warnings[1]).toBe(`a.json:${line}: The reference "#/gone1" points to nothing.`);
    expect(warnings.slice(100)).toEqual(["50 more warnings about the contract are left out."]);
  });

  test("examples come from files, from OpenAPI 3.2's fields and from documents known by $self", async () => {
    const giving = (media, type = "application/json") => ({
      get: { responses: { 200: { content: { [type]: media } } } },
    });
    const paths = {
      "/file": giving({ examples: { a: { externalValue: "books.json" } } }),
      "/text": giving({ examples: { a: { externalValue: "books.csv" } } }, "text/csv"),
      "/data": giving({ examples: { a: { dataValue: { a: 1 } } } }),
      "/serialized": giving({ examples: { a: { serializedValue: '{"a": 2}' } } }),
      "/shared": giving({ $ref: "shared#/components/mediaTypes/M" }),
    };
    const { call, warnings } = await upload({
      "a.json": openApi(paths, { openapi: "3.2.0", $self: "https://example.com/api/root" }),
      "b.json": { $self: "https://example.com/api/shared", components: { mediaTypes: { M: { example: { a: 3 } } } } },
      "books.json": [{ a: 0 }],
      "books.csv": "a,b",
    });
    expect(warnings).toEqual([]);
    const texts = await Promise.all(Object.keys(paths).map(async (path) => (await call("GET", path)).text));
    expect(texts.map((text) => text.replace(/\s/g, ""))).toEqual(['[{"a":0}]', "a,b", '{"a":1}', '{"a":2}', '{"a":3}']);
  });

  test("a reply file that names no operation is a warning with the nearest name", () => {
    const contract = openApi({ "/a": { get: named("getOrder"), put: named("orders/put") } });
    const files = { "getOrdr.404.json": "1", "orders/putt.json": "1", "README.md": "", "bodies/x.json": "1" };
    expect(compile({ "a.json": contract, ...files }).warnings).toEqual([
      expect.stringMatching(/^getOrdr.404.json: .*Did you mean "getOrder"/),
      expect.stringMatching(/^orders\/putt.json: .*Did you mean "orders\/put"/),
      expect.stringMatching(/^README.md: .*documentation/),
      expect.stringMatching(/^bodies\/x.json: .*unless a rule names it/),
    ]);
  });

  test("an operation of a large contract reads only the parts that it reaches", () => {
    const schemas = range(300).map((index) => [`S${index}`, { enum: [index, "x".repeat(1000)] }]);
    const paths = schemas.map(([name]) => [`/${name}`, { get: answering({ $ref: `#/components/schemas/${name}` }) }]);
    const components = { schemas: Object.fromEntries(schemas) };
    const service = compile({ "a.json": openApi(Object.fromEntries(paths), { components }) });
    const read = vi.spyOn(service.parts, "bytes");
    const operation = service.operation("GET /S299");
    const reply = service.replies.defaultReply(operation);
    expect(service.description.validateReply(operation, reply).problems).toEqual([]);
    expect(new TextDecoder().decode(reply.body)).toBe("299");
    expect(read.mock.calls.filter(([key]) => key.startsWith("api/"))).toHaveLength(2);
  });
});
