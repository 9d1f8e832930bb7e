import { expect, test } from "vitest";
import { openApi, sequence, wsdl } from "../support/contracts.ts";
import { basic, envelope, SOAP12, texts } from "../support/http.ts";
import { mock } from "../support/worker.ts";

const OASIS = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss";
const WSSE = `${OASIS}-wssecurity-secext-1.0.xsd`;
const PASSWORD = "p<ä&ss";

const security = (content, attributes = 's:mustUnderstand="1"') =>
  `<o:Security xmlns:o="${WSSE}" xmlns:u="${OASIS}-wssecurity-utility-1.0.xsd" ${attributes}>${content}</o:Security>`;
const token = (content, user = "ann") =>
  `<o:UsernameToken><o:Username>${user}</o:Username>${content}</o:UsernameToken>`;
const password = (value, type = "PasswordText") =>
  `<o:Password Type="${OASIS}-username-token-profile-1.0#${type}">${value}</o:Password>`;
const TEXT = password("p&lt;ä&amp;ss");
const CREATED = "2003-07-16T01:24:32Z";
const NONCE = `<o:Nonce>/wCA</o:Nonce><u:Created>${CREATED}</u:Created>`;

async function digest(nonce, created) {
  const bytes = Uint8Array.of(...nonce, ...new TextEncoder().encode(created + PASSWORD));
  const hash = new Uint8Array(await crypto.subtle.digest("SHA-1", bytes));
  return password(btoa(String.fromCharCode(...hash)), "PasswordDigest");
}
const DIGEST = await digest([255, 0, 128], CREATED);

const serviceWith = (settings) =>
  mock.upload({
    "a.wsdl": wsdl(sequence("Item", "")),
    "service.json": { rules: [{ reply: { headers: { "X-User": "{{ USER }}" }, template: true } }], ...settings },
  });
const usernameToken = { username: "ann", password: PASSWORD };
const service = await serviceWith({ usernameToken, understands: [] });
const item = (header, namespace?) => envelope('<Item xmlns="urn:t"/>', { header, namespace });

test.each([
  ["a text password", security(token(TEXT))],
  ["a password with no Type", security(token(`<o:Password><![CDATA[${PASSWORD}]]></o:Password>`))],
  ["a text password with a nonce", security(token(TEXT + NONCE))],
  ["a digest", security(`<u:Timestamp/>${token(DIGEST + NONCE)}`)],
  ["a digest of the password alone", security(token(await digest([], "")))],
  ["a token after another node's", security(token("", "bob"), 's:actor="urn:gateway"') + security(token(TEXT))],
])("%s is accepted, and gives USER", async (_name, header) => {
  const { status, headers } = await mock.run().soap(item(header), basic("proxy"), service);
  expect([status, headers.get("x-user")]).toEqual([200, "ann"]);
});

test.each([
  ["no header", "", "InvalidSecurity"],
  ["no token", security("<u:Timestamp/>"), "InvalidSecurity"],
  ["another node's token", security(token(TEXT), 's:actor="urn:gateway"'), "InvalidSecurity"],
  ["a certificate", security("<o:BinarySecurityToken>AA==</o:BinarySecurityToken>"), "UnsupportedSecurityToken"],
  ["an unknown Type", security(token(password("x", "PasswordHash"))), "UnsupportedSecurityToken"],
  ["a hex nonce", security(token(`${DIGEST}<o:Nonce EncodingType="#HexBinary"/>`)), "UnsupportedSecurityToken"],
  ["no Username", security(`<o:UsernameToken>${TEXT}</o:UsernameToken>`), "InvalidSecurityToken"],
  ["a broken nonce", security(token(`${DIGEST}<o:Nonce>!</o:Nonce>`)), "InvalidSecurityToken"],
  ["no Password", security(token("")), "FailedAuthentication"],
  ["a wrong password", security(token(password("x"))), "FailedAuthentication"],
  ["a wrong user", security(token(TEXT, "Ann")), "FailedAuthentication"],
  ["a digest of another time", security(token(DIGEST + NONCE.replace("2003", "2004"))), "FailedAuthentication"],
])("%s is refused", async (_name, header, code) => {
  const run = mock.run();
  const { status, text } = await run.soap(item(header), {}, service);
  expect([status, texts(text, "faultcode")]).toEqual([500, [`wsse:${code}`]]);
  expect(await run.calls()).toMatchObject([{ operation: "Item", reply: { source: "refusal" } }]);
});

test("SOAP 1.2 has the code as a subcode", async () => {
  const { text } = await mock.run().soap(item("", SOAP12), { "Content-Type": "application/soap+xml" }, service);
  expect(texts(text, "Value")).toEqual(["soap:Sender", "wsse:InvalidSecurity"]);
  expect(text).toContain(`xmlns:wsse="${WSSE}"`);
});

test("only a call with a Timestamp gets one", async () => {
  const run = mock.run();
  for (const timestamp of ["", "<u:Timestamp/>", ""]) {
    const { text } = await run.soap(item(security(timestamp + token(TEXT))), {}, service);
    expect(texts(text, "Expires")).toHaveLength(timestamp ? 1 : 0);
  }
});

test("without the setting, the header is not understood, and its user is not checked", async () => {
  const name = await serviceWith({ understands: [] });
  const run = mock.run();
  expect((await run.soap(item(security(token(TEXT))), {}, name)).text).toContain("MustUnderstand");
  expect((await run.soap(item(security(token("", "bob"), "")), {}, name)).headers.get("x-user")).toBe("bob");
});

test("a fault's message has $USER", async () => {
  const run = mock.run();
  await run.rule({ service, operation: "Item", reply: { fault: { message: "Not for $USER" } } });
  expect((await run.soap(item(security(token(TEXT))), {}, service)).text).toContain("Not for ann");
});

test("the sample request and the JSON face carry the token", async () => {
  const run = mock.run();
  const { json } = await mock.must("GET", `/api/services/${service}/operations/Item/sample-request?run=${run.id}`);
  expect((await mock.send(json.method, json.url, json.body, json.headers)).status).toBe(200);
  expect((await mock.send("POST", `${run.services}/SOAP/${service}/json/Item`, {})).status).toBe(200);
  expect(JSON.stringify(await run.calls())).not.toContain("ä");
});

test("a REST service cannot have the setting", async () => {
  const { status, text } = await mock.tryUpload({
    "api.json": openApi({ "/a": { get: {} } }),
    "service.yaml": "validate: off\nusernameToken: ann:secret",
  });
  expect([status, text]).toEqual([400, expect.stringMatching(/service.yaml.*2.*usernameToken: A REST call/)]);
});
