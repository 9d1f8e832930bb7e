import { readFileSync } from "node:fs";
import { createClientAsync, WSSecurity } from "soap";
import { expect, test } from "vitest";
import { sequence, wsdl } from "../support/contracts.ts";
import { folderWith, inRepository, mustExecute, serve } from "../support/server.ts";
import { runJaxWs } from "./jax-ws.ts";

const server = await serve();
const script = (name) => inRepository(`test/interop/clients/${name}`);
const endpoint = (run, service) => `${server.base}${run.services}/SOAP/${service}/endpoint`;
const ARCHIVE = { "archive.wsdl": readFileSync(script("archive.wsdl")) };
const asking = (text) => ({ xpath: "//Body/*", equals: text });

test("JAX-WS reads SwA and swaRef attachments, a reply header and a fault whose code is a QName", async () => {
  const rules = [
    { operation: "Fetch", when: asking("given"), reply: { attachments: [{ id: "scan=1@example.com", body: "Scan" }] } },
    {
      operation: "Link",
      when: asking("given"),
      reply: { data: { file: "cid:deed@example.com" }, attachments: [{ id: "deed@example.com", body: "Deed" }] },
    },
    { operation: "Count", when: asking("open"), reply: { data: 3, soapHeaders: { Quota: { left: 41 } } } },
    { operation: "Count", when: asking("locked"), reply: { fault: { code: "err:Locked" } } },
  ];
  const service = await server.upload({ ...ARCHIVE, "service.json": { rules } });
  const output = await runJaxWs("ReadArchive", `${endpoint(server.run(), service)}?wsdl`);
  const inEachVersion = ["total 3, header 41", "fault {urn:example:errors}Locked"];
  expect(output.trim().split("\n")).toEqual([
    "MIME given: Scan",
    "swaRef given: Deed",
    "MIME sample: sample",
    "swaRef sample: sample",
    ...inEachVersion,
    ...inEachVersion,
  ]);
});

test("Mono's WCF reads an MTOM reply in SOAP 1.1 and 1.2", async () => {
  const content = Buffer.from(Array.from({ length: 2000 }, (_item, index) => index)).toString("base64");
  const types = sequence("Download", '<xs:element name="content" type="xs:base64Binary" minOccurs="0"/>');
  const reply = { data: { content: "cid:file" }, attachments: [{ id: "file", bodyBase64: content }] };
  const service = await server.upload({
    "a.wsdl": wsdl(types, { parts: '<part name="p" element="t:Download"/>' }),
    "service.json": { rules: [{ reply }] },
  });
  const cwd = folderWith();
  const references = "-r:System.ServiceModel,System.Runtime.Serialization";
  await mustExecute("mcs", [references, "-out:client.exe", script("ReadMtom.cs")], { cwd });
  const output = await mustExecute("mono", ["client.exe", endpoint(server.run(), service)], { cwd });
  expect(output).toBe(`${content}\n`.repeat(2));
});

const PASSWORD = "s3cr&t-é";

/** Each client tries the right password and a wrong one, as text and then as a digest. */
const SECURED_CLIENTS = {
  zeep: async (url) =>
    (await mustExecute("/usr/bin/python3", [script("username-token.py"), url, PASSWORD])).trim().split("\n"),
  async "npm soap"(url) {
    const client = await createClientAsync(url);
    const lines = [];
    for (const passwordType of ["PasswordText", "PasswordDigest"]) {
      for (const password of [PASSWORD, "wrong"]) {
        client.setSecurity(new WSSecurity("ann", password, { passwordType, mustUnderstand: true }));
        const line = await new Promise((resolve) =>
          client.Archive.Shelves.Count({}, (error, total) =>
            resolve(error ? error.root.Envelope.Body.Fault.faultcode : String(total)),
          ),
        );
        lines.push(line);
      }
    }
    return lines;
  },
};

test.each(Object.keys(SECURED_CLIENTS))("%s's UsernameToken is checked, as text and as a digest", async (name) => {
  const service = await server.upload({
    ...ARCHIVE,
    "service.json": {
      usernameToken: { username: "ann", password: PASSWORD },
      understands: [],
      rules: [{ operation: "Count", reply: { data: "{{ USER | size }}", template: true } }],
    },
  });
  const inEachForm = ["3", "wsse:FailedAuthentication"];
  expect(await SECURED_CLIENTS[name](`${endpoint(server.run(), service)}?wsdl`)).toEqual([
    ...inEachForm,
    ...inEachForm,
  ]);
});
