import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { gatherContract } from "../../src/local/gather.ts";
import { answering, compile, openApi } from "../support/contracts.ts";

test("a contract is gathered with the files of its examples", async () => {
  const folder = mkdtempSync(join(tmpdir(), "edgemock-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const get = answering({}, { examples: { all: { externalValue: "examples/books.json" } } });
  mkdirSync(join(folder, "examples"));
  writeFileSync(join(folder, "examples/books.json"), '["Tides"]');
  writeFileSync(join(folder, "api.json"), JSON.stringify(openApi({ "/books": { get } })));

  const { files } = await gatherContract(join(folder, "api.json"), { fetches: false });
  const service = compile(Object.fromEntries(files));
  expect(service.warnings).toEqual([]);
  const { body } = service.replies.defaultReply(service.operations[0]);
  expect(JSON.parse(new TextDecoder().decode(body))).toEqual(["Tides"]);
});
