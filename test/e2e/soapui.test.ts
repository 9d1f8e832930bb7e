import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { zipSync } from "fflate";
import { beforeAll, expect, test } from "vitest";
import { background, CLI, codeBlocks, edgemock, folderWith, serve } from "../support/server.ts";

const SOAP = { 11: "http://schemas.xmlsoap.org/soap/envelope/", 12: "http://www.w3.org/2003/05/soap-envelope" };
const envelope = (body, version = 11) => `<s:Envelope xmlns:s="${SOAP[version]}"><s:Body>${body}</s:Body></s:Envelope>`;
const property = (name) => `\${${name}}`;
const each = (names, write) => names.map(write).join("");
const schema = (space, names) =>
  `<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="${space}">${each(names, (name) => `<element name="${name}"/>`)}</schema>`;
const wsdl = (space, location, names) => `<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:t="${space}"
  xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/" targetNamespace="${space}">
  <types><schema xmlns="http://www.w3.org/2001/XMLSchema"><import namespace="${space}" schemaLocation="${location}"/></schema></types>
  ${each(names, (name) => `<message name="${name}"><part name="p" element="t:${name}"/></message>`)}
  <portType name="P">${each(names, (name) => `<operation name="do${name}"><input message="t:${name}"/><output message="t:${name}"/></operation>`)}</portType>
  <binding name="B" type="t:P"><soap:binding transport="http://schemas.xmlsoap.org/soap/http"/>
  ${each(names, (name) => `<operation name="do${name}"><input><soap:body use="literal"/></input><output><soap:body use="literal"/></output></operation>`)}
  </binding></definitions>`;
const part = (url, text) => `<part><url>${url}</url><content><![CDATA[${text}]]></content></part>`;
const response = (name, text, attributes = "", more = "") =>
  `<response name="${name}" ${attributes}><responseContent><![CDATA[${text}]]></responseContent>${more}</response>`;
const answers = (...names) => each(names, (name) => response(name, envelope(`<r>${name}</r>`)));
const operation = (face, name, style, inside) =>
  `<mockOperation interface="${face}" operation="do${name}"><defaultResponse>usual</defaultResponse><dispatchStyle>${style}</dispatchStyle>${inside}</mockOperation>`;
const query = (path, match, name) =>
  `<query><query>${path}</query><match>${match}</match><response>${name}</response></query>`;
const action = (path, inside) => `<restMockAction method="GET" resourcePath="${path}">${inside}</restMockAction>`;
const NAMES = ["Turn", "Path", "Query", "Script", "Fault", "File", "Dice"];
const BINARY = Buffer.from([0xff, 0xfe, 0x41, 0x00]);

const PROJECT = `<?xml version="1.0" encoding="ISO-8859-1"?><soapui-project xmlns="http://eviware.com/soapui/config">
<interface name="A" definition="http://a.example/s?wsdl"><definitionCache>
  ${part("http://a.example/s?wsdl", wsdl("urn:a", "s?xsd=1", NAMES))}${part("http://a.example/s?xsd=1", schema("urn:a", NAMES))}
</definitionCache></interface>
<interface name="A12" soapVersion="1_2" definition="http://a.example/s?wsdl"/>
<interface name="B" definition="file:/C:/Users/me/wsdl/b.wsdl"/><interface name="C" definition="gone.wsdl"/>
<mockService name="../Shop: 1" path="/shop">
  ${operation("A", "Turn", "SEQUENCE", answers("a/b", "A:B"))}${operation("A12", "Turn", "SEQUENCE", response("r", envelope("<r>twelve</r>", 12)))}
  ${operation("B", "Turn", "SEQUENCE", answers("linked"))}${operation("A", "Dice", "RANDOM", answers("one", "two"))}
  ${operation("A", "Path", "XPATH", `<dispatchPath>declare namespace a='urn:a'; //a:Path/k</dispatchPath>${answers("gold", "usual")}`)}
  ${operation("A", "Query", "QUERY_MATCH", `<dispatchConfig>${query("for $k in //k return $k", "1", "usual")}${query("upper-case(//k)", "1", "usual")}${query("//*:k", "1", "hit")}</dispatchConfig>${answers("hit", "usual")}`)}
  ${operation("A", "Script", "SCRIPT", `<dispatchPath>def a = 1\nreturn "other"</dispatchPath>${answers("other", "usual")}`)}
  ${operation("A", "Fault", "SEQUENCE", response("f", envelope("<s:Fault><faultcode>s:Server</faultcode><faultstring>no</faultstring></s:Fault>")))}
  ${operation("A", "File", "SEQUENCE", response("f", envelope("<r>cid:7</r>"), 'mtomEnabled="true"', `<attachment><name>a.txt</name><part>7</part><data>${Buffer.from(zipSync({ a: BINARY })).toString("base64")}</data></attachment><attachment><name>out</name><url>../outside.txt</url></attachment>`))}
</mockService>
<mockService name="Twin" path="/shop">${operation("C", "Turn", "SEQUENCE", answers("twin"))}</mockService>
<restMockService name="Rest" path="/">
  ${action("/a/{id}", response("r", `${property("#Project#town")}\\r\n${property("=1+1")}`, 'httpResponseStatus="201" mediaType="application/json"', "<header><name>X-A</name><value>1</value></header>"))}
  ${action("/a/{key}/b:c?x=1", `<response name="r"><responseContent compression="gzip">${gzipSync("<zipped/>").toString("base64")}</responseContent></response>`)}
  ${action("/none", response("r", "", 'httpResponseStatus="204"'))}
</restMockService>
<restMockService name="rest" path="/">${action("/second/x", response("r", "second"))}</restMockService>
<properties><property><name>town</name><value>Köln</value></property></properties></soapui-project>`;

const folder = folderWith({
  "outside.txt": "private",
  "project/p.xml": Buffer.from(PROJECT, "latin1"),
  "project/wsdl/b.wsdl": wsdl("urn:b", "../xsd/b.xsd", ["Turn"]),
  "project/xsd/b.xsd": schema("urn:b", ["Turn"]),
  "responses/idioms/service.yaml": codeBlocks("docs/migrating.md", "yaml")[0][1],
  "responses/idioms/price/_get.txt": "",
  ...Object.fromEntries(
    ["echo", "quote", "ticket", "count"].map((name) => [`responses/idioms/${name}/_post.txt`, "usual"]),
  ),
});
const dir = join(folder, "responses");
const runImport = (file = "project/p.xml") => edgemock(["import", join(folder, file), "--dir", dir]);
let imported, url;
beforeAll(async () => {
  imported = await runImport();
  expect(imported.code, imported.stderr).toBe(0);
  const server = background(process.execPath, [CLI, "serve", "--port", "0", "--memory", "--dir", dir]);
  [, url] = await server.waitFor(/ready at (\S+)\n/);
});

const post = (path, body, type = "text/xml") =>
  fetch(url + path, { method: "POST", body, headers: { "Content-Type": type } });
const call = (name, inside = "", { space = "urn:a", version = 11, path = "/shop" } = {}) =>
  post(
    path,
    envelope(`<n:${name} xmlns:n="${space}">${inside}</n:${name}>`, version),
    version === 12 ? "application/soap+xml" : "text/xml",
  );
async function chosen(...args) {
  const text = await (await call(...args)).text();
  return /<r>(.*)<\/r>/.exec(text)?.[1] ?? text;
}

test("a sequence cycles, and each interface keeps its responses", async () => {
  expect([await chosen("Turn"), await chosen("Turn"), await chosen("Turn")]).toEqual(["a/b", "A:B", "a/b"]);
  expect(await chosen("Turn", "", { version: 12 })).toBe("twelve");
  expect(await chosen("Turn", "", { space: "urn:b" })).toBe("linked");
  expect(await chosen("doTurn", "", { path: "/services/SOAP/Twin/endpoint" })).toBe("twin");
  expect(["one", "two"]).toContain(await chosen("Dice"));
});

test.each([
  ["Path", "<k>gold</k>", "gold"],
  ["Path", "<k>tin</k><k>gold</k>", "usual"],
  ["Query", "<k>1</k>", "hit"],
  ["Query", "", "usual"],
  ["Script", "", "usual"],
])("%s with %s gives %s", async (name, inside, expected) => expect(await chosen(name, inside)).toBe(expected));

test("a fault has its status, and an attachment its bytes", async () => {
  expect((await call("Fault")).status).toBe(500);
  const body = Buffer.from(await (await call("File")).arrayBuffer());
  expect(body.toString()).toContain('href="cid:7"');
  expect(body.includes(BINARY)).toBe(true);
});

test("REST responses keep their status, headers and content", async () => {
  const reply = await fetch(`${url}/a/7`);
  expect([reply.status, reply.headers.get("X-A"), await reply.text()]).toEqual([
    201,
    "1",
    `Köln\r\n${property("=1+1")}`,
  ]);
  expect(await (await fetch(`${url}/a/7/b:c?x=1`)).text()).toBe("<zipped/>");
  expect(await (await fetch(`${url}/second/x`)).text()).toBe("second");
  expect((await fetch(`${url}/none`)).status).toBe(204);
});

test("what is not carried over is listed, and a script is a comment", () => {
  for (const text of [
    "dispatch script",
    "gone.wsdl is missing",
    "/shop is taken",
    "being Groovy",
    '"out" is left out',
    "XPath variables",
    "upper-case",
  ])
    expect(imported.stdout).toContain(text);
  expect(readFileSync(join(dir, "Shop-1/service.yaml"), "utf8")).toContain('  # def a = 1\n  # return "other"\n');
});

test("it overwrites nothing, and names a file that is no project", async () => {
  const before = readdirSync(dir, { recursive: true });
  expect(await runImport()).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("exists, so nothing is written"),
  });
  expect((await runImport("project/wsdl/b.wsdl")).stderr).toContain("is no SoapUI project");
  expect(readdirSync(dir, { recursive: true })).toEqual(before);
});

test("the documented rules do what the five script idioms do", async () => {
  const base = "/services/REST/idioms";
  const text = async (name, body = "") => (await post(`${base}/${name}`, body)).text();
  expect(await (await fetch(`${url}${base}/price`)).json()).toEqual({ currency: "EUR" });
  expect(await text("echo", "<symbol>ACME</symbol>")).toBe("<got>ACME</got>");
  expect([await text("quote", "<symbol>NONE</symbol>"), await text("quote", "<symbol/>")]).toEqual([
    "Unknown",
    "usual",
  ]);
  const { id, dice, due } = JSON.parse(await text("ticket"));
  expect(`${id} ${dice}`).toMatch(/^[\da-f-]{36} [1-6]$/);
  expect(Date.parse(due)).toBeGreaterThan(Date.now());
  expect([await text("count"), await text("count")]).toEqual(["1", "2"]);
});

test("a project that is dropped with its linked files gives the folders that the command does", async () => {
  const other = folderWith();
  const mock = await serve(["--quiet", "--memory", "--dir", other]);
  const read = (path) => readFileSync(join(folder, "project", path));
  const files = { "p.xml": read("p.xml"), "b.wsdl": read("wsdl/b.wsdl"), "b.xsd": read("xsd/b.xsd") };
  const { services } = (await mock.drop(files, "p")).json;
  expect(services.length).toBeGreaterThan(2);
  for (const { name, omissions } of services) {
    const [dropped, saved] = [other, dir].map((root) => readdirSync(join(root, name), { recursive: true }).sort());
    expect(dropped).toEqual(saved);
    for (const omission of omissions) expect(imported.stdout).toContain(omission);
  }
  expect((await mock.drop(files, "p")).status).toBe(409);
  expect((await mock.tryUpload({ "p.xml": files["p.xml"] })).json.detail).toContain("This is a SoapUI project");
});

test("a mock that is left out keeps no path from a later one", async () => {
  const mock = (name, inside) => `<restMockService name="${name}" path="/">${inside}</restMockService>`;
  const mocks = [
    mock("empty", action("/v2/a", "")),
    mock("first", action("/v1/a", response("r", "1"))),
    mock("second", action("/v2/a", response("r", "2"))),
  ];
  const cwd = folderWith({
    "p.xml": `<soapui-project xmlns="http://eviware.com/soapui/config">${mocks.join("")}</soapui-project>`,
  });
  expect((await edgemock(["import", "p.xml"], { cwd })).stdout).toContain("The whole mock service is left out");
  expect(readFileSync(join(cwd, "responses/second/service.yaml"), "utf8")).toMatch(/paths:\s+\W*\/v2/);
});
