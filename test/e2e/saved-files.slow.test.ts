import { readdirSync, readFileSync } from "node:fs";
import { join, relative } from "node:path";
import { expect, test } from "vitest";
import { decodeText } from "../../src/core/text.ts";
import { getQuote, latin1, utf8, utf16 } from "../support/http.ts";
import { folderWith, inRepository, serve } from "../support/server.ts";

const root = inRepository("responses");
const EXAMPLES = readdirSync(root, { recursive: true, withFileTypes: true })
  .filter((entry) => entry.isFile())
  .map(({ parentPath, name }) => [relative(root, join(parentPath, name)), readFileSync(join(parentPath, name), "utf8")])
  // An accent in each kind of file, where it shows in a reply.
  .map(([path, text]) => [
    path,
    text
      .replace(/ACCEPTED|Welcome|MUG-01|no longer listed|A stock broker/, "$& é")
      .replace("NAME=billing", "NAME=billing é"),
  ]);

const declaring = (text, encoding) => text.replace('encoding="UTF-8"', `encoding="${encoding}"`);
const renaming = (rename) => ({
  rename,
  save: (text) => utf8(text.replace(/(?<=schemaLocation="|DEFAULT_RESPONSE=)[^"\n]+/, rename)),
});

const WAYS = {
  "a byte-order mark": { save: (text) => utf8(`\uFEFF${text}`) },
  "UTF-16LE": { save: (text) => utf16(`\uFEFF${declaring(text, "UTF-16")}`) },
  "UTF-16BE": { save: (text) => Buffer.from(utf16(`\uFEFF${text}`)).swap16() },
  "Windows-1252": { save: (text) => latin1(declaring(text, "windows-1252")) },
  "an undeclared code page": { save: latin1 },
  CRLF: { save: (text) => utf8(text.replaceAll("\n", "\r\n")) },
  "CR alone": { save: (text) => utf8(text.replaceAll("\n", "\r")) },
  "upper-case extensions": {
    save: utf8,
    rename: (path) => path.replace(/\.\w+$/, (extension) => extension.toUpperCase()),
  },
  "spaces and accents in names": renaming((path) =>
    path.replace(/(quotes(?=\.)|openapi|invoice)/, "$1 (copie à jour)".normalize("NFD")),
  ),
  "stray files": {
    save: utf8,
    more: {
      ".DS_Store": "\0",
      "quotes/._quotes.wsdl": "\0",
      "quotes/quotes.wsdl~": "<",
      "forum/topic/Thumbs.db": "\0",
      "__MACOSX/x/a.wsdl": "",
      "orders/desktop.ini": "[x]",
      "README.md": "# Notes",
    },
  },
};

/** Everything that a client sees of the examples, saved in one way. */
async function behaviour({ save, rename = String, more = {} }) {
  const server = await serve([
    "--quiet",
    "--dir",
    folderWith({ ...Object.fromEntries(EXAMPLES.map(([path, text]) => [rename(path), save(text)])), ...more }),
  ]);
  const run = server.run("r");
  const seen = [];
  const note = ({ status, bytes }) => seen.push(`${status} ${decodeText(bytes).replace(/\r\n?/g, "\n")}`);
  for (const { name, operations, warnings } of (await server.must("GET", "/api/services")).json.services) {
    // Only the warning of a guessed code page may differ.
    seen.push(
      name,
      warnings.filter((warning) => !warning.includes("read as Windows-1252")),
    );
    for (const { id } of operations) {
      const { method, url, headers, body } = (
        await server.must("GET", `/api/services/${name}/operations/${encodeURIComponent(id)}/sample-request?run=r`)
      ).json;
      note(await server.send(method, url, body || undefined, headers));
    }
  }
  note(await run.soap(save(`<?xml version="1.0" encoding="UTF-8"?>\n${getQuote("GONE")}`)));
  await run.soap(save(`<?xml version="1.0" encoding="UTF-8"?>\n${getQuote("É")}`));
  await run.rest("POST", "forum/topic", save('{\n"title": "é"\n}'), { "Content-Type": "application/json" });
  seen.push((await run.calls()).map(({ data, valid }) => ({ data, valid })));
  seen.push((await server.must("GET", "/services/SOAP/quotes/wsdl")).text.includes("A stock broker é"));
  await server.kill();
  return seen;
}

const clean = await behaviour({ save: utf8 });

test("the clean files show their accents", () => {
  expect(JSON.stringify(clean)).toMatch(
    /billing é.*Café.*Welcome é.*MUG-01 é.*ACCEPTED é.*listed é.*"É".*"title":"é".*true\]$/,
  );
});

test.each(Object.keys(WAYS))("the examples and requests give the same result with %s", async (way) => {
  expect(await behaviour(WAYS[way])).toEqual(clean);
});
