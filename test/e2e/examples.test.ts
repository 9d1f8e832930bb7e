import { readFileSync } from "node:fs";
import { posix } from "node:path";
import { expect, test } from "vitest";
import { inRepository } from "../support/server.ts";

const read = (path) => readFileSync(inRepository(posix.join("src/client", path)), "utf8");

const RE_EXPORT = /^export (?:type )?\{([^}]*)\} from "([^"]*)";/gm;
const index = read("index.ts");
const exported = [...index.matchAll(RE_EXPORT)].flatMap(([, names, file]) =>
  [...names.matchAll(/(?:type )?(\w+)(?: as \w+)?/g)].map(([, name]) => ({ name, file })),
);

/** The text of an exported declaration's doc comment. Line comments, such as `biome-ignore`, may follow it. */
function docCommentOf(name, source) {
  const comment = String.raw`/\*\*((?:(?!\*/)[^])*)\*/`;
  const declaration = String.raw`export (?:abstract |async )?(?:class|interface|type|const|function) ${name}\b`;
  return new RegExp(String.raw`${comment}\n(?://.*\n)*${declaration}`).exec(source)?.[1] ?? "";
}

test("the client's index only re-exports by name, so that the next test sees every export", () => {
  expect(exported.map(({ name }) => name)).toEqual(expect.arrayContaining(["connect", "ConnectOptions", "Run"]));
  expect(index.replace(RE_EXPORT, "")).not.toMatch(/^export\b/m);
});

test("every export of the client has an @example in its doc comment", () => {
  const lacking = exported.filter(({ name, file }) => !/@example[\s*]+[^\s*]/.test(docCommentOf(name, read(file))));
  expect(lacking).toEqual([]);
});
