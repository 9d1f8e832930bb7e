import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { readExactJson } from "../../src/core/exact-json.ts";
import { fieldPath } from "../../src/core/field-path.ts";
import { Shape } from "../../src/dashboard/editor/shape.ts";
import { yamlNode, yamlOf } from "../../src/files/write-yaml.ts";
import { folderWith, inRepository, mustExecute, SMALL_HEAP, serve } from "../support/server.ts";

// CONTRIBUTING.md says what these name.
const { REAL_CONTRACTS: CONTRACTS, CHECK_WSDL } = process.env;
if (!CONTRACTS) console.warn("Real contracts are not tested: REAL_CONTRACTS names no folder.");

const servicesOf = async (server) => (await server.must("GET", "/api/services")).json.services;

async function sendSample(server, service, id) {
  const { method, url, headers, body } = (
    await server.must(
      "GET",
      `/api/services/${service}/operations/${encodeURIComponent(id)}/sample-request?run=${service}`,
    )
  ).json;
  return server.send(method, url, body || undefined, headers);
}

/** The same contract with no examples, so that every body is generated. */
function withoutExamples(value, parent = "") {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map((item) => withoutExamples(item));
  const kept = Object.entries(value).filter(([key]) => parent === "properties" || !/^(x-)?examples?$/.test(key));
  return Object.fromEntries(kept.map(([key, each]) => [key, withoutExamples(each, key)]));
}

/** The node at a pointer, past any `$ref`s, and its own pointer. */
function follow(document, pointer) {
  let [node, at] = [document, "#"];
  for (const key of pointer.split("/").slice(1)) {
    [node, at] = [node?.[decodeURIComponent(key).replaceAll("~1", "/").replaceAll("~0", "~")], `${at}/${key}`];
    if (node?.$ref && key !== "schema") [node, at] = follow(document, node.$ref);
  }
  return [node, at];
}

describe.skipIf(!CONTRACTS)("real contracts", () => {
  test.skipIf(!CHECK_WSDL)("zeep loads every WSDL, and reads its default replies", async () => {
    const server = await serve(["--quiet", "--dir", `${CONTRACTS}/soap`]);
    expect(await mustExecute(CHECK_WSDL, [server.base, `${CONTRACTS}/soap`])).toMatch(/; 0 replies break their schema/);
  });

  test("PHP calls every operation of the WSDLs that zeep cannot read", async () => {
    const server = await serve(["--quiet", "--dir", `${CONTRACTS}/soap-php-only`]);
    for (const { contract, operations } of await servicesOf(server)) {
      const lines = (await mustExecute("php", [inRepository("test/interop/clients/every-operation.php"), contract]))
        .trim()
        .split("\n");
      expect([lines.filter((line) => !line.startsWith("ok ")), lines.length]).toEqual([[], operations.length]);
    }
  });

  test("every REST operation answers its sample request with its success status, and a body that Python's jsonschema accepts", async () => {
    const server = await serve(["--quiet", "--dir", `${CONTRACTS}/rest`]);
    let validated = 0;
    for (const { name, contract, operations } of await servicesOf(server)) {
      const document = withoutExamples((await server.must("GET", contract)).json);
      const generated = await server.upload({ "api.json": document });
      const cases = [];
      for (const { id, method, path } of operations) {
        const responses = `#/paths/${encodeURIComponent(path.replaceAll("~", "~0").replaceAll("/", "~1"))}/${method.toLowerCase()}/responses`;
        const [success = "default"] = Object.keys(follow(document, responses)[0] ?? {}).filter((key) =>
          /^[23]/.test(key),
        );
        expect([name, id, (await sendSample(server, name, id)).status]).toEqual([name, id, Number(success) || 200]);
        const { json, headers } = await sendSample(server, generated, id);
        const media = document.swagger ? "" : `/content/${headers.get("content-type")?.replace("/", "~1")}`;
        const [schema, pointer] = follow(document, `${responses}/${success}${media}/schema`);
        if (schema && json !== undefined) cases.push({ id, schema: pointer, body: json });
      }
      expect((await server.run(name).calls()).flatMap(({ problems }) => problems)).toEqual([]);
      const refused = execFileSync("/usr/bin/python3", [inRepository("test/interop/clients/validate.py")], {
        input: JSON.stringify({ document, cases }),
        encoding: "utf8",
      });
      expect([name, refused]).toEqual([name, ""]);
      validated += cases.length;
    }
    expect(validated).toBeGreaterThan(240);
  });

  test.each(["soap", "rest"])("the rule editor works on the first operations of each contract in %s", async (kind) => {
    const server = await serve(["--quiet", "--dir", `${CONTRACTS}/${kind}`]);
    const failures = [];
    let withData = 0;
    for (const { name, type, operations } of await servicesOf(server)) {
      const run = server.run(name);
      for (const { id } of operations.slice(0, 6)) {
        const route = `${run.api}/services/${name}/operations/${encodeURIComponent(id)}`;
        const { request, definitions, faults } = (await server.must("GET", route)).json;
        await sendSample(server, name, id);
        const call = (await run.calls()).at(-1);
        const preview = async (rule) => {
          const { json } = await server.send("POST", `${route}/preview`, {
            rule: yamlOf(yamlNode(rule)),
            call: call.id,
          });
          if (json.detail || json.warnings) failures.push([name, id, json.detail ?? json.warnings]);
          return json;
        };
        const made = readExactJson((await server.must("GET", `${run.api}/calls/${call.id}/rule?as=data`)).text);
        const { mismatches = [], reply } = await preview(made);
        if (mismatches.length > 0 || reply?.status !== call.reply.status)
          failures.push([name, id, mismatches, reply?.status]);
        withData += Number("data" in made.reply);
        await preview({
          when: new Shape([request], definitions).fields.map(({ steps }) => ({ jsonpath: fieldPath(steps) })),
        });
        for (const fault of faults)
          await preview({
            reply: type === "SOAP" ? { fault: { name: fault.name } } : { status: Number(fault.name) || 500, data: {} },
          });
      }
    }
    expect(failures).toEqual([]);
    expect(withData).toBeGreaterThan(30);
  });

  test("the 4 MB Workday WSDL is uploaded, called and validated within the heap", async () => {
    const server = await serve(["--dir", folderWith()], SMALL_HEAP);
    const { operations } = (
      await server.must("PUT", "/api/services/workday", readFileSync(`${CONTRACTS}/soap/workday/workday.wsdl`))
    ).json;
    expect((await sendSample(server, "workday", operations[0].id)).status).toBe(200);
    expect(await server.run("workday").calls()).toMatchObject([{ valid: true }]);
  });
});
