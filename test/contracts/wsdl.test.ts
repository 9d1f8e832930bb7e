import { expect, test } from "vitest";
import { compileWsdl } from "../../src/contracts/wsdl/compile-wsdl.ts";
import { definitions, schema, sequence } from "../support/contracts.ts";
import { utf8 } from "../support/http.ts";

const compile = (files) =>
  compileWsdl(
    { name: "s", files: new Map(Object.entries(files).map(([path, text]) => [path, utf8(text)])) },
    { roots: ["a.wsdl"], spares: [] },
    {},
  );

const contract = ({ top = "", fault = "", binding = "", operation = "", port = "", uris = "" }) =>
  definitions(`${top}<types>${schema(sequence("Item", ""))}</types><message name="M"><part name="p" element="t:Item"/></message>
    <portType name="P"><operation name="Get"><input message="t:M"/><output message="t:M"/><fault name="Gone" message="t:M" ${fault}/></operation></portType>
    <binding name="B" type="t:P" ${uris}>${binding}<soap:binding/><operation name="Get">${operation}</operation></binding>
    <service name="S"><port name="Q" binding="t:B">${port}</port></service>`);

const WSP = 'xmlns:p="http://www.w3.org/ns/ws-policy"';
const MTOM =
  '<OptimizedMimeSerialization xmlns="http://schemas.xmlsoap.org/ws/2004/09/policy/optimizedmimeserialization"/>';
const policy = (content, id = "") => `<p:Policy ${WSP} ${id}>${content}</p:Policy>`;
const reference = (uri) => `<p:PolicyReference ${WSP} URI="${uri}"/>`;

test.each([
  ["no policy", {}, undefined],
  ["a binding's own", { binding: policy(MTOM) }, "required"],
  ["a port's", { port: policy('<MTOM xmlns="http://www.w3.org/2007/08/soap12-mtom-policy"/>') }, "required"],
  ["an operation's reference", { top: policy(MTOM, 'xml:id="m"'), operation: reference("#m") }, "required"],
  ["PolicyURIs", { top: policy(MTOM, 'Name="urn:m"'), uris: `${WSP} p:PolicyURIs="#x urn:m"` }, "required"],
  [
    "an imported one",
    { top: '<import namespace="urn:t" location="b.wsdl"/>', binding: reference("b.wsdl#far") },
    "required",
  ],
  ["an optional assertion", { binding: policy(MTOM.replace("/>", ' p:Optional="true"/>')) }, "optional"],
  ["an alternative without it", { binding: policy(`<p:ExactlyOne>${MTOM}<p:All/></p:ExactlyOne>`) }, "optional"],
  ["one that nothing refers to", { top: policy(MTOM, 'xml:id="m"') }, undefined],
  ["one that refers to itself", { top: policy(reference("#m"), 'xml:id="m"'), binding: reference("#m") }, undefined],
])("MTOM by %s", (_name, parts, mtom) => {
  const files = {
    "a.wsdl": contract(parts),
    ...(parts.top?.includes("b.wsdl") && { "b.wsdl": definitions(policy(MTOM, 'xml:id="far"')) }),
  };
  expect(compile(files).operations[0].output.mtom).toBe(mtom);
});

test.each([
  ["", "urn:t:P:Get:Fault:Gone"],
  ['xmlns:m="http://www.w3.org/2007/05/addressing/metadata" m:Action="urn:gone"', "urn:gone"],
])("a declared fault has an action: %s", (fault, action) => {
  expect(compile({ "a.wsdl": contract({ fault }) }).operations[0].faults[0].action).toBe(action);
});

test("of two meanings of a prefix, the root's wins", () => {
  const { prefixes } = compile({
    "a.wsdl": contract({ top: '<import namespace="urn:t" location="b.wsdl"/>', fault: 'xmlns:near="urn:a"' }),
    "b.wsdl": definitions('<documentation xmlns:near="urn:b" xmlns:far="urn:b"/>'),
  }).model;
  expect(prefixes).toMatchObject({ t: "urn:t", near: "urn:a", far: "urn:b" });
});
