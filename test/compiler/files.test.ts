import { zipSync } from "fflate";
import { expect, test } from "vitest";
import { compileSources, findSources, folderWarnings } from "../../src/compiler/folder.ts";
import { withImportWarnings } from "../../src/journal/export-limit.ts";
import { compile, schema, sequence, toFiles, wsdl } from "../support/contracts.ts";
import { latin1, range, uniqueName } from "../support/http.ts";
import { mock } from "../support/worker.ts";

const field = (name, type) => `<xs:element name="${name}" type="xs:${type}"/>`;
const WSDL = wsdl(sequence("Item", field("s", "string") + field("n", "int") + field("b", "boolean")));
const NOTICE =
  "This XML file does not appear to have any style information associated with it. The document tree is shown below.\n";
const API = `openapi: 3.0.3
info: {title: t, version: 1.10}
paths:
  /a:
    get:
      responses:
        200:
          content:
            application/json:
              schema: {$ref: "#/components/schemas/A"}
              example: {s: +49123, n: 0x1F, e: 1.10}
components:
  schemas:
    A: {properties: {s: {type: string}, n: {type: number}, e: {type: string, enum: [1.10, 2.0]}, o: {type: string}}}
`;

async function upload(files) {
  const name = uniqueName();
  const { status, text } = await mock.send("PUT", `/api/services/${name}`, zipSync(Object.fromEntries(toFiles(files))));
  return { name, status, text };
}

test.each([
  ["services.yaml", "rules: []", '"service.yaml"'],
  ["user/get.json", "{}", '"_get.json"'],
  ["replies/ItemResponse.xml", "<a/>", '"Item.xml"'],
  ["old.xsd", schema(""), "no contract imports"],
  ["scan.pdf", "x", "unless a rule names it"],
  ["docs/api.yaml", "openapi: 3.0.0\n: [", "documentation"],
])("warns of %s", (path, content, meaning) => {
  const { warnings } = compile({ "a.wsdl": WSDL, [path]: content });
  expect(warnings.find((warning) => warning.startsWith(path))).toContain(meaning);
});

test("a file that a rule names is used, and a stray byte has its line", () => {
  const settings = latin1("rules: [{reply: {file: ./R/A.txt}}]\n# caf\xe9\n");
  const { warnings } = compile({ "a.wsdl": WSDL, "r/a.txt": "x", "service.yaml": settings });
  expect(warnings).toEqual([expect.stringMatching(/^service.yaml:2: .*Windows-1252/)]);
});

test("a contract among the documentation does not take the place of the service's own", () => {
  expect(compile({ "api.yaml": API, "docs/old.wsdl": WSDL }).type).toBe("REST");
});

test("a path that another service has is named, with the file and line that ask for it", () => {
  const files = toFiles({
    "a/x/_get.json": "{}",
    "a/service.yaml": "paths: [/]",
    "b/x/_get.json": "{}",
    "b/service.yml": "# The partner's API.\n\npaths: [/free, /]",
  });
  expect(() => compileSources(findSources(files))).toThrow(
    'b/service.yml:3: paths: The service "a" already has the path "/".',
  );
});

test("folders that make no service are warnings", () => {
  const files = toFiles({
    "a/a.wsdl": WSDL,
    "docs/x.xml": "<",
    "postman/c.json": "{",
    "user/get.json": "{}",
    "x.txt": "",
  });
  const sources = findSources(files);
  expect(sources.map(({ name }) => name)).toEqual(["a"]);
  expect(folderWarnings(files, sources).map((text) => text.split(":")[0])).toEqual([
    "docs/x.xml, postman/c.json",
    "user/get.json",
    "x.txt",
  ]);
});

test.each([NOTICE + WSDL, `${NOTICE}−\n${WSDL}`, `- ${WSDL.replace("<xs:element", "\n - <xs:element")}`])(
  "loads a browser's copy %#",
  (text) => {
    expect(compile({ "Copy.xml": text }).operations.map(({ id }) => id)).toEqual(["Item"]);
  },
);

test.each(["service.yaml", "./SERVICE.YAML", "a\\..\\service.yaml", "ws-mock.properties"])("%s is no reply", (file) => {
  for (const reply of [{ file }, { attachments: [{ id: "a", file }] }]) {
    const files = { "a.wsdl": WSDL, "ws-mock.properties": "", "service.yaml": JSON.stringify({ rules: [{ reply }] }) };
    expect(() => compile(files)).toThrow("no reply may send");
  }
});

test("scalars stay as typed in text, and are values elsewhere", () => {
  const { settings } = compile({
    "a.wsdl": WSDL,
    "service.yaml": `basicAuth: {username: True, password: 1e3}
variables: {v: 1.10}
rules:
  - name: 0o17
    when: {header: h, equals: +49}
    reply: {status: 0xC8, headers: {v: .5}, data: {s: 0x1F, n: 0x1F, b: True}}`,
  });
  expect(settings).toMatchObject({ basicAuth: { username: "True", password: "1e3" }, variables: { v: "1.10" } });
  expect(settings.rules[0]).toEqual({
    name: "0o17",
    when: { header: "h", equals: "+49" },
    reply: { status: 200, headers: { v: ".5" }, data: { s: "0x1F", n: 31, b: true } },
  });
});

test("a zip's service is found at depth, and its OpenAPI strings stay as typed", async () => {
  const { name, text } = await upload({
    "README.md": "",
    "x\\y\\api.yaml": API,
    "x\\y\\service.yaml": "rules: [{reply: {data: {o: 1e3}}}]",
  });
  expect(text).toContain("README.md: Left out");
  const reply = await mock.send("GET", `/services/REST/${name}/a`);
  expect(reply.json).toEqual({ s: "+49123", n: 31, e: "1.10", o: "1e3" });
});

test("a zip of several services is refused", async () => {
  const { status, text } = await upload({ "responses/a/a.wsdl": WSDL, "responses/b/api.yaml": API });
  expect([status, text]).toEqual([400, expect.stringContaining("responses/a/, responses/b/")]);
});

test("an export says when it cannot be imported whole", () => {
  const rules = (count) => range(count).map(() => ({ service: "s", operation: "o" }));
  expect(withImportWarnings(rules(1000)).warnings).toBeUndefined();
  expect(withImportWarnings(rules(1001)).warnings).toEqual([expect.stringContaining("s o has 1001 rules")]);
});
