import { cpSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, inject, test } from "vitest";
import { background, execute, folderWith, inRepository, mustExecute, served } from "../support/server.ts";
import { develop, install, OWN_NODE } from "./install.ts";

const project = (files = {}) => folderWith({ "package.json": { private: true, type: "module" }, ...files });

/** A git repository of the working tree, uncommitted changes included. */
async function cloneOfWorkingTree() {
  const cwd = folderWith();
  const files = (await mustExecute("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"]))
    .split("\0")
    .filter(Boolean);
  for (const file of files) cpSync(inRepository(file), join(cwd, file));
  for (const args of [
    ["init", "-q"],
    ["add", "-A"],
    ["-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-qm", "Copy"],
  ])
    await mustExecute("git", args, { cwd });
  return cwd;
}

const tarball = inject("tarball");
const repository = await cloneOfWorkingTree();

async function expectQuote(server) {
  expect((await server.run().soap()).text).toContain("GetQuoteResponse");
  expect((await server.must("GET", "/")).text).toContain("<title>edgemock");
}

test("publint finds nothing", async () => {
  expect(await mustExecute("publint", ["--strict", tarball])).toContain("All good");
});

test.each([
  ["npm pack", tarball],
  ["a git URL", `git+file://${repository}`],
])(
  "installed from %s on the machine's own Node, it serves, passes doctor and keeps only live state",
  async (_name, spec) => {
    const cwd = project();
    await install(cwd, ["--save-dev", spec], OWN_NODE);
    const start = () =>
      served(
        background("npx", ["--no", "edgemock", "serve", inRepository("responses/quotes/quotes.wsdl"), "--port", "0"], {
          cwd,
          env: OWN_NODE,
        }),
      );
    const first = await start();
    await expectQuote(first);
    expect(
      await mustExecute("npx", ["--no", "--", "edgemock", "doctor", "--url", first.base], { cwd, env: OWN_NODE }),
    ).toContain("The mock works");
    const runObjects = () =>
      readdirSync(join(cwd, ".edgemock/state/do/edgemock-RunObject")).filter((name) => /^\w{64}\.sqlite$/.test(name));
    const withDoctors = runObjects().length;
    await first.kill();
    expect(runObjects().length).toBeLessThan(withDoctors);
    expect((await (await start()).must("GET", "/api/runs")).json.runs).toHaveLength(1);
  },
);

test("npm start alone sets up a fresh clone, on the machine's own Node", async () => {
  await expectQuote(
    await served(background("npm", ["start", "--", "--port", "0"], { cwd: repository, env: OWN_NODE })),
  );
  expect(await mustExecute("git", ["status", "--porcelain"], { cwd: repository })).toBe("");
});

describe("Wrangler", () => {
  const dryRun = (cwd, environment) =>
    execute("npx", ["--no", "--", "wrangler", "deploy", "--dry-run", "--env", environment], { cwd });

  test.each(["staging", "production"])("builds %s with its bindings", async (environment) => {
    const { code, stdout, stderr } = await dryRun(inRepository(), environment);
    expect([code, stderr]).toEqual([0, ""]);
    for (const binding of ["OPERATIONS", "RUNS", "CATALOG", "CONTRACTS", "ASSETS"])
      expect(stdout).toContain(`env.${binding}`);
  });

  test("dev serves the checkout", async () => {
    await expectQuote(await develop(inRepository(), "--var", "OPEN_ACCESS:true"));
  });

  test("builds and runs an init project, which starts closed, and fails on a mistake with its line", async () => {
    const installer = project();
    await install(installer, [tarball]);
    await mustExecute("npx", ["--no", "edgemock", "init", "mocks"], { cwd: installer });
    const cwd = folderWith();
    cpSync(join(installer, "mocks"), cwd, { recursive: true });
    await install(cwd, []);
    expect(await dryRun(cwd, "staging")).toMatchObject({ code: 0, stdout: expect.stringContaining("env.OPERATIONS") });
    const server = await develop(cwd);
    expect([(await server.run("default").soap()).status, (await server.send("GET", "/api/runs")).status]).toEqual([
      200, 503,
    ]);
    await server.kill();
    writeFileSync(join(cwd, "responses/quotes/service.yaml"), "\nrulez: []");
    const { code, stdout, stderr } = await dryRun(cwd, "staging");
    expect([code, stdout + stderr]).toEqual([1, expect.stringContaining("responses/quotes/service.yaml:2")]);
  });
});
