import { describe, expect, test } from "vitest";
import { withReplyView } from "../../src/calls/view.ts";
import { emptyModel, readSchema } from "../../src/contracts/xsd/read.ts";
import { Schema } from "../../src/contracts/xsd/schema.ts";
import { NO_SCHEMA, toData } from "../../src/contracts/xsd/to-data.ts";
import { toXml } from "../../src/contracts/xsd/to-xml.ts";
import { ABSENT } from "../../src/core/json.ts";
import { writeElement } from "../../src/xml/write.ts";
import { compile, schema, wsdl } from "../support/contracts.ts";
import { envelope, utf8 } from "../support/http.ts";

const asReply = (xml) => ({ status: 200, headers: [], body: utf8(xml) });
const parse = (xml) => withReplyView(asReply(xml), (view) => view.tree);
const field = (name, type = "xs:string", more = "") => `<xs:element name="${name}" type="${type}" ${more}/>`;
const optional = (name, type?, more = "") => field(name, type, `minOccurs="0" ${more}`);
const group = (kind, content, more = "") => `<xs:${kind} ${more}>${content}</xs:${kind}>`;
const record = (name, content, more = "", attributes = "", constraints = "") =>
  `<xs:element name="${name}" ${more}><xs:complexType>${group("sequence", content)}${attributes}</xs:complexType>${constraints}</xs:element>`;
const simple = (name, derivation) =>
  `<xs:element name="${name}"><xs:simpleType>${derivation}</xs:simpleType></xs:element>`;
const restricted = (name, facets, base = "string") =>
  simple(name, `<xs:restriction base="xs:${base}">${facets}</xs:restriction>`);
const MANY = 'maxOccurs="unbounded"';
const SHAPES = `<xs:complexType name="Shape" abstract="true">${group("sequence", field("label"))}</xs:complexType>${[
  ["Circle", "radius"],
  ["Square", "side"],
]
  .map(
    ([name, size]) =>
      `<xs:complexType name="${name}"><xs:complexContent><xs:extension base="t:Shape">${group("sequence", field(size, "xs:int"))}</xs:extension></xs:complexContent></xs:complexType>`,
  )
  .join("")}`;

function item(content, attributes = "", constraints = "") {
  const types = SHAPES + record("Item", content, "", attributes, constraints);
  const model = { ...emptyModel(), prefixes: { t: "urn:t" } };
  readSchema({ path: "a.xsd", root: parse(schema(types)), namespace: "urn:t" }, model, new Map());
  const known = new Schema(model);
  const root = known.element("{urn:t}Item");
  const xml = (data?, options?) => writeElement(toXml(known, root, data, options)).xml;
  const read = (text) => toData(known, parse(text), root, { resolvesNames: true });
  const validate = (data?) => {
    const { description, operations } = compile({ "a.wsdl": wsdl(types) });
    return description.validateReply(operations[0], asReply(envelope(xml(data))));
  };
  return { xml, read, validate, data: (data?, options?) => read(xml(data, options)) };
}

const [A, B, C] = ["a", "b", "c"].map((name) => field(name, "xs:int"));
const ROWS = record("row", A + optional("b", "xs:int"), MANY);
const SHAPE = field("shape", "t:Shape");
const circle = { shape: { "@xsi:type": "Circle", label: "mine", radius: 9 } };

describe("a base", () => {
  test.each([
    ["keeps its values and its gaps", A + B + optional("c"), { a: 7 }, { c: "x" }, { a: 7, c: "x" }],
    ["may break the schema", A + B, { b: "x", odd: "y", a: [1, 2] }, { odd: "z" }, { b: "x", odd: "z", a: [1, 2] }],
    [
      "merges items",
      ROWS,
      { row: [{ a: 5 }, { a: 6 }] },
      { row: [{}, {}, { b: 2 }] },
      { row: [{ a: 5 }, { a: 6 }, { a: 5, b: 2 }] },
    ],
    ["gets a new subtree sampled", A + ROWS, { a: 7 }, { row: [{ a: 2 }] }, { a: 7, row: [{ a: 2, b: 1 }] }],
    ["gives way to a branch", group("choice", A + group("sequence", B + C)), { a: 7 }, { b: 2 }, { b: 2, c: 1 }],
    ["loses its branch", group("choice", A + B), { a: 7 }, { a: [] }, { b: 1 }],
    ["loses a group", A + group("sequence", B + C, 'minOccurs="0"'), { a: 7, b: 7, c: 7 }, { b: [] }, { a: 7 }],
    ["keeps its subtype", SHAPE, circle, { shape: { label: "x" } }, { shape: { ...circle.shape, label: "x" } }],
    [
      "gives way to a subtype",
      SHAPE,
      circle,
      { shape: { "@xsi:type": "Square" } },
      { shape: { "@xsi:type": "Square", label: "mine", side: 1 } },
    ],
    [
      "gives way to a subtype's field",
      SHAPE,
      circle,
      { shape: { side: 2 } },
      { shape: { "@xsi:type": "Square", label: "mine", side: 2 } },
    ],
    ["keeps a nil", A + B, { a: null, b: 1 }, { b: 2 }, { a: null, b: 2 }],
    ["answers for an absent value", A + B, { a: 7, b: 7 }, { a: ABSENT }, { a: 7, b: 7 }],
    [
      "keeps its order",
      group("choice", A + B, MANY),
      { b: [1, 3], a: [2], "#order": ["b", "a", "b"] },
      { a: [9] },
      { b: [1, 3], a: [9], "#order": ["b", "a", "b"] },
    ],
  ])("%s", (_name, content, base, data, expected) => {
    expect(item(content).data(data, { base })).toEqual(expected);
  });

  test("does not excuse data", () => {
    expect(() => item(A).xml({ a: "x" }, { base: { a: "y" } })).toThrow(/does not take/);
    expect(() => item(A).xml({ a: [] }, { base: { a: 1 } })).toThrow(/must occur/);
  });

  test("needs no schema", () => {
    const base = { "@k": "v", a: { b: "1", c: "2" }, d: "3" };
    const root = toXml(NO_SCHEMA, { namespace: "", name: "r" }, { a: { c: 5 }, d: ABSENT }, { base });
    expect(writeElement(root).xml).toBe('<r k="v"><a><b>1</b><c>5</c></a><d/></r>');
  });
});

const NILLABLE = 'nillable="true"';
test.each([
  ["[] for a nillable element", A + optional("b", "xs:int", NILLABLE), { b: [] }, { a: 1 }],
  ["null for a nillable element", optional("b", "xs:int", NILLABLE), { b: null }, { b: null }],
  ["null in an optional group", A + group("sequence", B + C, 'minOccurs="0"'), { b: null }, { a: 1 }],
  ["one of an optional group", group("sequence", optional("b") + C, 'minOccurs="0"'), { b: [] }, { c: 1 }],
  ["an optional choice", A + group("choice", B + C, 'minOccurs="0"'), { b: [] }, { a: 1 }],
  ["a branch", group("choice", B + C), { b: [] }, { c: 1 }],
  [
    "a nillable branch beside another",
    group("choice", field("b", "xs:int", NILLABLE) + C),
    { b: null, c: 2 },
    { c: 2 },
  ],
  ["an absent optional value", A + optional("b"), { b: ABSENT }, { a: 1 }],
  [
    "absent required values",
    field("s") + field("n", "xs:int", NILLABLE) + A,
    { s: ABSENT, n: ABSENT, a: ABSENT },
    { s: "", n: null, a: 1 },
  ],
  ["an absent item", field("a", "xs:int", MANY), { a: [4, ABSENT, 5] }, { a: [4, 5] }],
])("leaving out: %s", (_name, content, data, expected) => {
  expect(item(content).data(data)).toEqual(expected);
});

test.each([[null], [[]], [ABSENT]])("%j leaves out an optional attribute", (value) => {
  expect(item(A, '<xs:attribute name="k"/>').data({ "@k": value })).toEqual({ a: 1 });
});

test("a fixed value has many spellings", () => {
  const { xml } = item(field("v", "xs:decimal", 'fixed="2.0"') + field("on", "xs:boolean", 'fixed="1"'));
  expect(xml({ v: 2, on: true })).toMatch(/>2\.0<.*>1</);
  expect(() => xml({ v: 20 })).toThrow(/fixed to "2.0"/);
});

test("an element goes to the wildcard of its namespace", () => {
  const any = (namespace, more = "") => `<xs:any namespace="${namespace}" processContents="lax" ${more}/>`;
  const data = { x: { "@xmlns": "urn:b", "#text": "1" } };
  expect(item(any("urn:a", 'minOccurs="0"') + any("urn:b")).data(data)).toEqual(data);
});

test("QNames are resolved, declared, and read back with their namespace", () => {
  const { xml, data, read, validate } = item(
    field("q", "xs:QName") +
      simple("list", '<xs:list itemType="xs:QName"/>') +
      simple("either", '<xs:union memberTypes="xs:int xs:QName"/>') +
      restricted("listed", '<xs:enumeration xmlns:e="urn:e" value="e:A"/>', "QName") +
      field("set", "xs:QName", 'xmlns:f="urn:f" fixed="f:B"'),
    '<xs:attribute name="k" type="xs:QName"/>',
  );
  const given = {
    "@k": "wsse:X",
    q: "t:Book",
    list: ["{urn:x}a", "b"],
    either: "{urn:y}c",
    listed: "{urn:e}A",
    set: "{urn:f}B",
  };
  expect(data(given)).toEqual(given);
  expect(data()).toMatchObject({ listed: "{urn:e}A", set: "{urn:f}B" });
  expect(validate({ ...given, set: "f:B" }).unchecked).toBeUndefined();
  expect(() => xml({ q: "no:Book" })).toThrow(/"no" is not known.*\{namespace\}Book/);
  expect(() => xml({ listed: "t:A" })).toThrow(/not one of \{urn:e\}A/);
  const base = read('<Item xmlns="urn:t" xmlns:t="urn:other"><q>t:Book</q></Item>');
  expect(data({}, { base })).toEqual({ q: "{urn:other}Book" });
});

test("references to attachments are reported", () => {
  const swaRef = (name) => field(name, "r:swaRef", 'xmlns:r="http://ws-i.org/profiles/basic/1.1/xsd"');
  const found: unknown[] = [];
  const { data } = item(field("file", "xs:base64Binary") + ["a", "b", "c"].map(swaRef).join(""));
  const written = data({ file: "cid:f", b: "cid:b", c: "urn:c" }, { onReference: (each) => found.push(each) });
  expect(written).toMatchObject({ a: "cid:Item-1@example.com" });
  expect(found).toEqual([
    { id: "f", kind: "xop", field: "file", isSampled: false },
    { id: "Item-1@example.com", kind: "swaRef", field: "a", isSampled: true },
    { id: "b", kind: "swaRef", field: "b", isSampled: false },
  ]);
});

describe("a sample", () => {
  test("is no failure, and leads back to the mock", () => {
    const { data } = item(
      field("passwordExpired", "xs:boolean") +
        field("noErrors", "xs:boolean") +
        group("choice", field("SOAPFault") + A) +
        ["serverUrl", "termsOfServiceUrl"].map((name) => field(name)).join(""),
    );
    expect(data(undefined, { ownAddress: () => "http://mock/e" })).toEqual({
      passwordExpired: false,
      noErrors: true,
      a: 1,
      serverUrl: "http://mock/e",
      termsOfServiceUrl: "https://example.com/resource",
    });
  });

  test("has no hollow element", () => {
    const nested = [..."abcdefghijk"].reduce((inner, name) => record(name, inner, 'minOccurs="0"'), optional("leaf"));
    const xml = item(nested + record("open", '<xs:any minOccurs="0"/>', 'minOccurs="0"')).xml();
    expect(xml).toContain("Sample leaf");
    expect(xml).not.toContain("/>");
  });

  test.each([
    ["when", '<xs:pattern value="\\d{4}-\\d{2}-\\d{2}"/>', "2025-01-15"],
    ["birthDate", '<xs:pattern value="[0-9]{8}"/>', "20250115"],
    ["account", '<xs:pattern value="[0-9]{8}"/>', "11111111"],
    ["due", '<xs:pattern value="\\d\\d\\.\\d\\d\\.\\d{4} \\d\\d:\\d\\d"/>', "15.01.2025 09:30"],
    ["sentDate", '<xs:pattern value="\\d{2}-[A-Z]{3}-\\d{4}"/>', "15-JAN-2025"],
    ["paid", '<xs:pattern value="\\d{1,2}/\\d{1,2}/\\d{4}"/>', "1/1/2025"],
    ["shipDate", '<xs:maxLength value="8"/>', "20250115"],
  ])("of %s with %s is %s", (name, facets, expected) => {
    expect(item(restricted(name, facets)).data()).toEqual({ [name]: expected });
  });

  const constraint = (kind, name, selector, path, more = "") =>
    `<xs:${kind} name="${name}" ${more}><xs:selector xpath="${selector}"/><xs:field xpath="${path}"/></xs:${kind}>`;
  test.each([
    field("k", "xs:int"),
    field("k", "xs:date"),
    field("k", "xs:time"),
    field("k"),
    restricted("k", '<xs:pattern value="[A-Z]{2}"/>'),
    restricted("k", [..."xyz"].map((value) => `<xs:enumeration value="${value}"/>`).join("")),
  ])("holds a key and a reference to %s", (key) => {
    const { validate } = item(
      record("row", key, MANY) + key.replace('"k"', '"payer"'),
      "",
      constraint("key", "K", ".//t:row", "t:k") + constraint("keyref", "R", "t:payer", ".", 'refer="t:K"'),
    );
    expect(validate({ row: [{}, {}, {}] })).toEqual({ problems: [] });
  });

  test("avoids the IDs that data gives, and refers to one", () => {
    const { data } = item(field("to", "xs:IDREF") + field("a", "xs:ID") + field("b", "xs:ID"));
    expect(data({ b: "id1" })).toEqual({ to: "id1", a: "id2", b: "id1" });
    expect(data({ a: "x", b: "y" })).toEqual({ to: "x", a: "x", b: "y" });
    expect(item(A + optional("to", "xs:IDREF")).data()).toEqual({ a: 1 });
  });
});
