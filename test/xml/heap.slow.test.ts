import { expect, test } from "vitest";
import { withView } from "../../src/calls/view.ts";
import { compileService, loadService } from "../../src/compiler/compile-service.ts";
import { releaseService } from "../../src/compiler/open.ts";
import { CompiledSchema } from "../../src/contracts/xsd/libxml2-schema.ts";
import { NO_SCHEMA, toData } from "../../src/contracts/xsd/to-data.ts";
import { TooLargeError } from "../../src/core/errors.ts";
import { LIMITS } from "../../src/core/limits.ts";
import { parseMessage, XmlDocument } from "../../src/xml/document.ts";
import { heap } from "../../src/xml/heap.ts";
import { XPath } from "../../src/xml/xpath.ts";
import { envelope, range, utf8 } from "../support/http.ts";

const MiB = 1024 * 1024;
const XS = 'xmlns:xs="http://www.w3.org/2001/XMLSchema"';
const numbered = (count, write) => range(count).map(write).join("");
const types = (count) =>
  numbered(
    count,
    (index) =>
      `<xs:complexType name="T${index}"><xs:sequence><xs:element name="a" type="xs:int"/></xs:sequence></xs:complexType>`,
  );

function countedSchema(typeCount) {
  const schema = new CompiledSchema(() => {
    schema.compilations++;
    return { xsd: utf8(`<xs:schema ${XS}><xs:element name="n" type="xs:int"/>${types(typeCount)}</xs:schema>`) };
  });
  return Object.assign(schema, { compilations: 0 });
}

const problemCounts = (schema) => ["<n>1</n>", "<n>x</n>"].map((xml) => schema.problems(() => [xml]).length);

function select(xpath, xml) {
  const document = XmlDocument.parse(utf8(xml));
  try {
    return xpath.evaluate(document);
  } finally {
    document.dispose();
  }
}

test("the wasm itself cannot grow past the limit", () => {
  const { memory } = heap.c;
  expect(() => memory.grow((LIMITS.xmlMemoryBytes - memory.buffer.byteLength) / 65536 + 1)).toThrow(RangeError);
});

test.each([
  ["attributes", () => '<b a="1" b="2" c="3" d="4" e="5" f="6"/>'.repeat(190_000)],
  ["namespaces", () => `<b${numbered(7, (index) => ` xmlns:${"abcdefg"[index]}="u"`)}/>`.repeat(190_000)],
  ["names", () => numbered(190_000, (index) => `<b${index} x${index}="1" xx${index}="2"/>${"t".repeat(30)}`)],
])("too many %s are too large to read, and all that was compiled still works", (_name, content) => {
  const [schema, xpath] = [countedSchema(1), new XPath("count(//b)")];
  expect(problemCounts(schema)).toEqual([0, 1]);
  const open = XmlDocument.parse(utf8("<a><b/><b/></a>"));
  expect(() => parseMessage(`<a>${content()}</a>`)).toThrow(
    new TooLargeError("Reading the XML takes more than the limit of 64 MiB of memory for XML."),
  );
  expect([xpath.evaluate(open), problemCounts(schema)]).toEqual([[2], [0, 1]]);
  open.dispose();
});

test.each([
  ["in CDATA", (markup) => `<![CDATA[${markup}]]>`],
  ["in a comment", (markup) => `<!--${markup}-->`],
  ["escaped", (markup) => markup.replaceAll("<", "&lt;")],
])("markup %s costs only its text", (_name, wrap) => {
  const markup = '<b a="1" b="2" c="3" d="4" e="5" f="6"/>'.repeat(190_000);
  expect(parseMessage(`<a>${wrap(markup)}</a>`).name).toBe("a");
});

test("a message that needs nearly all the memory is read, whatever was compiled, and the memory is given back", () => {
  const schema = countedSchema(5000);
  expect(problemCounts(schema)).toEqual([0, 1]);
  expect(select(new XPath("count(/a/b)"), `<a>${'<b a="1" b="2"/>'.repeat(190_000)}</a>`)).toEqual([190_000]);
  expect(heap.bytes.length).toBeLessThan(2 * MiB);
  expect(problemCounts(schema)).toEqual([0, 1]);
});

test("an XPath whose strings do not fit names the limit", () => {
  const xpath = new XPath("string-length(concat(/a, /a, /a, /a, /a, /a, /a, /a, /a))");
  expect(() => select(xpath, `<a>${"x".repeat(8 * MiB)}</a>`)).toThrow(/The XPath "string-length.*limit of 64 MiB/);
  expect(select(xpath, "<a>x</a>")).toEqual([9]);
});

test("the string value of each kind of node", () => {
  const document = XmlDocument.parse(utf8('<a xmlns:n="urn:n" b="é">1<c>2<!--3--></c><?p 4?><![CDATA[5]]></a>'));
  const values = ["/", "/a", "//@b", "//comment()", "//processing-instruction()", "//c/text()"].map(
    (source) => new XPath(source).evaluate(document)[0].stringValue,
  );
  expect(values).toEqual(["125", "125", "é", "3", "4", "2"]);
  expect(new XPath("/a/namespace::*").evaluate(document)).toContain("urn:n");
  document.dispose();
});

test("of 150,000 validation errors, the first are kept", () => {
  const xsd = `<xs:schema ${XS}><xs:element name="a"><xs:complexType><xs:sequence>
    <xs:element name="n" type="xs:int" maxOccurs="unbounded"/></xs:sequence></xs:complexType></xs:element></xs:schema>`;
  const problems = new CompiledSchema(() => ({ xsd: utf8(xsd) })).problems(() => [
    `<a>${"<n>x</n>".repeat(150_000)}</a>`,
  ]);
  expect([problems.length, problems[1].location]).toEqual([20, "/a/n[2]"]);
});

test("schemas share one budget, from which the least recently used is freed", () => {
  const [busy, idle] = [countedSchema(10), countedSchema(10)];
  problemCounts(idle);
  for (const _round of range(30)) {
    expect([problemCounts(busy), problemCounts(countedSchema(3000))]).toEqual([
      [0, 1],
      [0, 1],
    ]);
    expect(heap.bytes.length).toBeLessThan(28 * MiB);
  }
  expect(problemCounts(idle)).toEqual([0, 1]);
  expect([busy.compilations, idle.compilations]).toEqual([1, 2]);
});

test("a schema that is larger than the budget stays compiled beside an XPath", () => {
  const [schema, xpath] = [countedSchema(20_000), new XPath("count(/a)")];
  const use = () => expect([problemCounts(schema), select(xpath, "<a/>")]).toEqual([[0, 1], [1]]);
  use();
  const { compilations } = schema;
  use();
  expect([heap.bytes.length > 16 * MiB, schema.compilations]).toEqual([true, compilations]);
});

test("a schema that cannot fit is refused once, with the reason", () => {
  const schema = countedSchema(100_000);
  expect(schema.refusal).toContain("limit of 64 MiB");
  const { compilations } = schema;
  expect([schema.refusal !== undefined, schema.compilations]).toEqual([true, compilations]);
});

test("a released service gives its memory back, and still validates", () => {
  const wsdl = `<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/"
      ${XS} xmlns:t="urn:t" targetNamespace="urn:t">
    <types><xs:schema targetNamespace="urn:t"><xs:element name="n" type="xs:int"/>${types(14_000)}</xs:schema></types>
    <message name="m"><part name="p" element="t:n"/></message>
    <portType name="p"><operation name="n"><input message="t:m"/></operation></portType>
    <binding name="b" type="t:p"><soap:binding/><operation name="n"><input><soap:body use="literal"/></input></operation></binding>
  </definitions>`;
  const service = loadService(compileService({ name: "s", files: new Map([["s.wsdl", utf8(wsdl)]]) }).pack);
  const call = { method: "POST", url: "", resource: "", headers: {}, body: utf8(envelope('<n xmlns="urn:t">x</n>')) };
  const validate = () => withView(call, (view) => service.protocol.validate(service.operations[0], view));
  expect(validate().problems).toHaveLength(1);
  expect(heap.bytes.length).toBeGreaterThan(12 * MiB);
  releaseService(service);
  expect(heap.bytes.length).toBeLessThan(2 * MiB);
  expect(validate().problems).toHaveLength(1);
});

test("multi-refs that repeat one text past the limit give no data", () => {
  const read = (references) => {
    const body = parseMessage(
      `<Body><a>${'<b href="#t"/>'.repeat(references)}</a><t id="t">${"x".repeat(MiB)}</t></Body>`,
    );
    return toData(NO_SCHEMA, body.children[0], undefined, { body });
  };
  expect(read(32).b).toHaveLength(32);
  expect(() => read(33)).toThrow("expand past 32 MiB");
});
