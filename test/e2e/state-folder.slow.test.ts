import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { startMock } from "../../dist/local/index.js";
import { getQuote, httpClient, range } from "../support/http.ts";
import { folderWith, inRepository, serve } from "../support/server.ts";

const objectFiles = (state) =>
  readdirSync(join(state, "do"), { recursive: true }).filter((path) => /[0-9a-f]{64}/.test(path));
const objects = (state) => [...new Set(objectFiles(state).map((path) => path.replace(/\..*/, "")))].sort();

async function fill(server, id, body = getQuote()) {
  const run = server.run(id);
  await server.must("PUT", `${run.api}/variables`, { of: id });
  await run.rule({ reply: { body: `rule of ${id}` } });
  await run.soap(body);
  return run;
}

async function expectWhole(server, id) {
  const run = server.run(id);
  expect(await run.calls()).toHaveLength(1);
  expect((await server.must("GET", `${run.api}/variables`)).json.variables).toEqual({ of: id });
  expect((await run.soap()).text).toBe(`rule of ${id}`);
}

test.each(["SIGINT", "SIGKILL"])("after %s, only kept runs have files, and they are whole", async (signal) => {
  const state = folderWith();
  const first = await serve(["--state", state]);
  await fill(first, "small");
  // This is past the size at which SQLite moves its log into the database.
  await fill(first, "large", getQuote() + " ".repeat(6_000_000));
  await first.must("DELETE", (await fill(first, "again")).api);
  await fill(first, "again");
  const kept = objects(state);

  for (const n of range(3)) await first.must("DELETE", (await fill(first, `deleted${n}`)).api);
  await first.send("GET", "/api/runs/never-opened");
  await first.run("expired").soap();
  await first.must("POST", "/api/runs", { id: "expired", ttlSeconds: 1 });
  await expect.poll(async () => (await first.send("GET", "/api/runs/expired")).status).toBe(404);
  await expect.poll(async () => (await first.must("GET", "/api/runs")).text).not.toContain("expired");
  expect(objects(state).length).toBeGreaterThan(kept.length + 6);
  await first.kill(signal);
  if (signal === "SIGINT") expect(objects(state)).toEqual(kept);

  const second = await serve(["--state", state]);
  expect(objects(state)).toEqual(kept);
  for (const id of ["small", "large", "again"]) await expectWhole(second, id);
  await fill(second, "deleted0");
  await expectWhole(second, "deleted0");
});

test("files that are not an empty object's stay", async () => {
  const folder = "do/edgemock-RunObject";
  const files = {
    [`${folder}/${"a".repeat(64)}.sqlite`]: "damaged",
    [`${folder}/${"b".repeat(64)}.sqlite`]: `SQLite format 3\0${"\0".repeat(100_000)}`,
    [`do/other-RunObject/${"c".repeat(64)}.sqlite`]: "",
  };
  const state = folderWith(files);
  writeFileSync(join(state, folder, `${"d".repeat(64)}.sqlite`), "");
  await (await serve(["--state", state])).kill();
  expect(
    objectFiles(state)
      .map((path) => `do/${path}`)
      .sort(),
  ).toEqual(Object.keys(files));
});

test("closing a mock twice does not touch the files of the one that has its state now", async () => {
  const state = folderWith();
  const first = await startMock({ dir: inRepository("responses"), state });
  await first.close();
  await using second = await startMock({ dir: inRepository("responses"), state });
  const server = httpClient(second.url);
  await server.must("DELETE", (await fill(server, "reused")).api);
  const open = objectFiles(state);
  await first.close();
  expect(objectFiles(state)).toEqual(open);
});

test("a caller with no token adds no file for the runs and keys that it names", async () => {
  const state = folderWith();
  const server = await serve(["--state", state, "--token", "secret"]);
  const admin = httpClient(server.base, undefined, { Authorization: "Bearer secret" });
  const service = await admin.upload({ "_get.txt": "", "service.yaml": "runFrom: {query: ref}" });
  const { id } = (await admin.must("POST", "/api/runs")).json;
  const byContent = (ref) => server.send("GET", `/services/REST/${service}/endpoint?ref=${ref}`);
  // Looking keys up reaches the 16 parts of the claim index, and no more.
  for (const ref of [id, ...range(100)]) await byContent(ref);
  const before = objects(state);
  for (const n of range(10)) {
    expect((await server.run(`made-up${n}`).soap()).status).toBe(404);
    expect((await server.send("GET", `/runs/made-up${n}/invoke/a.b/c`)).status).toBe(404);
    expect((await byContent(`order${n}`)).status).toBe(200);
  }
  expect(objects(state)).toEqual(before);
  expect(await admin.run(id).calls()).toHaveLength(1);
});
