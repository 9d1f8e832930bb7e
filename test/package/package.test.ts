import { cpSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, inject, test } from "vitest";
import { getQuote } from "../support/http.ts";
import { background, execute, folderWith, inRepository, mustExecute, plainServer, served } from "../support/server.ts";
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
          env: { ...OWN_NODE, TZ: "Asia/Tokyo" },
        }),
      );
    const first = await start();
    await expectQuote(first);
    const dated = first.run();
    await dated.rule({ reply: { template: true, body: "{{ '2026-01-01T23:30:00' | date: '%s' }}" } });
    expect((await dated.soap()).text).toBe(String(Date.UTC(2026, 0, 1, 23, 30) / 1000));
    await first.must("DELETE", dated.api);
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

test("on the machine's own Node, startMock serves HTTPS and sends webhooks with its state in memory", async () => {
  const script = `import { startMock } from "edgemock/local";
    const mock = await startMock({ dir: process.argv[1], https: true, allowUpstream: [process.argv[2]] });
    const run = await mock.run();
    console.log(run.url);`;
  const [cwd, receiver] = [project(), await plainServer((_request, response) => response.end())];
  await install(cwd, [tarball], OWN_NODE);
  const program = background("node", ["--input-type=module", "-e", script, inRepository("responses"), receiver.url], {
    cwd,
    env: OWN_NODE,
  });
  const [, origin, id] = await program.waitFor(/(https:\S+)\/runs\/(\S+)\n/);
  const curl = (path, ...more) => mustExecute("curl", ["--silent", "--insecure", origin + path, ...more]);
  const rule = { service: "quotes", operation: "GetQuote", reply: { webhooks: [{ url: receiver.url, delayMs: 100 }] } };
  await curl(`/api/runs/${id}/rules`, "--data", JSON.stringify(rule));
  expect(await curl(`/runs/${id}/services/SOAP/quotes/endpoint`, "--data", getQuote())).toContain("GetQuoteResponse");
  expect(await curl(`/api/runs/${id}/webhooks?waitMs=60000`)).toContain('"delivered"');
});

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
