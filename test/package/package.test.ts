import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { describe, expect, test } from "vitest";
import { background, codeBlocks, execute, folderWith, inRepository, mustExecute, served } from "../support/server.ts";

/** The machine's own Node, not the one that this project installs for itself. */
const OWN_NODE = {
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.includes("node_modules"))
    .join(delimiter),
  NODE: undefined,
  npm_node_execpath: undefined,
};
// npm passes its settings to scripts, and this project's would reach the ones made here.
for (const name of Object.keys(process.env))
  if (/^npm_(package|lifecycle|command|config_(allow_scripts|local_prefix|prefix|omit_lockfile))/.test(name))
    delete process.env[name];

const { devDependencies } = JSON.parse(readFileSync(inRepository("package.json"), "utf8"));
const pinned = (...names) => names.map((name) => `${name}@${devDependencies[name]}`);
const install = (cwd, specs, env = {}) =>
  mustExecute("npm", ["install", "--no-audit", "--no-fund", ...specs], { cwd, env });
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

const packed = folderWith();
await mustExecute("npm", ["pack", "--pack-destination", packed]);
const tarball = join(packed, readdirSync(packed)[0]);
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

  const develop = async (cwd, ...flags) =>
    served(
      background(
        "npx",
        [
          "--no",
          "--",
          "wrangler",
          "dev",
          "--port",
          "0",
          "--ip",
          "127.0.0.1",
          "--inspector-port",
          "0",
          "--persist-to",
          folderWith(),
          ...flags,
        ],
        { cwd, env: { CLOUDFLARE_CF_FETCH_ENABLED: "false" } },
      ),
      /Ready on (http:[\w/.:]+)/,
    );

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

test("the documented tests pass under Vitest, and generated types catch misspellings", async () => {
  const app = `import { createClientAsync } from "soap";
    const app = { async refresh(endpoint: string) {
      const client = await createClientAsync(endpoint + "?wsdl");
      await client.GetQuoteAsync({ symbol: "ACME" }).catch(() => client.GetQuoteAsync({ symbol: "ACME" }));
    } };\n`;
  const misspelt = [
    'run.service("qoutes")',
    'run.service("quotes").operation("GetQoute")',
    "getQuote.when({ simbol: 1 })",
    "getQuote.reply({ data: { pricee: 1 } })",
    'run.service("orders").operation("getOrder").reply({ data: { quantity: "many" } })',
    "expect(getQuote).toHaveReceived({ simbol: 1 })",
  ];
  const cwd = project({
    "readme.test.ts": app + codeBlocks("README.md", "ts")[0][1],
    "client.test.ts": app + codeBlocks("docs/client.md", "ts")[0][1],
    "mistakes.ts": `import { connect } from "edgemock"; import { expect } from "edgemock/vitest"; const run = await connect("").run(); const getQuote = run.service("quotes").operation("GetQuote");\n${misspelt.join(";\n")}`,
    "tsconfig.json": {
      compilerOptions: {
        strict: true,
        noEmit: true,
        module: "nodenext",
        target: "esnext",
        types: ["node"],
        skipLibCheck: true,
      },
    },
  });
  cpSync(inRepository("responses"), join(cwd, "responses"), { recursive: true });
  await install(cwd, [tarball, ...pinned("vitest", "soap", "typescript", "@types/node")]);
  const npx = (...args) => execute("npx", ["--no", "--", ...args], { cwd });
  expect(await npx("vitest", "run")).toMatchObject({ code: 0, stdout: expect.stringContaining("2 passed") });
  expect(await npx("tsc")).toMatchObject({ code: 0, stdout: "" });
  await npx("edgemock", "types");
  const errors = (await npx("tsc")).stdout.match(/^\S+\(\d+/gm);
  expect(errors).toEqual(misspelt.map((_line, index) => `mistakes.ts(${index + 2}`));
});
