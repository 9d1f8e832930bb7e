import { expect, test } from "vitest";
import { schema, sequence, wsdl, XS } from "../support/contracts.ts";
import { envelope, range, texts } from "../support/http.ts";
import { mock } from "../support/worker.ts";

const WSDL = wsdl(
  schema(
    `<xs:import namespace="urn:codes" schemaLocation="codes.xsd"/>${sequence("Item", '<xs:element name="code" type="c:Code" xmlns:c="urn:codes"/>')}`,
  ),
);
const codes = (subset, { namespace = "urn:codes", values = '<xs:enumeration value="GREEN"/>', xs = XS } = {}) =>
  `<?xml version="1.0"?>
<!DOCTYPE schema PUBLIC "-//W3C//DTD XMLSchema 200102//EN" "XMLSchema.dtd" [${subset}]>
<xs:schema ${xs} targetNamespace="${namespace}"><!-- The codes. -->
  <xs:simpleType name="Code"><xs:restriction base="xs:string">${values}</xs:restriction></xs:simpleType>
</xs:schema>`;

test.each([
  ["parameter entities", codes(`<!ATTLIST schema xmlns:c CDATA #FIXED "urn:codes"><!ENTITY % p ''><!ENTITY % s ''>`)],
  ["nested entities", codes('<!ENTITY urn "urn:"><!ENTITY ns "&urn;codes">', { namespace: "&ns;" })],
  [
    "an entity that a parameter entity declares",
    codes(`<!ENTITY % d '<!ENTITY ns "urn:codes">'>%d;`, { namespace: "&ns;" }),
  ],
  ["markup in an entity", codes(`<!ENTITY all '<xs:enumeration value="GREEN"/>'>`, { values: "&all;" })],
  ["a default attribute", codes(`<!ATTLIST xs:schema xmlns:xs CDATA "http://www.w3.org/2001/XMLSchema">`, { xs: "" })],
  ["an external entity that is not used", codes('<!ENTITY other SYSTEM "other.xml">')],
])("a schema with %s loads, validates, and is served without its DOCTYPE", async (_name, xsd) => {
  const name = await mock.upload({ "a.wsdl": `<!DOCTYPE definitions [<!-- ] -->]>${WSDL}`, "codes.xsd": xsd });
  const run = mock.run();
  const reply = await run.soap(envelope('<Item xmlns="urn:t"><code>RED</code></Item>'), {}, name);
  expect(texts(reply.text, "code")).toEqual(["GREEN"]);
  expect((await run.calls())[0].valid).toBe(false);
  for (const path of ["wsdl", "wsdl/codes.xsd"])
    expect((await mock.must("GET", `/services/SOAP/${name}/${path}`)).text).not.toMatch(/DOCTYPE|ENTITY|&\w+;/);
});

const bomb = range(12).map((level) => `<!ENTITY e${level + 1} "${`&e${level};`.repeat(10)}">`);

test.each([
  [codes(`<!ENTITY e0 "x">${bomb.join("")}`, { namespace: "&e12;" }), /codes.xsd.*amplification/],
  [codes('<!ENTITY a "&b;"><!ENTITY b "&a;">', { namespace: "&a;" }), /codes.xsd.*loop/],
  [codes('<!ENTITY all SYSTEM "a.wsdl">', { values: "&all;" }), /codes.xsd:4: The entity .*all.* is in another file/],
  [codes('<!ENTITY a "a">', { values: "&missing;" }), /codes.xsd.*missing/],
])("entities that cannot be read are refused by name %#", async (xsd, reason) => {
  const { status, json } = await mock.tryUpload({ "a.wsdl": WSDL, "codes.xsd": xsd });
  expect([status, json.detail]).toEqual([400, expect.stringMatching(reason)]);
});

test("an XPath reads a plain call that has a DOCTYPE", async () => {
  const name = await mock.upload({ "orders/_post.xml": "<no/>" });
  const run = mock.run();
  await run.rule({
    service: name,
    operation: "POST /orders",
    when: { xpath: "/cXML[sku='A1']" },
    reply: { body: "yes" },
  });
  const body = '<!DOCTYPE cXML SYSTEM "cXML.dtd"><cXML><sku>A1</sku></cXML>';
  expect((await run.rest("POST", `${name}/orders`, body, { "Content-Type": "text/xml" })).text).toBe("yes");
  expect((await run.calls())[0].data).toEqual({ sku: "A1" });
});
