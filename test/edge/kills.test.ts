import { expect, test } from "vitest";
import { getQuote, range } from "../support/http.ts";
import { folderWith, serve } from "../support/server.ts";

test("killed 20 times under load, it loses no answered call and serves no reply twice", {
  timeout: 400_000,
}, async () => {
  const state = folderWith();
  const answered = [];
  for (const life of range(21)) {
    const { run: runOf, must, kill } = await serve(["--state", state, "--quiet"]);
    const run = runOf("survivor");
    if (life === 20) {
      const calls = await run.calls("?limit=100000");
      const journaled = new Set(calls.map(({ data, reply }) => `${data.symbol} ${reply.body}`));
      const queued = calls.filter(({ reply }) => reply.source === "queue").map(({ reply }) => reply.body);
      expect(answered.filter((call) => !journaled.has(call))).toEqual([]);
      expect([journaled.size, new Set(queued).size]).toEqual([calls.length, queued.length]);
      expect(queued.length).toBeGreaterThan(400);
      return;
    }
    await Promise.all(
      range(100).map((index) => must("POST", `${run.quoteOperation}/responses`, `reply ${life}.${index}`)),
    );
    const killAt = answered.length + 20 + life * 3;
    const caller = async (name) => {
      for (const turn of range(200)) {
        const symbol = `S${life}.${name}.${turn}`;
        const { status, text } = await run.soap(getQuote(symbol));
        if (status === 200) answered.push(`${symbol} ${text}`);
      }
    };
    const callers = Promise.allSettled(range(16).map(caller));
    await expect.poll(() => answered.length, { interval: 1, timeout: 30_000 }).toBeGreaterThanOrEqual(killAt);
    await kill("SIGKILL");
    expect((await callers).map(({ status }) => status)).toContain("rejected");
  }
});
