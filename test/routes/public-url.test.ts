import { expect, test } from "vitest";
import { sequence, wsdl } from "../support/contracts.ts";
import { envelope, texts } from "../support/http.ts";
import { mock, mockWith } from "../support/worker.ts";

const service = await mock.upload({
  "a.wsdl": wsdl(sequence("Item", '<xs:element name="serverUrl" type="xs:string"/>')),
});

test.each([
  ["https://mock.example.com", "", "https://mock.example.com"],
  ["HTTPS://Mock.example.com:443/", "/mock", "https://mock.example.com/mock"],
  ["https://example.com/a/b/", "", "https://example.com/a/b"],
  ["https://example.com/mock", "/mock", "https://example.com/mock"],
])("with PUBLIC_URL=%s and the context %j, links lead to %s", async (PUBLIC_URL, context, root) => {
  const proxied = mockWith({ PUBLIC_URL }, { Origin: new URL(root).origin });
  const { id, url, endpoints } = (await proxied.must("POST", `${context}/api/runs`)).json;
  const path = `/runs/${id}/services/SOAP/${service}/endpoint`;
  expect([url, endpoints[service]]).toEqual([`${root}/runs/${id}`, root + path]);
  expect((await proxied.must("GET", `${context}${path}?wsdl`)).text).toContain(`location="${root}${path}"`);
  const { servers } = (await proxied.must("GET", `${context}/services/REST/orders/openapi.json`)).json;
  expect(servers).toEqual([{ url: `${root}/services/REST/orders/endpoint` }]);
  const { text } = await proxied.must("POST", context + path, envelope('<Item xmlns="urn:t"/>'));
  expect([texts(text, "serverUrl"), (await mock.run(id).calls())[0].url]).toEqual([[root + path], root + path]);
});

test.each(["mock.example.com", "ftp://a", "https://a/?b", "https://ann:secret@a"])(
  "PUBLIC_URL=%s is refused",
  async (PUBLIC_URL) => {
    const { status, json } = await mockWith({ PUBLIC_URL }).send("GET", "/api/health");
    expect([status, json.detail]).toEqual([500, expect.stringMatching(/^PUBLIC_URL must be a URL/)]);
  },
);
