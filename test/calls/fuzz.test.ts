import * as fc from "fast-check";
import { expect, test } from "vitest";
import { parseMediaType } from "../../src/calls/media-type.ts";
import { readParts, writeParts } from "../../src/calls/multipart.ts";
import { toRecords } from "../../src/calls/records.ts";
import { CallView } from "../../src/calls/view.ts";
import { readClassicServices } from "../../src/compiler/classic.ts";
import { compileService, loadService } from "../../src/compiler/compile-service.ts";
import { InputError } from "../../src/core/errors.ts";
import { Facts } from "../../src/protocols/facts.ts";
import { Expression } from "../../src/rules/conditions/jexl.ts";
import { readIData, writeValues } from "../../src/wm-aop/idata.ts";
import { parseMessage } from "../../src/xml/document.ts";
import { XPath } from "../../src/xml/xpath.ts";
import { answering, compile, openApi, sequence, toFiles, wsdl } from "../support/contracts.ts";
import { utf8 } from "../support/http.ts";
import { mutations, SEED } from "../support/random.ts";

const MULTIPART = parseMediaType("multipart/related; boundary=b");
const facts = new Facts(
  loadService(compileService({ name: "invoke", preset: { kind: "invoke" }, files: new Map() }).pack),
  undefined,
  new CallView({ method: "GET", url: "http://a/?a.b.0=1&s=x", headers: {}, body: new Uint8Array(), resource: "" }),
);

function useWhole(files) {
  const { operations, replies, description } = compile(files);
  return operations.map((operation) => [
    replies.defaultReply(operation),
    description.sampleRequest(operation),
    description.dataSchemas(),
  ]);
}

const PARSERS = {
  properties: [
    "# c\nSERVICE[0].NAME = a\\u00e9\\\n  b\nSERVICE[0].OPERATION[0].HTTP_METHOD:GET\nSERVICE[0].OPERATION[0].DEFAULT_RESPONSE_HEADERS=A:1,B:2\n",
    ["\\", "\\u", "\r", "\n", "=", "[", "]", "9", ",", "\0", " "],
    (text) => readClassicServices("p", toFiles({ p: text })),
  ],
  multipart: [
    "--b\r\nContent-ID: <a>\r\nContent-Transfer-Encoding: base64\r\n\r\nYQ==\r\n--b\r\n\r\ntext\r\n--b--\r\n",
    ["--b", "--", "\r\n", "\n", ":", "=", "é", "__proto__: 1\r\n"],
    (text) => readParts(utf8(text), MULTIPART),
  ],
  expressions: [
    "a.b[0] ge 1 and not empty(s) or s =~ 'x\\d?' and arrays:contains(['a'], x\\:y) ? 1 : size(a) + -2",
    ["(", ")", "[", "]", "'", "\\", ".", "=~", " not ", "!", "{", ",", "_0", "this", "1e", "()"],
    (text) => new Expression(text).holds(facts),
  ],
  IData: [
    '<Values><value name="a">1</value><number name="n" type="Long">2</number><array name="r" type="record"><record><null name="z"/></record></array></Values>',
    [
      '<value name="__proto__"/>',
      '<record name="#idata"><value name="kinds">x</value></record>',
      "<list>",
      "</list>",
      "<x/>",
      "name",
      "-",
      "e9",
    ],
    (text) => parseMessage(writeValues(readIData(parseMessage(text)))),
  ],
  records: [
    "Filter.1.Value.2=x&a[]=1&a[]=2&b[c]=3&b=4",
    [".", "[", "]", "&", "__proto__", "0", "%"],
    (text) => toRecords(new URLSearchParams(text)),
  ],
  XPath: [
    "//a[@b = 'c' and count(d:e) > 1]/text() | ../*",
    ["(", "[", "]", "/", "::", "*", "'", "$", " or ", "@", "-"],
    (text) => new XPath(text),
  ],
  WSDL: [
    wsdl(
      `${sequence("Item", '<xs:element name="a" type="t:A" maxOccurs="2"/><xs:element ref="t:Item" minOccurs="0"/>')}<xs:simpleType name="A"><xs:restriction base="xs:string"><xs:pattern value="[a-z]{2}"/></xs:restriction></xs:simpleType>`,
    ),
    ["t:", "A", "9", "(", '" x="', "xs:"],
    (text) => useWhole({ "a.wsdl": text }),
    400,
  ],
  OpenAPI: [
    JSON.stringify(
      openApi(
        { "/a/{id}": { get: { parameters: [{ name: "id", in: "path" }], ...answering({ $ref: "#/x" }) } } },
        {
          x: { type: "object", properties: { a: { pattern: "^a+$", minLength: 2 }, b: { oneOf: [{ $ref: "#/x" }] } } },
        },
      ),
    ),
    ["null", "1", "[]", '"', "x", "{", "}", "/"],
    (text) => useWhole({ "a.yaml": text }),
    600,
  ],
};

test.each(Object.keys(PARSERS))("broken %s gets a clear error, never a crash", async (name) => {
  const [valid, pieces, parse, numRuns = 1500] = PARSERS[name];
  parse(valid);
  const outcomes = new Set();
  const attempt = (text) => {
    try {
      parse(text);
      outcomes.add("read");
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      expect(error.message).toMatch(/\w+ \w+/);
      outcomes.add("refused");
    }
  };
  await fc.assert(fc.property(mutations(valid, pieces), attempt), { seed: SEED, numRuns });
  expect([...outcomes].sort()).toEqual(["read", "refused"]);
});

test("any bytes survive as a multipart part", async () => {
  const bodies = fc.array(
    fc.array(fc.constantFrom(0, 10, 13, 45, 99, 255)).map((bytes) => Uint8Array.from(bytes)),
    { minLength: 1 },
  );
  const survives = (given) => {
    const written = writeParts(
      given.map((body) => ({ headers: { "Content-ID": "<a>" }, body })),
      "b",
    );
    expect(readParts(written, MULTIPART).map(({ body }) => body)).toEqual(given);
  };
  await fc.assert(fc.property(bodies, survives), { seed: SEED });
});
