import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { utf16 } from "../support/http.ts";
import { codeBlocks, folderWith, mustExecute, serve } from "../support/server.ts";

test("serve takes a WireMock root as people save one", async () => {
  const stub = { request: { url: "/api/users" }, response: { bodyFileName: "Users.JSON" } };
  const root = folderWith({
    "Mappings/a.JSON": utf16(`\uFEFF${JSON.stringify(stub)}\r\n`),
    "__files/users.json": "[]",
  });
  const server = await serve([root, "--quiet"]);
  expect((await server.must("GET", "/api/users")).text).toBe("[]");

  for (const url of ["/services/oauth2/token", "/api/health"])
    await server.must("POST", "/__admin/mappings", { request: { url }, response: { body: "stub" } });
  expect((await server.must("POST", "/services/oauth2/token")).text).toBe("stub");
  const [, hidden] = await server.waitFor(/warning: The stub .* itself answers this URL, (\S+)\./);
  expect(hidden).toBe("/api/health");
});

test("the manual's commands work on a root that has no file yet", async () => {
  const root = folderWith();
  mkdirSync(join(root, "mappings"));
  const server = await serve([root, "--quiet"]);
  const [[, commands]] = codeBlocks("docs/migrating.md", "bash");
  const output = await mustExecute("bash", ["-ec", commands.replace("http://127.0.0.1:8787", server.base)]);
  expect(output).toMatch(/Hello Ada.*"count":1/s);
});
