import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { describe, expect, test } from "vitest";
import * as z from "zod";
import { settingsSchema } from "../../src/compiler/service-kinds.ts";
import { inRepository } from "../support/server.ts";

const WORKER = ["index.ts", "routes", "state"];
const LAYERS = [
  "cli",
  "vitest",
  "jest",
  "playwright",
  "global-setup",
  "matchers",
  "local",
  "dashboard",
  "client",
  ...WORKER,
  "soapui",
  "compiler",
  "wiremock",
  "wm-aop",
  "journal",
  "rules",
  "replies",
  "protocols",
  "contracts",
  "files",
  "inputs",
  "calls",
  "xml",
  "core",
];

const SOURCES = readdirSync(inRepository("src"), { recursive: true })
  .filter((path) => /\.tsx?$/.test(path))
  .map((path) => [path.replaceAll("\\", "/"), readFileSync(inRepository(`src/${path}`), "utf8")]);
const IMPORT = /(?:from |import\()"(\.[^"]*\.tsx?)"/g;
const imports = SOURCES.flatMap(([path, text]) =>
  [...text.matchAll(IMPORT)].map(([, target]) => [path, posix.join(posix.dirname(path), target)]),
);

test("imports point down the layers, contracts know no call, and only the Worker reaches routes and state", () => {
  const isWrong = (paths) => {
    const [from, to] = paths.map((path) => path.split("/")[0]);
    return (
      !LAYERS.includes(from) ||
      LAYERS.indexOf(to) < LAYERS.indexOf(from) ||
      (from === "contracts" && to === "calls") ||
      (WORKER.includes(to) && !WORKER.includes(from))
    );
  };
  expect(imports.length).toBeGreaterThan(500);
  expect(imports.filter(isWrong)).toEqual([]);
});

test("no two files export the same name, except the public `test` of each test runner", () => {
  const declaration = /^export (?:abstract |async )?(?:class|interface|type|const|let|function\*?) (\w+)/gm;
  const names = SOURCES.flatMap(([, text]) => [...new Set([...text.matchAll(declaration)].map(([, name]) => name))]);
  expect(names.length).toBeGreaterThan(1000);
  expect(names.filter((name, index) => names.indexOf(name) < index)).toEqual(["test"]);
});

const REGISTER = "compiler/service-kinds.ts";
/** The tables that mount a kind's own routes and command. */
const MOUNTS = ["index.ts", "cli/main.ts"];

describe.each([
  // In state/ a stub is Cloudflare's handle on a Durable Object.
  { folder: "wiremock", words: /wiremock|__admin|__files|mappings\//i, outsideState: /(?<!catalog)stub/i, callers: [] },
  // These call the public service `invoke` over HTTP, as any user may.
  {
    folder: "wm-aop",
    words: /wm-?aop|\badvice|\binvoke/i,
    callers: ["client/run.ts", "client/types.ts", "cli/doctor/trial-run.ts"],
  },
])("the kind of service in $folder", ({ folder, words, outsideState, callers }) => {
  const isOwn = (path) => path.split("/").includes(folder);

  test("is imported only by the register of kinds and by its own routes", () => {
    const fromOutside = imports.filter(([from, to]) => isOwn(to) && !isOwn(from));
    const isAllowed = ([from, to]) => (to.startsWith(`${folder}/`) ? from === REGISTER : MOUNTS.includes(from));
    expect(fromOutside.map(([from]) => from)).toContain(REGISTER);
    expect(fromOutside.filter((each) => !isAllowed(each))).toEqual([]);
  });

  test("is named nowhere else", () => {
    const others = SOURCES.filter(([path]) => !isOwn(path) && ![REGISTER, ...MOUNTS, ...callers].includes(path));
    const naming = others.flatMap(([path, text]) => {
      const word = words.exec(text) ?? (path.startsWith("state/") ? null : outsideState?.exec(text));
      return word ? `${path}: ${word[0]}` : [];
    });
    expect(naming).toEqual([]);
  });
});

test("service.schema.json is the schema that checks service.yaml", async () => {
  const schema = z.toJSONSchema(settingsSchema, { io: "input", unrepresentable: "any", target: "draft-7" });
  await expect(`${JSON.stringify(schema, null, 2)}\n`).toMatchFileSnapshot(inRepository("service.schema.json"));
});

test("the Worker's bundle is ASCII, which takes an isolate half the memory", () => {
  expect(readFileSync(inRepository("dist/worker/index.js"), "utf8").match(/[\x80-\uffff].{0,30}/)?.[0]).toBeUndefined();
});

test("the notices have the terms of every bundled package's licence", () => {
  const notices = readFileSync(inRepository("dist/THIRD-PARTY-NOTICES.txt"), "utf8").split("-".repeat(80));
  expect(notices.length).toBeGreaterThan(20);
  expect(notices.filter((notice) => !/permi(ssion|tted)/i.test(notice))).toEqual([]);
});
