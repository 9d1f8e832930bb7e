import { createPrivateKey, generateKeyPairSync, verify } from "node:crypto";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { envelope, texts, utf16 } from "../support/http.ts";
import { signingFiles, signReplies } from "../support/keys.ts";
import { edgemock, folderWith, serve } from "../support/server.ts";

// That other people's code accepts these signatures is shown in interop/signatures.test.ts.

const [server, keys, others] = await Promise.all([serve(["--quiet"]), signingFiles(), signingFiles()]);
const key = createPrivateKey(keys["key.pem"]);
const filesWith = (changes = {}, settings = {}) => ({
  "Ping.xml": "<Pong/>",
  ...keys,
  "service.json": { signReplies, ...settings },
  ...changes,
});
const bare = (pem) => pem.replace(/-----.*?-----|\s/g, "");

async function signing(...changes) {
  const [service, run] = [await server.upload(filesWith(...changes)), server.run()];
  return {
    ...run,
    service,
    ping: async () => (await run.soap(envelope("<Ping/>"), {}, service)).text,
    reply: (reply, more = {}) => run.rule({ service, operation: "Ping", reply, ...more }),
  };
}

/** Our SignedInfo is written in its canonical form, but for its namespace and its empty elements. */
function verifies(xml) {
  const [info] = /<ds:SignedInfo>.*<\/ds:SignedInfo>/.exec(xml);
  const canonical = info
    .replace(">", ' xmlns:ds="http://www.w3.org/2000/09/xmldsig#">')
    .replace(/<([\w:]+)([^<>]*)\/>/g, "<$1$2></$1>");
  return verify(
    "sha256",
    Buffer.from(canonical),
    keys["certificate.pem"],
    Buffer.from(texts(xml, "SignatureValue")[0], "base64"),
  );
}

test.each([
  ["PKCS #8", {}],
  ["PKCS #1", { "key.pem": key.export({ type: "pkcs1", format: "pem" }) }],
  [
    "UTF-16 with CRLF and a preamble",
    { "key.pem": utf16(`\uFEFFBag Attributes\n${keys["key.pem"]}`.replace(/\r?\n/g, "\r\n")) },
  ],
  ["a chain", { "certificate.pem": `${others["certificate.pem"]}\n${keys["certificate.pem"]}` }],
])("a reply is signed with a key in %s, and carries its certificate", async (_form, changes) => {
  const xml = await (await signing(changes)).ping();
  expect([verifies(xml), texts(xml, "BinarySecurityToken")]).toEqual([true, [bare(keys["certificate.pem"])]]);
});

const encrypted = (type) => key.export({ type, format: "pem", cipher: "aes-128-cbc", passphrase: "secret" });
const elliptic = generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey.export({ type: "pkcs8", format: "pem" });

test.each([
  [{ "key.pem": encrypted("pkcs8") }, /^key.pem: The key is encrypted/],
  [{ "key.pem": encrypted("pkcs1") }, /^key.pem: The key is encrypted/],
  [{ "key.pem": others["key.pem"] }, /^certificate.pem: The certificate is not for the key in key.pem/],
  [{ "key.pem": elliptic }, /no RSA key/],
  [{ "key.pem": keys["key.pem"].replace(/(\n.{64}\r?){4}/, "") }, /damaged/],
  // These bytes are a string of four-byte characters that is one byte long, which makes the ASN.1 library throw.
  [{ "key.pem": `-----BEGIN PRIVATE KEY-----\n${btoa("\x1c\x01A")}\n-----END PRIVATE KEY-----` }, /damaged/],
  [{ "key.pem": keys["certificate.pem"] }, /holds no key in PEM/],
  [{ "certificate.pem": key.export({ type: "pkcs8", format: "der" }) }, /holds no certificate in PEM/],
  [
    { "service.json": { signReplies: { ...signReplies, key: "kye.pem" } } },
    /signReplies.key: .*Did you mean "key.pem"/,
  ],
  [
    { "service.json": { signReplies: { ...signReplies, key: keys["key.pem"] } } },
    /name of a PEM file, and not its text\.$/,
  ],
  [{ "service.json": { signReplies, type: "REST" }, "_get.json": "{}" }, /signReplies: A REST call has no WS-Security/],
])("case %# of a key that cannot be used is refused at load", async (changes, message) => {
  expect((await server.tryUpload(filesWith(changes))).json).toMatchObject({
    status: 400,
    detail: expect.stringMatching(message),
  });
});

test("a reply asks for a wrong signature or none, and a recording is signed anew", async () => {
  const { ping, reply, api, service, calls } = await signing();
  const first = await ping();
  const { rules } = (await server.must("GET", `${api}/calls?format=rules`)).json;
  await server.must("POST", `${api}/rules`, { rules });
  const replayed = await ping();
  expect([verifies(replayed), texts(replayed, "SignatureValue").length]).toEqual([true, 1]);
  await reply({ signature: "wrong" }, { stage: "after", times: 1 });
  expect(verifies(await ping())).toBe(false);
  for (const unsigned of [{ signature: "none" }, { body: envelope("<Pong/>"), verbatim: true }, { body: "<broken" }]) {
    await reply(unsigned);
    expect(await ping()).not.toContain("Security");
  }
  expect((await calls(`?service=${service}&reveal=true`))[0].reply.body).toBe(first);
  await expect(server.run().rule({ reply: { signature: "none" } })).rejects.toThrow(/signs no reply/);
});

test("an envelope with no canonical form gets a signed Fault that says so", async () => {
  const { ping, reply } = await signing();
  await reply({ body: envelope('<Pong xmlns="relative"/>') });
  const xml = await ping();
  expect([verifies(xml), texts(xml, "faultstring")]).toEqual([
    true,
    [expect.stringMatching(/cannot be signed.*absolute URI/)],
  ]);
});

test("nothing gives the key away, even from a file that is named like a reply", async () => {
  const { reply, soap, ping, service, api } = await signing(
    { "Key.xml": keys["key.pem"], "key.pem": "" },
    { signReplies: { ...signReplies, key: "key.XML" } },
  );
  for (const file of ["Key.xml", "./KEY.xml", "a/../key.xml"])
    for (const spec of [
      { file },
      { attachments: [{ id: "a", file }] },
      { webhooks: [{ url: "{{ 1 }}", file }], template: true },
    ])
      await expect(reply(spec)).rejects.toThrow(/is the signing key/);
  await ping();
  const base = `/services/SOAP/${service}`;
  const routes = [
    `/api/services/${service}`,
    `${api}/services/${service}/service.yaml`,
    `${api}/calls?reveal=true`,
    `${base}/wsdl/Key.xml`,
    `${base}/endpoint?xsd=Key.xml`,
  ];
  const answers = await Promise.all([
    soap(envelope("<Key/>"), {}, service),
    ...routes.map((route) => server.send("GET", route)),
  ]);
  const secret = keys["key.pem"].split(/\r?\n/)[20];
  expect(answers.filter(({ text }) => text.includes(secret))).toEqual([]);
});

test("a pulled service lacks its key, and new settings cannot make that an ordinary file", async () => {
  const [{ service }, folder] = [await signing(), folderWith()];
  const { stderr } = await edgemock(["pull", service, "--url", server.base, "--dir", folder]);
  expect(stderr).toContain("Put key.pem into");
  expect(readdirSync(join(folder, service)).sort()).toEqual(["Ping.xml", "certificate.pem", "service.json"]);
  const { status, json } = await server.drop({ "service.yaml": "type: SOAP" }, service);
  expect([status, json.detail]).toEqual([409, expect.stringContaining("could be given away")]);
});
