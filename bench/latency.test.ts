// How long each kind of call takes in the rig, where every object is 80 ms away and back. It runs under Vitest, as the
// rig does, and checks the replies but not the times.
import { expect, test } from "vitest";
import { startRig } from "../test/edge/rig/rig.ts";
import { range, sleep } from "../test/support/http.ts";
import { plainServer } from "../test/support/server.ts";

const [CALLS, CALLS_A_SECOND, LEG_MS] = [100, 25, 40];
const receiver = await plainServer((_request, response) => response.end());
const counts = { template: true, set: { n: "{{ variables.n | plus: 1 }}" }, body: "{{ variables.n }}" };

const KINDS = {
  "gets a plain rule": (run) => run.rule({ reply: { body: "ok" } }),
  "gets a WireMock stub with no scenario": (run) =>
    run.rest("POST", "wiremock/endpoint/__admin/mappings", { response: { body: "ok" } }),
  "reads a variable": (run) => run.rule({ reply: { template: true, body: "{{ variables.word }}" } }),
  "sets a variable": (run) => run.rule({ reply: counts }),
  "has a webhook": (run) => run.rule({ reply: { body: "ok", webhooks: [{ url: receiver.url }] } }),
  "gets a rule of `all`": (_run, all) => all.rule({ reply: { body: "ok" } }),
};

test("latency", async () => {
  let plainMs: number | undefined;
  for (const [kind, setUp] of Object.entries(KINDS)) {
    const rig = await startRig({ vars: { ALLOWED_UPSTREAMS: receiver.url } });
    const run = rig.either.run(await rig.open());
    await rig.a.must("PUT", `${run.api}/variables`, { word: "ok" });
    await setUp(run, rig.a.run("all"));
    await rig.set("all", { latencyMs: LEG_MS });
    const timedCall = async (index) => {
      await sleep((index * 1000) / CALLS_A_SECOND);
      const start = performance.now();
      const { text } = await (kind.includes("stub") ? run.rest("GET", "wiremock/endpoint/") : run.soap());
      return { text, ms: performance.now() - start };
    };
    const calls = await Promise.all(range(CALLS).map(timedCall));
    const expected = range(CALLS).map((index) => (kind.startsWith("sets") ? String(index + 1) : "ok"));
    expect(calls.map(({ text }) => text).sort()).toEqual(expected.sort());
    const times = calls.map(({ ms }) => Math.round(ms)).sort((a, b) => a - b);
    const median = times[CALLS / 2];
    plainMs ??= median;
    const ratio = (median / plainMs).toFixed(2);
    process.stdout.write(`A call that ${kind}, ms: ${median} (${ratio}x), 95% within ${times[CALLS * 0.95 - 1]}\n`);
  }
});
