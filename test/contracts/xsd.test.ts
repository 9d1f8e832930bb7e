import * as fc from "fast-check";
import { expect, test } from "vitest";
import { compile, schema, sequence, wsdl, XS } from "../support/contracts.ts";
import { envelope, texts, utf8 } from "../support/http.ts";
import { SEED } from "../support/random.ts";

/** The one operation of a WSDL, whose request and reply are the same message. */
function echo(types, options = {}, files = {}) {
  const {
    operations: [operation],
    replies,
    description,
  } = compile({ "a.wsdl": wsdl(types, options), ...files });
  const asReply = (xml) => ({ status: 200, headers: [], body: utf8(xml) });
  return {
    write: (data?) => new TextDecoder().decode(replies.write(operation, { headers: [], attachments: [], data }).body),
    writeExactly: (data) => description.sampleRequest(operation, data).body,
    read: (xml) => replies.replyData(operation, asReply(xml)),
    validate: (xml) => description.validateReply(operation, asReply(xml)),
  };
}

const VALID = { problems: [] };
const restriction = (base, facets) =>
  `<xs:simpleType><xs:restriction base="xs:${base}">${Object.entries(facets)
    .flatMap(([name, values]) => [values].flat().map((value) => `<xs:${name} value="${value}"/>`))
    .join("")}</xs:restriction></xs:simpleType>`;
const XSI = 'xmlns:i="http://www.w3.org/2001/XMLSchema-instance"';
const item = (content, attributes = "") => envelope(`<Item xmlns="urn:t" ${XSI} ${attributes}>${content}</Item>`);

const SHAPES = `<xs:complexType name="Shape" abstract="true"><xs:sequence><xs:element name="label" type="xs:string"/></xs:sequence></xs:complexType>
  ${["Circle radius", "Square side"].map((pair) => `<xs:complexType name="${pair.split(" ")[0]}"><xs:complexContent><xs:extension base="t:Shape"><xs:sequence><xs:element name="${pair.split(" ")[1]}" type="xs:int"/></xs:sequence></xs:extension></xs:complexContent></xs:complexType>`).join("")}
  <xs:element name="Pet" type="xs:string" abstract="true"/><xs:element name="Cat" substitutionGroup="t:Pet"/><xs:element name="Dog" substitutionGroup="t:Pet"/>
  <xs:group name="Pair"><xs:sequence><xs:element name="left" type="xs:ID"/><xs:element name="right" type="xs:ID"/></xs:sequence></xs:group>
  <xs:complexType name="Tree"><xs:choice><xs:element name="branch" type="t:Tree" minOccurs="2" maxOccurs="2"/><xs:element name="leaf" type="xs:int"/></xs:choice></xs:complexType>`;

const PATTERNS = [
  "[A-Z]{2}\\d{2}[A-Z0-9]{4,30}",
  "\\i\\c*",
  "[a-z-[a-m]]+",
  "(\\+|00)[1-9]\\d{6,}",
  "\\p{Lu}\\p{Ll}{2}-\\P{L}",
  "[^A-Za-z0-9]{2}",
  "\\p{IsBasicLatin}{3}\\p{IsGreek}",
  "[\\w.-]+@[-a-z]+",
  "$\\d+\\.\\d{2}^",
  "(a|bb|)c?[+\\-]",
];

const simpleType = fc.oneof(
  fc
    .constantFrom(
      "string",
      "boolean",
      "int",
      "long",
      "unsignedByte",
      "negativeInteger",
      "decimal",
      "double",
      "date",
      "dateTime",
      "duration",
      "gYearMonth",
      "anyURI",
      "hexBinary",
      "base64Binary",
      "language",
      "NMTOKENS",
    )
    .map((base) => restriction(base, {})),
  fc.constantFrom(...PATTERNS).map((pattern) => restriction("string", { pattern })),
  fc
    .tuple(fc.constantFrom("string", "token", "hexBinary", "base64Binary"), fc.nat(40), fc.nat(9))
    .map(([base, min, more]) => restriction(base, { minLength: min, maxLength: min + more })),
  fc.integer({ min: 1, max: 30 }).map((length) => restriction("string", { pattern: "[0-9]+", length })),
  fc
    .tuple(
      fc.constantFrom("int", "decimal", "float"),
      fc.integer({ min: -999, max: 999 }),
      fc.integer({ min: 2, max: 99 }),
    )
    .map(([base, min, more]) => restriction(base, { minExclusive: min, maxExclusive: min + more })),
  fc
    .tuple(fc.integer({ min: 1, max: 5 }), fc.nat(1))
    .map(([totalDigits, fractionDigits]) => restriction("decimal", { totalDigits, fractionDigits })),
  fc.constant(restriction("date", { minExclusive: "2031-12-31" })),
  fc.constant(restriction("string", { enumeration: ["", "a &amp; b"] })),
  fc.constant(`<xs:simpleType><xs:list>${restriction("int", { minInclusive: 5000 })}</xs:list></xs:simpleType>`),
  fc.constant(
    `<xs:simpleType><xs:union>${restriction("int", { maxInclusive: -7 })}${restriction("date", {})}</xs:union></xs:simpleType>`,
  ),
);

const occurs = fc.constantFrom(
  "",
  "",
  'minOccurs="0"',
  'maxOccurs="unbounded"',
  'minOccurs="2" maxOccurs="3"',
  'minOccurs="0" maxOccurs="2"',
);
const { group } = fc.letrec((tie) => ({
  element: fc.oneof(
    { maxDepth: 3 },
    fc
      .tuple(occurs, fc.boolean(), simpleType)
      .map(([count, nillable, type]) => `<xs:element name="NAME" nillable="${nillable}" ${count}>${type}</xs:element>`),
    fc
      .tuple(occurs, fc.constantFrom("Shape", "Tree"))
      .map(([count, type]) => `<xs:element name="NAME" type="t:${type}" ${count}/>`),
    fc
      .tuple(occurs, tie("group"), simpleType, fc.constantFrom("required", "optional"))
      .map(
        ([count, content, type, use]) =>
          `<xs:element name="NAME" ${count}><xs:complexType>${content}<xs:attribute name="NAME" use="${use}">${type}</xs:attribute></xs:complexType></xs:element>`,
      ),
  ),
  group: fc
    .tuple(
      fc.constantFrom("sequence", "choice"),
      occurs,
      fc.array(fc.oneof({ maxDepth: 2 }, tie("element"), tie("element"), tie("group")), { minLength: 1, maxLength: 3 }),
    )
    .map(([kind, count, members]) => `<xs:${kind} ${count}>${members.join("")}</xs:${kind}>`),
}));

test("generated schemas give valid samples, whose data survives the round trip", async () => {
  let checked = 0;
  const property = (content) => {
    let names = 0;
    const { write, writeExactly, read, validate } = echo(
      SHAPES +
        sequence(
          "Item",
          content.replaceAll("NAME", () => `f${names++}`),
        ),
    );
    const sample = write();
    const { problems, unchecked } = validate(sample);
    // libxml2 calls some nested counted groups non-deterministic.
    fc.pre(!unchecked);
    checked++;
    expect(problems).toEqual([]);
    const data = read(sample);
    expect(read(writeExactly(data))).toEqual(data);
    expect(validate(write(data))).toEqual(VALID);
  };
  await fc.assert(fc.property(group, property), { seed: SEED, numRuns: 150 });
  expect(checked).toBe(150);
});

test.each(PATTERNS)("the sample matches %s", (pattern) => {
  const { write, validate } = echo(`<xs:element name="Item">${restriction("string", { pattern })}</xs:element>`);
  expect(validate(write())).toEqual(VALID);
});

test("any text, number and nil survives the round trip", async () => {
  const { writeExactly, read } = echo(
    sequence(
      "Item",
      '<xs:element name="text" type="xs:string" nillable="true" maxOccurs="9"/><xs:element name="long" type="xs:long"/><xs:element name="decimal" type="xs:decimal"/>',
    ),
  );
  const data = fc.record({
    text: fc.array(fc.option(fc.string({ unit: fc.constantFrom(..."07 <&]>\r\n\té😀") })), {
      minLength: 1,
      maxLength: 9,
    }),
    long: fc
      .bigInt(-(2n ** 63n), 2n ** 63n - 1n)
      .map((value) => (Number.isSafeInteger(Number(value)) ? Number(value) : String(value))),
    decimal: fc.constantFrom(12.5, "12.50", "0.12345678901234567891", "007", -3),
  });
  await fc.assert(
    fc.property(data, (given) => void expect(read(writeExactly(given))).toEqual(given)),
    { seed: SEED },
  );
});

test.each([
  [
    "interleaved repeats",
    '<xs:choice maxOccurs="unbounded"><xs:element name="a" type="xs:int"/><xs:element name="b" type="xs:int"/></xs:choice>',
    "<b>1</b><a>2</a><b>3</b>",
    { b: [1, 3], a: [2], "#order": ["b", "a", "b"] },
  ],
  [
    "a subtype",
    '<xs:element name="shape" type="t:Shape"/>',
    '<shape i:type="Square"><label/><side>2</side></shape>',
    { shape: { "@xsi:type": "Square", label: "", side: 2 } },
  ],
  ["a substitution group", '<xs:element ref="t:Pet"/>', "<Dog>Rex</Dog>", { Dog: "Rex" }],
  ["a group", '<xs:group ref="t:Pair"/>', "<left>a</left><right>b</right>", { left: "a", right: "b" }],
  [
    "text with an attribute",
    '<xs:element name="m"><xs:complexType><xs:simpleContent><xs:extension base="xs:decimal"><xs:attribute name="unit"/></xs:extension></xs:simpleContent></xs:complexType></xs:element>',
    '<m unit="kg">1.5</m>',
    { m: { "@unit": "kg", "#text": 1.5 } },
  ],
  [
    "mixed content",
    '<xs:element name="p"><xs:complexType mixed="true"><xs:sequence><xs:element name="b" type="xs:string"/></xs:sequence></xs:complexType></xs:element>',
    "<p>x <b>y</b> z</p>",
    { p: { "#text": ["x ", " z"], b: "y", "#order": ["#text", "b", "#text"] } },
  ],
  [
    "a lax wildcard",
    '<xs:any namespace="##other" processContents="lax"/>',
    '<x xmlns="urn:x"><constructor>1</constructor></x>',
    { x: { "@xmlns": "urn:x", constructor: "1" } },
  ],
  ["a strict wildcard", '<xs:any namespace="##targetNamespace"/>', "<Cat>Tom</Cat>", { Cat: "Tom" }],
  [
    "a list",
    '<xs:element name="l"><xs:simpleType><xs:list itemType="xs:int"/></xs:simpleType></xs:element>',
    "<l>1 2</l>",
    { l: [1, 2] },
  ],
  [
    "recursion",
    '<xs:element name="tree" type="t:Tree"/>',
    "<tree><branch><leaf>1</leaf></branch><branch><leaf>2</leaf></branch></tree>",
    { tree: { branch: [{ leaf: 1 }, { leaf: 2 }] } },
  ],
])("%s: a valid sample, and data both ways", (_name, content, xml, data) => {
  const { write, read, validate } = echo(SHAPES + sequence("Item", content));
  expect([validate(write()), validate(write(data))]).toEqual([VALID, VALID]);
  expect([read(item(xml)), read(write(data))]).toEqual([data, data]);
});

test("data picks a choice's branch and an abstract type's subtype, and cannot have two branches", () => {
  const { write, read } = echo(
    SHAPES +
      sequence(
        "Item",
        '<xs:choice><xs:element name="a" type="xs:int"/><xs:element name="shape" type="t:Shape"/></xs:choice>',
      ),
  );
  expect(read(write({ shape: { side: 4 } }))).toEqual({
    shape: { "@xsi:type": "Square", label: "Sample label", side: 4 },
  });
  expect(() => write({ a: 1, shape: {} })).toThrow(/no place for "shape"/);
});

test("rpc/encoded reads arrays and multi-refs, and writes typed arrays", () => {
  const types = `<xs:complexType name="Node"><xs:sequence><xs:element name="n" type="xs:int" form="unqualified"/><xs:element name="next" type="t:Node" form="unqualified"/></xs:sequence></xs:complexType>
    <xs:complexType name="Nodes"><xs:complexContent><xs:restriction base="enc:Array"><xs:attribute ref="enc:arrayType" wsdl:arrayType="t:Node[]"/></xs:restriction></xs:complexContent></xs:complexType>`;
  const { write, read, validate } = echo(types, {
    style: "rpc",
    use: "encoded",
    parts: '<part name="nodes" type="t:Nodes"/>',
  });
  expect(read(write())).toEqual({ nodes: [{ n: 1, next: null }] });
  expect(write({ nodes: [{ n: 5 }, { n: 6 }] })).toContain('soapenc:arrayType="ns1:Node[2]"');
  const multiRefs =
    '<t:Echo xmlns:t="urn:t"><nodes href="#1"/></t:Echo><multiRef id="1"><i href="#2"/><i href="#2"/></multiRef><multiRef id="2"><n>7</n><next href="#2"/></multiRef>';
  expect(read(envelope(multiRefs))).toEqual({ nodes: Array(2).fill({ n: 7, next: { "@href": "#2" } }) });
  expect(validate(write()).unchecked).toMatch(/SOAP encoding/);
});

test.each([
  [
    "a DataSet",
    sequence("Item", '<xs:element name="n" type="xs:int"/><xs:element ref="xs:schema"/><xs:any/>'),
    `<xs:schema ${XS}/><rows/>`,
  ],
  [
    "a sibling namespace with no import",
    schema(sequence("Item", '<xs:element xmlns:u="urn:u" name="n" type="u:N"/>')) +
      schema(restriction("int", {}).replace("simpleType", 'simpleType name="N"'), "urn:u"),
    "",
  ],
  [
    "xml:lang",
    '<xs:element name="Item"><xs:complexType><xs:sequence><xs:element name="n" type="xs:int"/></xs:sequence><xs:attribute ref="xml:lang"/></xs:complexType></xs:element>',
    "",
  ],
  [
    "a standard schema by URL",
    `<xs:import namespace="http://www.w3.org/2005/05/xmlmime" schemaLocation="http://www.w3.org/2005/05/xmlmime"/>${sequence("Item", '<xs:element name="n" type="xs:int"/><xs:element xmlns:m="http://www.w3.org/2005/05/xmlmime" name="b" type="m:base64Binary" minOccurs="0"/>')}`,
    "",
  ],
])("a schema with %s is mended, and validates", (_name, types, more) => {
  const { validate, write } = echo(types);
  expect([validate(write()), validate(item(`<n>1</n>${more}`))]).toEqual([VALID, VALID]);
  expect(validate(item(`<n>x</n>${more}`)).problems).toHaveLength(1);
});

test("a redefinition extends what it replaces", () => {
  const type = (content) => `<xs:complexType name="T">${content}</xs:complexType>`;
  const field = (name) => `<xs:sequence><xs:element name="${name}" type="xs:int"/></xs:sequence>`;
  const redefine = `<xs:redefine schemaLocation="b.xsd">${type(`<xs:complexContent><xs:extension base="t:T">${field("b")}</xs:extension></xs:complexContent>`)}</xs:redefine>`;
  const { write, validate } = echo(
    `${redefine}<xs:element name="Item" type="t:T"/>`,
    {},
    { "b.xsd": schema(type(field("a"))) },
  );
  expect([texts(write(), "[ab]"), validate(write())]).toEqual([["1", "1"], VALID]);
});
