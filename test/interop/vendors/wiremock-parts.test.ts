import { expect, test } from "vitest";
import { httpClient } from "../../support/http.ts";
import { background, folderWith, inRepository } from "../../support/server.ts";
import { PARTS_CASE } from "../../wiremock/part-cases.ts";

const JAR = inRepository("test/interop/vendors/node_modules/wiremock/build/wiremock-standalone-3.13.2.jar");
const java = background("java", [
  "-jar",
  JAR,
  "--port",
  "0",
  "--bind-address",
  "127.0.0.1",
  "--root-dir",
  folderWith(),
]);
const [, port] = await java.waitFor(/port:\s+(\d+)\n/);
const jar = `http://127.0.0.1:${port}`;

test("WireMock reads a multipart call's parts as the quick test expects", async () => {
  const { headers, body, template, expected } = PARTS_CASE;
  const response = { body: template, transformers: ["response-template"] };
  await httpClient(jar).must("POST", "/__admin/mappings", { request: {}, response });
  const reply = await fetch(jar, { method: "POST", headers, body });
  expect(await reply.text()).toBe(expected);
});
