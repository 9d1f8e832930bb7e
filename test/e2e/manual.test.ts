import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { codeBlocks, inRepository, mustExecute, serve } from "../support/server.ts";

const server = await serve(["--quiet"]);
const read = (path) => readFileSync(inRepository(path), "utf8");
const DOCS = readdirSync(inRepository("docs")).flatMap((name) => (name.endsWith(".md") ? `docs/${name}` : []));

test.each([
  ["docs/api.md", /"ok":true,"count":1/],
  ["docs/classic-api.md", /<busy\/>.*>7</s],
])("the commands that open %s work", async (page, outcome) => {
  const [[, commands]] = codeBlocks(page, "bash");
  expect(await mustExecute("bash", ["-ec", commands.replace("http://127.0.0.1:8787", server.base)])).toMatch(outcome);
});

test("the payload that opens docs/contracts.md is the one that is sent", async () => {
  const run = server.run();
  await run.rule({ reply: { data: { price: 12.5 } } });
  expect((await run.soap()).text).toContain(codeBlocks("docs/contracts.md", "xml")[0][1].replace(/\n */g, ""));
});

test("the README leads to every page, and every link to a file and a heading", () => {
  const anchorsOf = (path) =>
    [...read(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = ["README.md", "CONTRIBUTING.md", ...DOCS].flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].flatMap(([link, file, anchor]) => {
      const target = file ? join(dirname(page), file) : page;
      return existsSync(inRepository(target)) && (!anchor || anchorsOf(target).includes(anchor))
        ? []
        : `${page}: ${link}`;
    }),
  );
  expect([broken, DOCS.filter((page) => !read("README.md").includes(page))]).toEqual([[], []]);
});
