import { zipSync } from "fflate";
import { expect, test } from "vitest";
import { openApi, schema, sequence, toFiles, wsdl } from "../support/contracts.ts";
import { envelope, uniqueName } from "../support/http.ts";
import { mock } from "../support/worker.ts";

const ITEM = sequence("Item", "");
const zip = (files) => zipSync(Object.fromEntries(toFiles(files)));

test.each([
  ["a WSDL", wsdl(ITEM), "Item"],
  ["OpenAPI as JSON", JSON.stringify(openApi({ "/a": { get: {} } })), "GET /a"],
  ["OpenAPI as YAML", "# api\nswagger: '2.0'\npaths: {/a: {get: {}}}", "GET /a"],
  [
    "a zipped folder",
    zip({
      "v2/a.WSDL": wsdl('<xs:include schemaLocation="a.xsd"/>'),
      "v2/a.xsd": schema(ITEM),
      "__MACOSX/v2/._a.WSDL": "\0",
      "v2/.DS_Store": "\0",
    }),
    "Item",
  ],
  ["a zip of resources", zip({ "topic/_get.json": "[]" }), "GET /topic"],
])("uploads %s", async (_name, body, id) => {
  const { status, json } = await mock.send("PUT", `/api/services/${uniqueName()}`, body);
  expect([status, json.operations.map((operation) => operation.id)]).toEqual([201, [id]]);
});

test("a replacement shows at once, a bad one leaves the old whole, and a deletion keeps the journal", async () => {
  const name = await mock.upload({ "Ping.xml": "<One/>" });
  const run = mock.run();
  const ping = () => run.soap(envelope("<Ping/>"), {}, name);
  expect((await ping()).text).toContain("<One/>");
  expect((await mock.tryUpload({ "Ping.xml": "<Two/>" }, name)).status).toBe(200);
  expect((await mock.tryUpload({ "Ping.xml": "<Three>" }, name)).status).toBe(400);
  expect((await ping()).text).toContain("<Two/>");
  expect((await mock.send("DELETE", `/api/services/${name}`)).status).toBe(204);
  expect((await ping()).status).toBe(404);
  expect((await run.calls(`?service=${name}`)).map(({ reply }) => /<(\w+)\/>/.exec(reply.body)[1])).toEqual([
    "One",
    "Two",
  ]);
});

test("an upload hides a shipped service, which comes back and cannot itself be deleted", async () => {
  await mock.upload({ "topic/_get.json": '"uploaded"' }, "forum");
  expect((await mock.run().rest("GET", "forum/topic")).json).toBe("uploaded");
  await mock.must("DELETE", "/api/services/forum");
  expect((await mock.run().rest("GET", "forum/topic")).json).toHaveLength(1);
  expect((await mock.send("DELETE", "/api/services/forum")).status).toBe(409);
});

const withSettings = (text) => ({ "a.wsdl": wsdl(ITEM), "service.yaml": text });

test.each([
  [
    { "a.wsdl": wsdl('\n<xs:include schemaLocation="gone.xsd"/>') },
    /a\.wsdl:2: The imported file "gone\.xsd" is missing/,
  ],
  [
    { "a.wsdl": wsdl('<xs:import namespace="urn:x" schemaLocation="https://real.example/x"/>') },
    /real\.example\/x" is missing.*imports/,
  ],
  [{ "a.wsdl": "<definitions>\n\n<types></definitions>" }, /a\.wsdl:3: The XML is not well-formed/],
  [{ "a.wsdl": '<description xmlns="http://www.w3.org/ns/wsdl"/>' }, /WSDL 2\.0/],
  [{ "a.wsdl": wsdl(ITEM).replace('type="t:P"', 'type="t:Q"') }, /a\.wsdl:4: The portType "t:Q" is not defined/],
  [{ "a.wsdl": wsdl(ITEM), "b.wsdl": wsdl(ITEM) }, /Several files could be the contract/],
  [withSettings("# settings\nvalidat: reject"), /service\.yaml:2: .*Did you mean "validate"/],
  [withSettings("paths: [a\nrules: ["), /service\.yaml:\d: /],
  [
    withSettings("rules:\n  - operation: Item\n    when:\n      - xpath: '//['"),
    /service\.yaml:4: rules\[0\]\.when\[0\]\.xpath/,
  ],
  [withSettings("rules:\n  - operation: Itme"), /service\.yaml:2: .*Did you mean "Item"/],
  [withSettings("contract: b.wsdl"), /service\.yaml:1: .*Did you mean "a\.wsdl"/],
  [withSettings("paths: [/api/runs/x]"), /own routes/],
  [{ "p/{id}/_get.json": "1", "p/{code}/_get.json": "2" }, /ambiguous/],
  [{ "a.yaml": "openapi: 3.0.0\ninfo: {}\npaths: {}" }, /a\.yaml:3: .*no operation/],
  [{ "t/_get.json": '{\n"a": 1,\n}' }, /t\/_get\.json:3: /],
  [{ "t/_get.json": "[\n1,\nNaN]" }, /t\/_get\.json:3: The JSON is malformed: invalid symbol/],
  [{ "notes.txt": "hello" }, /has no operation/],
  [{ "../a.wsdl": wsdl(ITEM) }, /outside the service's folder/],
])("mistake %# is a 400 with its file and line", async (files, reason) => {
  expect((await mock.tryUpload(files)).json).toMatchObject({ status: 400, detail: expect.stringMatching(reason) });
});

test("two services cannot have one path", async () => {
  await mock.upload(withSettings("paths: [/ws/taken]"));
  expect((await mock.tryUpload(withSettings("paths: [/ws/free, /ws/taken]"))).json).toMatchObject({
    status: 409,
    detail: expect.stringContaining('already has the path "/ws/taken"'),
  });
});
