// The packed tarball under each test runner that the docs name.
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, inject, test } from "vitest";
import { getQuote, texts } from "../support/http.ts";
import { codeBlocks, execute, folderWith, inRepository, mustExecute, plainServer, serve } from "../support/server.ts";
import { install, OWN_NODE, pinned } from "./install.ts";

const VITESTS = ["3", "4", "5"];

// One install, on the machine's own Node, holds every runner. Each Vitest is there under an alias.
const root = folderWith({ "package.json": { private: true } });
await install(
  root,
  [
    "--legacy-peer-deps",
    inject("tarball"),
    ...VITESTS.map((major) => `vitest${major}@npm:vitest@${major}`),
    ...["vite@7", "jest@30", "@types/jest@30", ...pinned("soap", "typescript", "@types/node", "@playwright/test")],
  ],
  OWN_NODE,
);
const installed = (path) => join(root, "node_modules", path);

/** A project below the install, with its own copy of edgemock so that "vitest" there means the project's. */
function project(name, files, vitest) {
  const cwd = join(root, name);
  mkdirSync(join(cwd, "node_modules"), { recursive: true });
  cpSync(inRepository("responses"), join(cwd, "responses"), { recursive: true });
  cpSync(installed("edgemock"), join(cwd, "node_modules/edgemock"), { recursive: true });
  if (vitest) symlinkSync(installed(`vitest${vitest}`), join(cwd, "node_modules/vitest"));
  for (const [path, content] of Object.entries(files))
    writeFileSync(join(cwd, path), typeof content === "string" ? content : JSON.stringify(content));
  // Vitest 5 needs a later Node than 20.
  const env = vitest === "5" ? {} : OWN_NODE;
  const node = (...args) => execute("node", args, { cwd, env });
  return {
    node,
    writeTypes: () => mustExecute("node", ["node_modules/edgemock/dist/cli/index.js", "types"], { cwd, env }),
    /** The lines that `tsc` refuses. */
    typeErrors: async (...flags) =>
      (await node(installed("typescript/bin/tsc"), ...flags)).stdout.match(/^\S.*error.*/gm) ?? [],
  };
}

const tsconfig = (types, include) => ({
  compilerOptions: { strict: true, noEmit: true, module: "node16", target: "esnext", types, skipLibCheck: true },
  include,
});
const places = (errors) => errors.map((error) => error.split(",")[0]);

/** From the JSON report that both runners write: each test's failure, or "passed". */
const outcomes = async (node, ...command) => {
  const report = join(folderWith(), "report.json");
  const { stderr } = await node(...command, `--outputFile=${report}`);
  expect(existsSync(report), stderr).toBe(true);
  const { testResults } = JSON.parse(readFileSync(report, "utf8"));
  expect(testResults.filter((file) => file.assertionResults.length === 0)).toEqual([]);
  const results = testResults.flatMap(({ assertionResults }) => assertionResults);
  return Object.fromEntries(results.map((each) => [each.title, each.failureMessages.join("\n") || each.status]));
};

const APP = `const app = { async refresh(endpoint = "") {
  const client = await createClientAsync(endpoint + "?wsdl");
  await client.GetQuoteAsync({ symbol: "ACME" }).catch(() => client.GetQuoteAsync({ symbol: "ACME" }));
} };\n`;
const IMPORTED_APP = `import { createClientAsync } from "soap";\n${APP}`;
const REQUIRED_APP = `const { createClientAsync } = require("soap");\n${APP}`;
const documented = (heading, language) =>
  codeBlocks("docs/client.md", language).find(([title]) => title === heading)[1];

const MISSPELT = [
  'run.service("qoutes")',
  'run.service("quotes").operation("GetQoute")',
  "getQuote.when({ simbol: 1 })",
  "getQuote.reply({ data: { pricee: 1 } })",
  'run.service("orders").operation("getOrder").reply({ data: { quantity: "many" } })',
  "expect(getQuote).toHaveReceived({ simbol: 1 })",
  "expect(getQuote).not.toHaveReceivedTimes(1, { simbol: 1 })",
];
const mistakes = (imports) =>
  `${imports} import type { Run } from "edgemock"; declare const run: Run; const getQuote = run.service("quotes").operation("GetQuote"); expect(getQuote).toHaveReceived({ symbol: /A/ }); expect(run).toHaveReceivedInOrder([getQuote]);\n${MISSPELT.join(";\n")}`;
const mistakesIn = (file) => MISSPELT.map((_line, index) => `${file}(${index + 2}`);

/** Its wait is longer than the time-out of any test that has it. */
const WRONG_SYMBOL = `await app.refresh(run.service("quotes").endpoint);
  await expect(run.service("quotes").operation("GetQuote")).toHaveReceived({ symbol: "OTHER" }, { waitMs: 20000 });`;
const DIFF = expect.stringMatching(/expected: "OTHER"\s+\+ actual: +"ACME"/);

const FIXTURE_TESTS = `${IMPORTED_APP}
import { createTest, expect } from "edgemock/vitest";
import { beforeEach, describe, test as plain } from "vitest";

// Reading this setting holds the start up for longer than the time-outs below.
const vars = { get SLOW() { Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2100); return "1"; } };
const test = createTest({ vars, assertClean: true });
const getQuote = (run) => run.service("quotes").operation("GetQuote");
let shared;

describe("first", () => {
  beforeEach(({ mock }) => { shared = mock; }, 2000);
  test("starts outside the time-outs", ({ run }) => expect(run.id).toBeTruthy(), 2000);
});
test.concurrent("runs out of time", async ({ run }) => { ${WRONG_SYMBOL} }, 3000);
test.concurrent("leaves a rule unused", ({ run }) => getQuote(run).reply({ data: { price: 1 } }));
test.concurrent("fails first", async ({ run }) => { await getQuote(run).reply({}); throw new Error("its own"); });
test.concurrent("forgets to await", ({ run }) => { expect(getQuote(run)).toHaveReceived({}, { waitMs: 100 }); });
test.concurrent("forgets, and goes on", async ({ run, expect }) => {
  await app.refresh(run.service("quotes").endpoint);
  expect(getQuote(run)).not.toHaveReceived();
  await app.refresh(run.service("quotes").endpoint);
});
test.concurrent("forgets a check that holds, and catches one that fails", async ({ run }) => {
  expect(getQuote(run)).not.toHaveReceived();
  await expect(expect(getQuote(run)).toHaveReceived({}, { waitMs: 0 })).rejects.toThrow("found 0");
});
test.extend({ one: 1 }).for([2])("extends", (_row, { one, run }) => expect([one, run.id]).toHaveLength(2));
plain("runs out of time with no fixture", async () => { const run = await shared.run(); ${WRONG_SYMBOL} }, 2000);
`;

describe.each(VITESTS)("Vitest %s", (major) => {
  const { node, writeTypes, typeErrors } = project(
    `vitest-${major}`,
    {
      "package.json": { type: "module" },
      "readme.test.ts": IMPORTED_APP + codeBlocks("README.md", "ts")[0][1],
      "client.test.ts": IMPORTED_APP + documented("Vitest", "ts"),
      "fixture.test.js": FIXTURE_TESTS,
      "mistakes.ts": mistakes('import { expect } from "edgemock/vitest";'),
      "own-matcher.ts": `import { expect } from "vitest";
        declare module "vitest" { interface Matchers<${major === "5" ? "R, T" : "T = any"}> { toBeOurs(): void } }
        expect(1).toBeOurs();`,
      "tsconfig.json": tsconfig(["node"], ["*.ts"]),
    },
    major,
  );

  test("runs the documented tests, starts ahead of them, and fails with a diff", async () => {
    expect(await outcomes(node, "node_modules/vitest/vitest.mjs", "run", "--reporter=json")).toEqual({
      "shows the price": "passed",
      "retries once": "passed",
      "starts outside the time-outs": "passed",
      extends: "passed",
      "forgets to await": expect.stringContaining("found 0"),
      "forgets, and goes on": expect.stringContaining("Expected no such calls"),
      "forgets a check that holds, and catches one that fails": "passed",
      "runs out of time": DIFF,
      "runs out of time with no fixture": DIFF,
      "leaves a rule unused": expect.stringContaining("VerificationError"),
      "fails first": expect.not.stringMatching(/VerificationError|^passed/),
    });
  });

  test("globalSetup gives every file the same mock, and stops it", async () => {
    const file = `import { test } from "edgemock/vitest"; test("a", ({ mock, run }) => console.log("at " + mock.url + " " + run.id));`;
    const files = {
      "package.json": { type: "module" },
      "a.test.js": file,
      "b.test.js": file,
      "vitest.config.js": documented("One mock for the suite", "js"),
    };
    const { code, stdout } = await project(`shared-${major}`, files, major).node(
      "node_modules/vitest/vitest.mjs",
      "run",
      "--reporter=default",
    );
    const [first, second] = stdout.match(/(?<=at )http:\S+/g);
    expect([code, second]).toEqual([0, first]);
    await expect(fetch(`${first}/api/health`)).rejects.toThrow();
  });

  test("has types, and generated ones catch misspellings", async () => {
    expect(await typeErrors()).toEqual([]);
    await writeTypes();
    expect(places(await typeErrors())).toEqual(mistakesIn("mistakes.ts"));
  });
});

describe.each(["module", "commonjs"])("Playwright in a project of the type %s", (type) => {
  const HEAD = 'import { expect, test } from "edgemock/playwright";\n';
  const SPEC = `${HEAD}
    const getQuote = (run: import("edgemock").Run) => run.service("quotes").operation("GetQuote");
    for (const price of [1, 2, 3, 4, 5, 6])
      test("stays apart " + price, async ({ page, request, run }) => {
        await getQuote(run).reply({ data: { price } });
        await page.goto("/quotes/ACME");
        await expect(page.locator("#price")).toHaveText(String(price));
        expect(await (await request.get("/quotes/ACME")).text()).toContain(">" + price + "<");
        await expect(getQuote(run)).toHaveReceivedTimes(2, { symbol: expect.any(String) });
        await expect(getQuote(run)).not.toHaveReceived({ symbol: "IBM" });
        expect((await run.calls())[0]?.headers.baggage).toBe("team=a,mock-run=" + run.id);
      });
    test("fails", async ({ page, run }) => {
      await page.goto("/quotes/ACME");
      await expect(getQuote(run)).toHaveReceived({ symbol: "OTHER" }, { waitMs: 0 });
    });
    test("forgets to await", ({ run }) => { expect(getQuote(run)).toHaveReceived({}, { waitMs: 300 }); });
    test("leaves a rule unused", async ({ run }) => { await getQuote(run).reply({}); });`;

  test("parallel workers share one application, and a failed test has its journal", async () => {
    const mock = await serve(["--memory", "--quiet", "--token", "secret"]);
    // It passes baggage on, as OpenTelemetry does, and knows only the one URL.
    const application = await plainServer(async ({ url, headers: { baggage } }, response) => {
      const symbol = /^\/quotes\/(\w+)/.exec(url)?.[1];
      const reply =
        symbol && (await mock.send("POST", "/services/SOAP/quotes/endpoint", getQuote(symbol), { baggage }));
      response.setHeader("Content-Type", "text/html").end(`<p id="price">${reply && texts(reply.text, "price")}</p>`);
    });
    const executablePath = process.env.CHROMIUM ?? (await mustExecute("sh", ["-c", "command -v chromium"])).trim();
    const use = {
      baseURL: application.url,
      extraHTTPHeaders: { Baggage: "team=a" },
      edgemock: { url: mock.base, token: "secret", assertClean: true },
      launchOptions: { executablePath, args: ["--disable-background-networking", "--disable-component-update"] },
    };
    const { node, typeErrors } = project(`playwright-${type}`, {
      "package.json": { type },
      "playwright.config.ts": `export default ${JSON.stringify({ fullyParallel: true, workers: 3, timeout: 60_000, use })};`,
      "documented.spec.ts": documented("Playwright", "ts"),
      "apart.spec.ts": SPEC,
      "tsconfig.json": tsconfig(["node"], ["*.spec.ts"]),
    });
    expect(await typeErrors()).toEqual([]);
    const { stdout } = await node(installed("@playwright/test/cli.js"), "test", "--reporter=json");
    const specs = JSON.parse(stdout).suites.flatMap((suite) => suite.specs);
    const results = Object.fromEntries(specs.map(({ title, tests }) => [title, tests[0].results[0]]));
    const journalOf = (title) => results[title].attachments.find(({ name }) => name === "edgemock-journal.json");
    expect(
      Object.fromEntries(
        Object.entries(results).map(([title, { error, status }]) => [title, error?.message ?? status]),
      ),
    ).toEqual({
      "shows the price": "passed",
      ...Object.fromEntries([1, 2, 3, 4, 5, 6].map((price) => [`stays apart ${price}`, "passed"])),
      fails: DIFF,
      "forgets to await": expect.stringContaining("found 0"),
      "leaves a rule unused": expect.stringContaining("applied to no call"),
    });
    expect(new Set(Object.values(results).map(({ parallelIndex }) => parallelIndex)).size).toBeGreaterThan(1);
    expect(JSON.parse(atob(journalOf("fails").body))).toMatchObject([{ data: { symbol: "ACME" } }]);
    expect(["shows the price", "leaves a rule unused"].map((title) => Boolean(journalOf(title)))).toEqual([
      false,
      true,
    ]);
  });

  test("with no URL, a worker starts a mock of its own", async () => {
    const spec = `${HEAD} test("a", async ({ run }) => expect((await fetch(run.service("quotes").contract)).status).toBe(200));`;
    const { node } = project(`playwright-own-${type}`, { "package.json": { type }, "a.spec.ts": spec });
    expect(await node(installed("@playwright/test/cli.js"), "test")).toMatchObject({ code: 0 });
  });
});

describe("CommonJS", () => {
  const { node, writeTypes, typeErrors } = project("common", {
    "package.json": {},
    "documented.test.js": `${REQUIRED_APP}${documented("Jest", "js")}
      test("runs out of time", async () => { ${WRONG_SYMBOL} }, 2000);
      describe("nested", () => test.each([1])("runs out of the default time", async () => { ${WRONG_SYMBOL} }));
      test("takes Jest's asymmetric matchers", async () => {
        await app.refresh(run.service("quotes").endpoint);
        const getQuote = run.service("quotes").operation("GetQuote");
        await expect(getQuote).toHaveReceived({ symbol: expect.any(String) });
        await expect(getQuote).not.toHaveReceived({ symbol: expect.stringContaining("X") });
        await expect(run).toBeClean();
      });
      test("starts with HTTPS", async () => (await startMock({ https: true })).close(), 60000);
      test("calls back", (done) => { setTimeout(done); });
      test("shares its classes", async () => {
        expect(mock).toBeInstanceOf(require("edgemock").Mock);
        await expect(run.service("quotes").operation("GetQuote")).not.toHaveReceived();
      });`,
    "node-test.cjs": REQUIRED_APP + documented("Node's test runner", "js"),
    "ambient.ts": mistakes('import "edgemock/jest";'),
    "globals.ts": mistakes('import "edgemock/jest"; import { expect } from "@jest/globals";'),
    "module.mts": mistakes('import "edgemock/jest"; import { expect } from "@jest/globals";'),
    "local.ts": `import { connect, type Mock } from "edgemock"; import { startMock } from "edgemock/local";
      export const mocks: Promise<Mock>[] = [startMock(), Promise.resolve(connect(""))];`,
    "tsconfig.json": tsconfig(["node", "jest"], ["*.ts", "*.mts"]),
  });

  test("Jest, with no settings, runs the documented test and fails with a diff", async () => {
    expect(await outcomes(node, installed("jest/bin/jest.js"), "--json")).toEqual({
      "shows the price": "passed",
      "calls back": "passed",
      "takes Jest's asymmetric matchers": "passed",
      "starts with HTTPS": "passed",
      "shares its classes": "passed",
      "runs out of time": DIFF,
      "runs out of the default time": DIFF,
    });
  });

  test("node:test runs the documented test", async () => {
    expect(await node("--test", "node-test.cjs")).toMatchObject({ code: 0, stdout: expect.stringContaining("pass 1") });
  });

  test("edgemock/jest says so when Jest is not there", async () => {
    expect((await node("-e", 'require("edgemock/jest")')).stderr).toContain("edgemock/jest needs Jest's globals");
  });

  test("both kinds of module have types, under @types/jest and @jest/globals", async () => {
    expect(await typeErrors()).toEqual([]);
    await writeTypes();
    expect(places(await typeErrors())).toEqual(["ambient.ts", "globals.ts", "module.mts"].flatMap(mistakesIn));
  });
});
