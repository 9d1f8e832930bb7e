import { describe, expect, test } from "vitest";
import { getQuote, range } from "../support/http.ts";
import { folderWith, plainServer, serve } from "../support/server.ts";

describe.each([
  ["Durable Objects", []],
  ["memory", ["--memory"]],
])("over %s", async (_name, flags) => {
  const server = await serve(["--quiet", ...flags]);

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
    for (const letter of "abcdef")
      await server.must("POST", `${run.quoteOperation}/responses`, letter.repeat(9_000_000));
    const replies = await Promise.all(range(6).map(() => run.soap()));
    expect(replies.map(({ text }) => text[0] + text.length).sort()).toEqual(
      [..."abcdef"].map((letter) => `${letter}9000000`),
    );
    expect((await run.verify({})).count).toBe(6);
  });
});

test("a run expires though the server restarted meanwhile, and another stays", async () => {
  const state = folderWith();
  const first = await serve(["--state", state]);
  for (const id of ["kept", "brief"]) await first.run(id).soap();
  await first.must("POST", "/api/runs", { id: "brief", ttlSeconds: 2 });
  await first.kill();
  const second = await serve(["--state", state]);
  await expect.poll(async () => (await second.must("GET", "/api/runs")).json.runs).toMatchObject([{ id: "kept" }]);
  expect(await second.run("kept").calls()).toHaveLength(1);
});

test("in memory, an alarm and a wait outlast the 30 s that Cloudflare gives a request that has been answered", async () => {
  const receiver = await plainServer((_request, response) => response.end());
  const server = await serve(["--memory", "--allow-upstream", receiver.url]);
  const run = server.run();
  await run.rule({ reply: { webhooks: [{ url: receiver.url, delayMs: 32_000 }] } });
  await run.soap();
  const { webhooks } = (await server.must("GET", `${run.api}/webhooks?waitMs=60000`)).json;
  expect(webhooks).toMatchObject([{ state: "delivered" }]);
});
