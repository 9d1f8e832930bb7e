import { readFileSync } from "node:fs";
import { unzipSync } from "fflate";
import { expect, test } from "vitest";
import { envelope, texts } from "../support/http.ts";
import { folderWith, inRepository, plainServer, serve } from "../support/server.ts";

const fixture = (name) => readFileSync(inRepository(`test/fixtures/${name}`));

test("state of format 1 opens whole: journal, uploads, queue, rules, hits and variables", async () => {
  const server = await serve(["--dir", folderWith(), "--state", folderWith(unzipSync(fixture("stored-v1/state.zip")))]);
  const run = server.run("default");
  const calls = (await run.calls()).map(({ id, at, operation, body, bodyEncoding, reply }) => ({
    ...{ id, at, operation, bodyEncoding },
    body: body.replace(/ {9,}/, (spaces) => `[${spaces.length} spaces]`),
    ...{ status: reply.status, source: reply.source, reply: reply.body },
  }));
  expect(calls).toEqual(JSON.parse(fixture("stored-v1/calls.json").toString()));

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

test("so does what b5c7c15 stored: stubs, a removed stub, a delay, a scenario under way and a waiting webhook", async () => {
  const receiver = await plainServer((_request, response) => response.end());
  // The stored webhook names port 11111. The receiver's port has five digits too, so the databases stay sound.
  const files = Object.entries(unzipSync(fixture("stored-v1-stubs/state.zip"))).map(([path, bytes]) => [
    path,
    Buffer.from(Buffer.from(bytes).toString("latin1").replaceAll("http://127.0.0.1:11111", receiver.url), "latin1"),
  ]);
  const state = folderWith(Object.fromEntries(files));
  const server = await serve(["--dir", folderWith(), "--state", state, "--allow-upstream", receiver.url]);
  const run = server.run("default");
  const { webhooks } = (await server.must("GET", `${run.api}/webhooks?waitMs=30000`)).json;
  expect([webhooks, receiver.requests]).toMatchObject([
    [{ state: "delivered" }],
    [{ url: "/paid", body: "it is paid" }],
  ]);
  expect((await run.calls()).map(({ reply }) => reply.body)).toEqual(["open", "kept", ""]);

  const get = (path) => run.rest("GET", `shop/endpoint/${path}`);
  expect([(await get("order")).text, (await get("order")).text, (await get("kept")).text]).toEqual([
    "paid",
    "sent",
    "kept",
  ]);
  expect([(await get("removed")).status, (await get("__admin/settings")).json]).toEqual([
    404,
    { settings: { fixedDelay: 1 } },
  ]);
});
