import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { background, CLI, edgemock, folderWith, served } from "../support/server.ts";

test("--memory leaves nothing behind, and does not go with --state", async () => {
  const [cwd, TMPDIR] = [folderWith({ "responses/a/_get.json": "1" }), folderWith()];
  const server = await served(
    background(process.execPath, [CLI, "serve", "--port", "0", "--memory"], { cwd, env: { TMPDIR } }),
  );
  const scratches = () => readdirSync(TMPDIR).filter((name) => name.startsWith(`edgemock-${server.pid}-`));
  const run = server.run();
  await run.rest("GET", "a");
  expect(await run.calls()).toHaveLength(1);
  expect(readdirSync(join(TMPDIR, scratches()[0]), { recursive: true }).join()).not.toContain("RunObject");
  await server.kill();
  expect([scratches(), readdirSync(cwd)]).toEqual([[], ["responses"]]);
  expect(await edgemock(["serve", "--memory", "--state", "x"], { cwd })).toMatchObject({ code: 2 });
});

test("a compiled service is used again until its files change or its entry is damaged", async () => {
  const [cwd, cache] = [folderWith({ "responses/a/_get.json": "1" }), folderWith()];
  const build = async (EDGEMOCK_CACHE = cache) => {
    expect(await edgemock(["build"], { cwd, env: { EDGEMOCK_CACHE } })).toMatchObject({ code: 0 });
    return readFileSync(join(cwd, ".edgemock/shipped.bin")).toString("base64");
  };
  const first = await build();
  const entry = join(cache, readdirSync(cache)[0]);
  const { ino } = statSync(entry);
  expect([await build(), statSync(entry).ino]).toEqual([first, ino]);
  writeFileSync(entry, readFileSync(entry).subarray(0, -1));
  expect(await build()).toBe(first);
  expect(await build(join(entry, "not a folder"))).toBe(first);
  writeFileSync(join(cwd, "responses/a/_get.json"), "2");
  expect(await build()).not.toBe(first);
});
