import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, test } from "vitest";
import { makeScratch } from "../../src/local/state/scratch.ts";
import { background, CLI, edgemock, folderWith, served } from "../support/server.ts";

test("--memory leaves nothing behind, and does not go with --state", async () => {
  const [cwd, TMPDIR] = [folderWith({ "responses/a/_get.json": "1" }), folderWith()];
  const server = await served(
    background(process.execPath, [CLI, "serve", "--port", "0", "--memory"], { cwd, env: { TMPDIR } }),
  );
  const scratches = () =>
    ["/dev/shm", TMPDIR]
      .filter(existsSync)
      .flatMap((parent) => readdirSync(parent).map((name) => join(parent, name)))
      .filter((path) => basename(path).includes(`-${server.pid}-`));
  const run = server.run();
  await run.rest("GET", "a");
  expect(await run.calls()).toHaveLength(1);
  expect(readdirSync(scratches()[0], { recursive: true }).join()).toContain(".sqlite");
  await server.kill();
  expect([scratches(), readdirSync(cwd)]).toEqual([[], ["responses"]]);
  expect(await edgemock(["serve", "--memory", "--state", "x"], { cwd })).toMatchObject({ code: 2 });
});

test("a system with no RAM-backed folder gets a temporary one, and a killed server's is removed", () => {
  const parent = folderWith();
  const first = makeScratch(join(parent, "absent"));
  expect([first.isInRam, existsSync(first.folder)]).toEqual([false, true]);
  const live = basename(first.folder);
  for (const name of [live, live.replace(`-${process.pid}-`, "-99999999-")]) mkdirSync(join(parent, name));
  makeScratch(parent).remove();
  first.remove();
  if (process.platform === "linux") expect(readdirSync(parent)).toEqual([live]);
  expect(existsSync(first.folder)).toBe(false);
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
