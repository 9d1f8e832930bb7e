import { readFileSync } from "node:fs";
import { unzipSync } from "fflate";
import { expect, test } from "vitest";
import { envelope, texts } from "../support/http.ts";
import { folderWith, inRepository, serve } from "../support/server.ts";

const fixture = (name) => readFileSync(inRepository(`test/fixtures/stored-v1/${name}`));

test("state of format 1 opens whole: journal, uploads, queue, rules, hits and variables", async () => {
  const server = await serve(["--dir", folderWith(), "--state", folderWith(unzipSync(fixture("state.zip")))]);
  const run = server.run("default");
  const calls = (await run.calls()).map(({ id, at, operation, body, bodyEncoding, reply }) => ({
    ...{ id, at, operation, bodyEncoding },
    body: body.replace(/ {9,}/, (spaces) => `[${spaces.length} spaces]`),
    ...{ status: reply.status, source: reply.source, reply: reply.body },
  }));
  expect(calls).toEqual(JSON.parse(fixture("calls.json").toString()));

  const replies = [];
  for (const n of [0, 0, 3, 4, 1]) {
    const { text } = await run.soap(envelope(`<Item xmlns="urn:t"><n>${n}</n></Item>`), {}, "kept");
    replies.push(texts(text, "n")[0] ?? text);
  }
  expect(replies).toEqual(["classic", "9", "second 7", "shared", "1"]);
  expect((await server.must("GET", "/services/SOAP/kept/wsdl")).text).toContain(
    `${server.base}/services/SOAP/kept/endpoint`,
  );
});
