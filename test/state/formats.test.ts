import { evictAllDurableObjects, runInDurableObject } from "cloudflare:test";
import { expect, test, vi } from "vitest";
import { compileService, loadService } from "../../src/compiler/compile-service.ts";
import { Pack, writePack } from "../../src/compiler/pack.ts";
import { sequence, toFiles, wsdl } from "../support/contracts.ts";
import { utf8 } from "../support/http.ts";
import { isDurable, mock, operationObject } from "../support/worker.ts";

test("a pack of another format is compiled again from its files", () => {
  const pack = new Pack(compileService({ name: "a", files: toFiles({ "a.wsdl": wsdl(sequence("Item", "")) }) }).pack);
  const { name, hash, fileNames } = pack.json("manifest");
  const { operations, replies } = loadService(
    writePack(
      new Map([
        ["manifest", { format: 0, name, hash, fileNames }],
        ["files/a.wsdl", pack.bytes("files/a.wsdl")],
      ]),
    ),
  );
  expect([operations[0].id, replies.defaultReply(operations[0]).status]).toEqual(["Item", 200]);
});

test.runIf(isDurable)("state from a newer release is refused, not misread", async () => {
  const run = mock.run();
  await run.soap();
  await runInDurableObject(
    operationObject(run.id),
    (_object, { storage }) =>
      void storage.sql.exec("UPDATE pieces SET bytes = ? WHERE key = 'format'", utf8("2").buffer),
  );
  await evictAllDurableObjects();
  const logged = vi.spyOn(console, "error").mockImplementation(() => {});
  expect((await run.soap()).text).toContain("format 2, from a newer edgemock");
  expect(logged).toHaveBeenCalledWith(expect.stringContaining("format 2"));
});
