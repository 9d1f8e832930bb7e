import { createClientAsync } from "soap";
import { expect, test } from "vitest";
import { getQuote, range, sleep } from "../support/http.ts";
import { codeBlocks, folderWith, mustExecute, serve } from "../support/server.ts";

const server = await serve();

test("the README's commands queue, call and verify", async () => {
  const [[, commands]] = codeBlocks("README.md", "bash");
  const output = await mustExecute("bash", ["-e", "-c", commands.replace("http://127.0.0.1:8787", server.base)]);
  expect(output).toMatch(/^\{"number":1\}<\?xml.*GetQuoteResponse.*price>12\.5<.*\{"ok":true,"count":1,/);
  await server.waitFor(/\[demo\] POST quotes GetQuote -> 200 queue\n/);
});

test("npm soap, built from the served WSDL, gets the default reply and then a queued one", async () => {
  const run = server.run();
  const client = await createClientAsync(`${server.base}${run.services}/SOAP/quotes/wsdl`);
  const price = async (symbol) => Number((await client.GetQuoteAsync({ symbol }))[0].price);
  expect(await price("A")).toBe(100.5);
  await server.must("POST", `${run.api}/queue`, {
    service: "quotes",
    operation: "GetQuote",
    reply: { data: { price: 7 } },
  });
  expect(await price("B")).toBe(7);
  expect(await run.calls()).toMatchObject([{ data: { symbol: "A" }, valid: true }, { data: { symbol: "B" } }]);
});

test("50 runs with 20 concurrent callers each see only their own replies, each exactly once", async () => {
  const runs = range(50).map(() => server.run());
  const bodiesOf = (run) =>
    range(20)
      .map((index) => `${run.id} ${index}`)
      .sort();
  await Promise.all(
    runs.flatMap((run) => bodiesOf(run).map((body) => server.must("POST", `${run.quoteOperation}/responses`, body))),
  );
  const seen = await Promise.all(runs.map((run) => Promise.all(range(20).map(async () => (await run.soap()).text))));
  expect(seen.map((bodies) => bodies.sort())).toEqual(runs.map(bodiesOf));
  for (const run of runs) expect((await run.calls()).map(({ reply }) => reply.body).sort()).toEqual(bodiesOf(run));
});

test("callers that hang up do not hold back those that share their RPC", async () => {
  const run = server.run();
  const url = `${server.base}${run.services}/SOAP/quotes/endpoint`;
  const impatient = (index) =>
    fetch(url, { method: "POST", body: getQuote("LEFT"), signal: AbortSignal.timeout(index % 40) }).catch(() => {});
  const replies = await Promise.all(
    range(300).map((index) =>
      index % 2 ? run.soap(getQuote("STAYED")) : impatient(index).then(() => ({ status: 200 })),
    ),
  );
  expect(new Set(replies.map(({ status }) => status))).toEqual(new Set([200]));
  expect((await run.verify({ when: { xpath: "//symbol", equals: "STAYED" } })).count).toBe(150);
});

test("concurrent calls with large replies each get theirs whole", async () => {
  const run = server.run();
  for (const letter of "abcdef") await server.must("POST", `${run.quoteOperation}/responses`, letter.repeat(9_000_000));
  const replies = await Promise.all(range(6).map(() => run.soap()));
  expect(replies.map(({ text }) => text[0] + text.length).sort()).toEqual(
    [..."abcdef"].map((letter) => `${letter}9000000`),
  );
  expect((await run.verify({})).count).toBe(6);
});

test("network faults reach the client as such", async () => {
  const run = server.run();
  const queue = (reply) => server.must("POST", `${run.api}/queue`, { service: "quotes", operation: "GetQuote", reply });
  for (const reply of [{ network: "cut" }, { network: "hang", delayMs: 20 }]) {
    await queue(reply);
    await expect(run.soap()).rejects.toThrow(/terminated/);
  }
  await queue({ network: "garbage" });
  expect((await run.soap()).text).toContain("\uFFFD");
  await queue({ network: "drip", delayMs: 600, body: "abcd" });
  const { body } = await fetch(`${server.base}${run.services}/SOAP/quotes/endpoint`, {
    method: "POST",
    body: getQuote(),
  });
  const pieces = await Array.fromAsync(body.pipeThrough(new TextDecoderStream()));
  expect([pieces.join(""), pieces.length > 1]).toEqual(["abcd", true]);
  expect(server.output()).not.toMatch(/error|uncaught/i);
});

test("a run expires though the server restarted meanwhile", async () => {
  const state = folderWith();
  const first = await serve(["--state", state], { env: { RUN_TTL_SECONDS: "2" } });
  await first.run("brief").soap();
  await first.kill();
  await sleep(2000);
  const second = await serve(["--state", state]);
  await expect.poll(async () => (await second.must("GET", "/api/runs")).json.runs, { timeout: 30_000 }).toEqual([]);
});
