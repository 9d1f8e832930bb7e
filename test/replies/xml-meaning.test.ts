import { expect, test } from "vitest";
import { parseMessage } from "../../src/xml/document.ts";
import { childElements, keyOf } from "../../src/xml/tree.ts";
import { definitions, schema, sequence, wsdl } from "../support/contracts.ts";
import { envelope, getQuote, SOAP12 } from "../support/http.ts";
import { mock } from "../support/worker.ts";

const XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"';
const ENC = 'xmlns:enc="http://schemas.xmlsoap.org/soap/encoding/"';
const WSA = "http://www.w3.org/2005/08/addressing";

async function replyOf(files, reply, operation = "Get") {
  const [service, run] = [await mock.upload(files), mock.run()];
  await run.rule({ service, operation, reply });
  return (await run.soap(envelope(`<${operation === "Get" ? "Get" : "Item"} xmlns="urn:t"/>`), {}, service)).text;
}

/** Every name with its namespace, and every value. */
const outline = (node) =>
  typeof node === "string"
    ? node
    : `${keyOf(node)}${node.attributes.map((each) => ` ${keyOf(each)}=${each.value}`).join("")}(${node.children.map(outline).join("")})`;
const section = (xml, name) => childElements(childElements(parseMessage(xml), name)[0]);

const response = (content) => `<n:GetResponse xmlns:n="urn:t" xmlns:o="urn:o" ${XSI} ${ENC}>${content}</n:GetResponse>`;

test.each([
  ["<return><a>1</a><b>2</b></return>", { return: { a: "x", c: 3 } }, "<return><a>x</a><b>2</b><c>3</c></return>"],
  ['<o:a o:unit="kg" xml:lang="de">1</o:a>', { a: 2 }, '<o:a o:unit="kg" xml:lang="de">2</o:a>'],
  ['<o:a o:unit="kg" b="1">1</o:a>', { a: { "@unit": "g", "@b": null, "@c": 1 } }, '<o:a o:unit="g" c="1">1</o:a>'],
  ['<a xsi:type="o:Box"><b>1</b></a>', { a: { b: "<2>" } }, '<a xsi:type="o:Box"><b>&lt;2></b></a>'],
  ["<a><b>1</b><c>2</c></a><d/>", { a: [{ b: 3 }, { c: 4 }] }, "<a><b>3</b><c>2</c></a><a><b>1</b><c>4</c></a><d/>"],
  ["<a>1</a><o:b/><a>2</a><c/>", { a: [3, 4], c: [] }, "<a>3</a><o:b/><a>4</a>"],
  ['<o:a>1</o:a><b xsi:nil="true"/>', { a: null, b: 1 }, '<o:a xsi:nil="true"/><b>1</b>'],
  ["<a>1</a>", { b: { "@xmlns": "urn:o", c: 1 } }, "<a>1</a><o:b><o:c>1</o:c></o:b>"],
  ['<a enc:arrayType="o:x[1]"><i>1</i></a>', { a: [2, 3] }, '<a enc:arrayType="o:x[2]"><i>2</i><i>3</i></a>'],
])("a merge with no schema changes only values: %s", async (written, data, expected) => {
  const soap = await replyOf({ "Get.xml": response(written) }, { data });
  expect(section(soap, "Body").map(outline)).toEqual([outline(parseMessage(response(expected)))]);

  const [service, run] = [await mock.upload({ "a/_get.xml": response(written) }), mock.run()];
  await run.rule({ service, operation: "GET /a", reply: { data } });
  const { text } = await run.rest("GET", `${service}/a`);
  expect(outline(parseMessage(text))).toBe(outline(parseMessage(response(expected))));
});

test("a merge follows a multi-ref, and keeps the other elements of the Body", async () => {
  const body = `${response('<a href="#1"/><b href="#1"/>')}<multiRef id="1"><c>1</c><d>2</d></multiRef>`;
  const reply = await replyOf({ "Get.xml": envelope(body) }, { data: { a: { c: 3 } } });
  expect(section(reply, "Body").map(outline)).toEqual([
    "{urn:t}GetResponse({}a({}c(3){}d(2)){}b {}href=#1())",
    "{}multiRef {}id=1({}c(1){}d(2))",
  ]);
});

test("a merge keeps the names in a header, and in what a schema leaves open", async () => {
  const open = '<xs:sequence><xs:any processContents="lax"/></xs:sequence><xs:anyAttribute processContents="lax"/>';
  const content = (value) => `<o:a xmlns:o="urn:o" xmlns:u="urn:u"><u:b u:Id="1"><c>${value}</c></u:b><d/></o:a>`;
  const item = (value) => `<t:Item xmlns:t="urn:t" xmlns:u="urn:u" u:Id="2">${content(value)}</t:Item>`;
  const files = {
    "a.wsdl": wsdl(`<xs:element name="Item"><xs:complexType>${open}</xs:complexType></xs:element>`),
    "Echo.xml": envelope(item(1), { header: content(1) }),
  };
  const change = { b: { c: 2 } };
  const reply = await replyOf(files, { data: { a: change }, soapHeaders: { "{urn:o}a": change } }, "Echo");
  expect(["Header", "Body"].flatMap((name) => section(reply, name).map(outline))).toEqual(
    [content(2), item(2)].map((xml) => outline(parseMessage(xml))),
  );
});

const endpoint = (name, ticket) =>
  `<a:${name} xmlns:a="${WSA}"><a:Address>${WSA}/anonymous</a:Address><a:ReferenceParameters><k:Ticket xmlns:k="urn:k">${ticket}</k:Ticket></a:ReferenceParameters></a:${name}>`;

test.each([
  [{ data: {} }, getQuote, "reply"],
  [{ fault: { message: "No" } }, getQuote, "fault"],
  [{ body: envelope("<a/>", { header: '<Ticket xmlns="urn:k">recorded</Ticket>' }) }, getQuote, "reply"],
  [{ data: {} }, (_symbol, options) => envelope("<Unknown/>", options), "fault"],
])("an in-line reply carries its endpoint's reference parameters %#", async (reply, request, ticket) => {
  const run = mock.run();
  await run.rule({ reply });
  const { text } = await run.soap(
    request("ACME", { header: endpoint("ReplyTo", "reply") + endpoint("FaultTo", "fault") }),
  );
  expect(
    section(text, "Header")
      .filter(({ name }) => name === "Ticket")
      .map(outline),
  ).toEqual([`{urn:k}Ticket {${WSA}}IsReferenceParameter=true(${ticket})`]);
});

const NESTED = String.raw`"application/soap+xml; action=\"urn:Remove\""`;

test.each([
  [`start-info=${NESTED}`, '"application/soap+xml"'],
  ['start-info="application/soap+xml"', NESTED],
])("with MTOM, an action inside %s or %s chooses the operation", async (parameter, partType) => {
  const each = (write) => ["Add", "Remove"].map(write).join("");
  const service = await mock.upload({
    "a.wsdl":
      definitions(`<types>${schema(sequence("Item", ""))}</types><message name="M"><part name="p" element="t:Item"/></message>
      <portType name="P">${each((name) => `<operation name="${name}"><input message="t:M"/><output message="t:M"/></operation>`)}</portType>
      <binding name="B" type="t:P"><soap:binding/>${each((name) => `<operation name="${name}"><soap:operation soapAction="urn:${name}"/></operation>`)}</binding>`),
  });
  const run = mock.run();
  const body = `--b\r\nContent-Type: application/xop+xml; type=${partType}\r\n\r\n${envelope('<Item xmlns="urn:t"/>', { namespace: SOAP12 })}\r\n--b--`;
  await run.soap(
    body,
    { "Content-Type": `multipart/related; boundary=b; type="application/xop+xml"; ${parameter}` },
    service,
  );
  expect((await run.calls())[0].operation).toBe("Remove");
});
