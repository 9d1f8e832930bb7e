import { createClientAsync } from "soap";
import { expect, test } from "vitest";
import { getQuote } from "../support/http.ts";
import { codeBlocks, mustExecute, serve } from "../support/server.ts";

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

test("network faults reach the client as such", async () => {
  const run = server.run();
  const queue = (reply) => server.must("POST", `${run.api}/queue`, { service: "quotes", operation: "GetQuote", reply });
  for (const reply of [{ network: "cut" }, { network: "hang", delayMs: 20 }]) {
    await queue(reply);
    await expect(run.soap()).rejects.toThrow(/terminated/);
  }
  await queue({ network: "garbage" });
  expect((await run.soap()).text).toContain("\uFFFD");
  await queue({ network: "drip", delayMs: 30, body: "abcd" });
  expect((await run.soap()).text).toBe("abcd");
  await queue({ network: "drip", delayMs: 300_000, body: "abcd" });
  const { body } = await fetch(`${server.base}${run.services}/SOAP/quotes/endpoint`, {
    method: "POST",
    body: getQuote(),
  });
  expect((await body.pipeThrough(new TextDecoderStream()).getReader().read()).value).toBe("a");
  expect(server.output()).not.toMatch(/error|uncaught/i);
});
