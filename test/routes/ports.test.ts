import { describe, expect, test } from "vitest";
import { definitions, schema, sequence, wsdl, XS } from "../support/contracts.ts";
import { envelope, SOAP12, texts } from "../support/http.ts";
import { mock } from "../support/worker.ts";

const field = (name, type = "xs:int") => `<xs:element name="${name}" type="${type}"/>`;
const ITEM = sequence("Item", field("n"));
const item = (content = "<n>1</n>", options = {}, namespace = "urn:t") =>
  envelope(`<Item xmlns="${namespace}">${content}</Item>`, options);
const post = (path, body, headers = {}) => mock.send("POST", path, body, { "Content-Type": "text/xml", ...headers });
const get = async (path) => (await mock.send("GET", path)).text;
const addresses = (text) =>
  [...text.matchAll(/address[^>]* location="http:\/\/mock.test([^"]*)"/g)].map(([, path]) => path);

describe("ports", () => {
  const port = (name, { output = "M", soap = "soap", header = "", action = "" }) => ({
    binding: `<portType name="${name}"><operation name="Get"><input message="t:M"/><output message="t:${output}" xmlns:a="urn:a" a:Action="urn:done"/></operation></portType>
      <binding name="${name}" type="t:${name}" xmlns:soap12="http://schemas.xmlsoap.org/wsdl/soap12/"><${soap}:binding/><operation name="Get"><${soap}:operation soapAction="${action}"/><input>${header}</input></operation></binding>`,
    port: `<port name="${name}" binding="t:${name}"/>`,
  });
  const contract = (...ports) =>
    definitions(`<types>${schema(ITEM + field("Level") + field("Key"))}</types>
      <message name="M"><part name="p" element="t:Item"/></message><message name="L"><part name="p" element="t:Level"/></message><message name="K"><part name="k" element="t:Key"/></message>
      ${ports.map((each) => each.binding).join("")}<service name="S">${ports.map((each) => each.port).join("")}</service>`);

  test.each([
    ["", ["/endpoint", "/endpoint", "/endpoint/Stock"]],
    ["wsdlPortLayout: mediator-comp", [".Shopsoaphttp/1", ".Shop12soaphttp/1", ".Stocksoaphttp/1"]],
  ])("only one that answers differently gets its own address: %s", async (settings, ends) => {
    const files = {
      "a.wsdl": contract(port("Shop", {}), port("Shop12", { soap: "soap12" }), port("Stock", { output: "L" })),
    };
    const service = await mock.upload({ ...files, "service.yaml": settings });
    const run = mock.run();
    const found = addresses(await get(`/mock${run.services}/SOAP/${service}/endpoint?wsdl`));
    expect(found.map((path) => path.split(service)[1])).toEqual(ends);
    const replies = [];
    for (const path of found) replies.push((await post(path, item())).text.includes("Level"));
    expect(replies).toEqual([false, false, true]);
    expect((await run.calls()).map((call) => call.operation)).toEqual(["Get", "Get", "Get.2"]);
  });

  test("a call is validated by the binding of its address, else its action, else its version", async () => {
    const header = '<soap:header message="t:K" part="k"/>';
    const service = await mock.upload({
      "a.wsdl": contract(port("Open", {}), port("Keyed", { header, soap: "soap12", action: "urn:keyed" })),
      "service.yaml": "validate: reject",
    });
    const endpoint = `${mock.run().services}/SOAP/${service}/endpoint`;
    const bad = (namespace?) => item(undefined, { header: '<Key xmlns="urn:t">x</Key>', namespace });
    const replies = [
      await post(endpoint, bad()),
      await post(`${endpoint}/Keyed`, bad()),
      await post(endpoint, bad(), { SOAPAction: "urn:keyed" }),
      await post(endpoint, bad(SOAP12)),
    ];
    expect(replies.map(({ text }) => text.includes("Fault"))).toEqual([false, true, true, true]);
  });
});

describe("several root WSDLs", () => {
  const version = (number) => wsdl(sequence("Item", field(`n${number}`))).replaceAll("urn:t", `urn:v${number}`);

  test("are told apart by namespace, named by rules, and each served", async () => {
    const service = await mock.upload({ "v10.wsdl": version(10), "v2.wsdl": version(2) });
    const run = mock.run();
    await run.rule({ service, operation: "v10.Item", reply: { data: { n10: 7 } } });
    expect((await run.soap(item("", {}, "urn:v2"), {}, service)).text).toContain("n2>");
    expect(texts((await run.soap(item("", {}, "urn:v10"), {}, service)).text, "n10")).toEqual(["7"]);
    expect((await run.calls()).map((call) => call.operation)).toEqual(["Item", "Item.2"]);
    for (const [path, name] of [
      ["", "n2"],
      ["/v2.wsdl", "n2"],
      ["/v10.wsdl", "n10"],
    ])
      expect(await get(`/services/SOAP/${service}/wsdl${path}`)).toContain(`name="${name}"`);
  });

  test("one in a subfolder joins without changing ids, and a broken one is only a warning", async () => {
    const files = { "v2.wsdl": version(2), "old/v1.wsdl": version(1), "old/v0.wsdl": "<definitions" };
    const service = await mock.upload(files);
    const run = mock.run();
    for (const namespace of ["urn:v2", "urn:v1"]) await run.soap(item("", {}, namespace), {}, service);
    expect((await run.calls()).map((call) => call.operation)).toEqual(["Item", "Item.2"]);
    expect(await get(`/api/services/${service}`)).toContain("old/v0.wsdl: It is not served.");
  });
});

describe("schemas in several files", () => {
  const type = (name, content) =>
    `<xs:complexType name="${name}"><xs:sequence>${content}</xs:sequence></xs:complexType>`;
  const extend = (location, name) =>
    schema(
      `<xs:redefine schemaLocation="${location}"><xs:complexType name="T"><xs:complexContent><xs:extension base="t:T"><xs:sequence>${field(name)}</xs:sequence></xs:extension></xs:complexContent></xs:complexType></xs:redefine>`,
    );
  const imports = (...urls) =>
    urls.map((url) => `<xs:import namespace="urn:o" schemaLocation="http://example.test/${url}"/>`).join("");
  test("?singleWsdl gives each schema its own declarations, and imports xml.xsd from the mock where it is used", async () => {
    const xml = '<xs:import namespace="http://www.w3.org/XML/1998/namespace" schemaLocation="xml.xsd"/>';
    const service = await mock.upload({
      "a.wsdl": wsdl(`${xml}<xs:import namespace="urn:o" schemaLocation="o.xsd"/>${ITEM}`),
      "o.xsd": schema(`${xml}<xs:complexType name="T"><xs:attribute ref="xml:lang"/></xs:complexType>`, "urn:o"),
    });
    const single = await get(`/services/SOAP/${service}/wsdl?singleWsdl`);
    expect(single.match(/<xs:schema [^>]*xmlns:xs=/g)).toHaveLength(2);
    const locations = [...single.matchAll(/schemaLocation="http:\/\/mock.test([^"]*)"/g)];
    expect(await Promise.all(locations.map(([, path]) => get(path)))).toEqual([expect.stringContaining('name="lang"')]);
  });

  const twoImports = (...urls) => ({
    "a.wsdl": wsdl(
      imports(...urls) +
        sequence("Item", '<xs:element xmlns:o="urn:o" ref="o:a"/><xs:element xmlns:o="urn:o" ref="o:b"/>'),
    ),
    "A.xsd": schema(field("a"), "urn:o"),
    "B.xsd": schema(field("b"), "urn:o"),
  });

  test.each([
    [
      "a chain of redefines over an include",
      ["a", "b", "c"],
      {
        "a.wsdl": wsdl(
          `<xs:include schemaLocation="3.xsd"/><xs:include schemaLocation="0.xsd"/>${field("Item", "t:T")}`,
        ),
        "3.xsd": extend("2.xsd", "c"),
        "2.xsd": extend("1.xsd", "b"),
        "1.xsd": schema('<xs:include schemaLocation="0.xsd"/>'),
        "0.xsd": schema(type("T", field("a"))),
      },
    ],
    ["two imports of a namespace", ["a", "b"], twoImports("B.xsd", "A.xsd")],
    ["two imports whose URLs name no file", ["a", "b"], twoImports("s?xsd=1", "s?xsd=2")],
    [
      "a chameleon with other forms",
      ["a", "b"],
      {
        "a.wsdl": wsdl(`<xs:include schemaLocation="c.xsd"/>${field("Item", "t:T")}${field("x")}${field("y")}`),
        "c.xsd": `<xs:schema ${XS}>${type("T", field("a", "N") + field("b"))}<xs:simpleType name="N"><xs:restriction base="xs:int"/></xs:simpleType></xs:schema>`,
      },
    ],
    [
      "an imported WSDL of another namespace",
      ["n"],
      {
        "a.wsdl": definitions('<import namespace="urn:t" location="b.wsdl"/>').replace(
          'targetNamespace="urn:t"',
          'targetNamespace="urn:outer"',
        ),
        "b.wsdl": wsdl(ITEM),
      },
    ],
  ])("%s gives valid samples, and ?singleWsdl gives the same", async (_name, fields, files) => {
    const run = mock.run();
    const service = await mock.upload({ ...files, "service.yaml": "validate: report" });
    const single = await get(`/services/SOAP/${service}/endpoint?SINGLEwsdl`);
    expect(single).not.toMatch(/schemaLocation|<(\w+:)?(include|redefine)|import[^>]* location/);
    const header = '<Action xmlns="http://www.w3.org/2005/08/addressing">urn:echo</Action>';
    const samples = [];
    for (const name of [service, await mock.upload({ "single.wsdl": single })]) {
      const { text } = await run.soap(item("", { header }), {}, name);
      for (const each of fields) expect(texts(text, each)).toEqual([expect.stringMatching(/^\d+$/)]);
      await run.soap(text, {}, name);
      samples.push(text.replace(/urn:uuid:[\w-]+/g, ""));
    }
    expect(samples[1]).toBe(samples[0]);
    expect((await run.calls()).map((call) => call.problems?.length > 0)).toEqual([true, false, true, false]);
  });
});
