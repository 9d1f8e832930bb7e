import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { sleep } from "../support/http.ts";
import { background, CLI, edgemock, folderWith, inRepository, serve, served } from "../support/server.ts";

const launch = (...flags) => background(process.execPath, [CLI, "serve", "--port", "0", ...flags]);
const childrenOf = (pid) => (readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").match(/\d+/g) ?? []).map(Number);
const statusOf = (pid) => (existsSync(`/proc/${pid}`) ? readFileSync(`/proc/${pid}/stat`, "utf8") : ") Z ");
const isAlive = (pid) => !statusOf(pid).includes(") Z ");
const workerdOf = (pid) => childrenOf(pid).find((child) => statusOf(child).includes("(workerd)"));
const eventually = (read) => expect.poll(read, { timeout: 20_000, interval: 5 });

describe.runIf(process.platform === "linux")("processes", () => {
  test.each([0, 100, 400])("SIGTERM %i ms after the state is locked stops it cleanly", async (ms) => {
    const state = folderWith();
    const server = launch("--state", state);
    await eventually(() => existsSync(join(state, "edgemock.pid"))).toBe(true);
    await sleep(ms);
    process.kill(server.pid, "SIGTERM");
    expect(await server.closed).toEqual([0, null]);
    expect(existsSync(join(state, "edgemock.pid"))).toBe(false);
  });

  const script = `const { startMock } = await import(${JSON.stringify(inRepository("dist/local/index.js"))});
    console.log("ready at " + (await startMock({ https: true })).certificate.path);`;
  test.each([
    ["serve", () => launch("--memory", "--https")],
    ["startMock", () => background(process.execPath, ["--input-type=module", "-e", script])],
  ])("workerd and the scratch folder go when %s is killed", async (_name, start) => {
    const server = start();
    const [, scratch] = await server.waitFor(/(\/\S+)\/https\/cert.pem/);
    const children = childrenOf(server.pid);
    expect([children.length, existsSync(scratch)]).toEqual([2, true]);
    process.kill(server.pid, "SIGKILL");
    await eventually(() => [children.filter(isAlive), existsSync(scratch)]).toEqual([[], false]);
  });

  test("serve fails when workerd is killed", async () => {
    const server = await serve();
    process.kill(workerdOf(server.pid), "SIGKILL");
    expect(await server.closed).toEqual([1, null]);
    expect(server.output()).toContain("workerd ended (SIGKILL)");
  });

  test("a lock whose process id went to another program does not block, and calls --follow outlasts a restart", async () => {
    const state = folderWith({ "edgemock.pid": String(process.pid) });
    const first = await serve(["--state", state]);
    await first.run("r").soap();
    const follower = background(process.execPath, [CLI, "calls", "--run", "r", "--follow", "--url", first.base]);
    await follower.waitFor(/GetQuote/);
    await first.kill();
    await follower.waitFor(/Lost the connection/);
    const second = await served(launch("--state", state, "--port", new URL(first.base).port));
    await second.run("r").soap();
    await follower.waitFor(/Connected again/);
    await eventually(() => follower.output()).toMatch(/^[^\n]*\n.*GetQuote.*\n$/);
  });
});

test("state that cannot be used is named, and kept", async () => {
  const state = folderWith();
  const server = await serve(["--state", state]);
  await server.run("r").soap();
  await server.kill();
  const files = () => readdirSync(state, { recursive: true }).filter((path) => path.endsWith(".sqlite"));
  const before = files();
  const refusal = async () => {
    const { code, stderr } = await edgemock(["serve", "--port", "0", "--state", state]);
    expect([code, files()]).toEqual([1, before]);
    return stderr;
  };
  const note = (content) => writeFileSync(join(state, "edgemock.json"), JSON.stringify(content));
  note({ format: 99, edgemock: "9.0.0" });
  expect(await refusal()).toContain("from a newer edgemock, 9.0.0");
  note({ miniflare: "99.0.0" });
  expect(await refusal()).toContain("from a newer Miniflare, 99.0.0");
  note({});

  const fileOf = (kind) =>
    join(
      state,
      before.find((path) => new RegExp(`${kind}Object/[0-9a-f]{64}`).test(path)),
    );
  writeFileSync(fileOf("Run"), "damaged");
  const warned = launch("--state", state);
  await warned.waitFor(/RunObject.* is corrupt, so the run/);
  await warned.kill();

  writeFileSync(fileOf("Catalog"), `SQLite format 3\0${"x".repeat(8192 - 16)}`);
  writeFileSync(`${fileOf("Catalog")}-wal`, "");
  expect(await refusal()).toMatch(/is corrupt, or from a newer.*move the folder away/);
  writeFileSync(join(state, "do/edgemock-RunObject/metadata.sqlite"), `SQLite format 3\0${"x".repeat(8192 - 16)}`);
  writeFileSync(join(state, "do/edgemock-RunObject/metadata.sqlite-wal"), "");
  expect(await refusal()).toMatch(/is corrupt, or from a newer.*SQLITE_/);
  writeFileSync(fileOf("Catalog"), "damaged");
  expect(await refusal()).toMatch(/is corrupt: .*CatalogObject/);
});
