// edgemock against its peers: the same load for each, in turn, several rounds.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { LOADS, STUBS } from "./messages.mjs";
import { edgemock, floor, mountebank, prism, storingFloor, wiremock } from "./peers.mjs";
import { CONNECTIONS, drive, median, scratch, send, timed } from "./process.mjs";

const ROUNDS = 3;

/** One case on one peer. Calls that were in flight when wrk stopped are recorded, and not counted by it. */
export async function measure(peer, name, seconds) {
  const result = await drive(await peer.prepare(name), LOADS[name], seconds);
  await setTimeout(300);
  const recorded = (await peer.recorded?.(name)) ?? result.calls;
  if (recorded < result.calls || recorded > result.calls + CONNECTIONS) {
    throw new Error(`${peer.name} answered ${result.calls} calls, and recorded ${recorded}.`);
  }
  const memoryMB = peer.memoryMB();
  await peer.reset?.(name);
  return { ...result, memoryMB };
}

/** In slices, so that no journal grows past what its owner can hold. */
async function warm(peer, name) {
  for (let done = 0; done < (peer.name === "WireMock" ? 60 : 10); done += 10) await measure(peer, name, 10);
}

async function interleaved(peers, take) {
  const results = new Map(peers.map((peer) => [peer.name, []]));
  for (let round = 0; round < ROUNDS; round++) for (const peer of peers) results.get(peer.name).push(await take(peer));
  return results;
}

async function cycleMs(peer) {
  const times = [];
  for (let index = 0; index < 100; index++) {
    const once = async () => {
      const { reply, count } = await peer.cycle();
      if (!reply.includes("QUEUED") || count !== 1)
        throw new Error(`${peer.name}'s test cycle went wrong: ${count} calls, ${reply}`);
    };
    times.push(await timed(once));
  }
  return median(times);
}

/** Both modes beside WireMock and the platform's floor, on what test suites do. */
export async function modes(report) {
  const servers = [await edgemock({ inMemory: true }), await edgemock(), await wiremock()];
  const peers = [...servers, await storingFloor()];
  for (const peer of servers) await warm(peer, "xpath");
  for (const [name, title] of Object.entries({ xpath: "1 kB SOAP, one XPath", runs: "50 runs at once" })) {
    for (const peer of peers) await measure(peer, name, 1);
    report(title, "calls/s", await interleaved(peers, async (peer) => (await measure(peer, name, 5)).rate));
  }
  // A JIT compiler needs a few hundred cycles, and a suite's later tests are the many.
  await interleaved(servers, cycleMs);
  report("A whole test cycle", "ms", await interleaved(servers, cycleMs));
}

/** The same WireMock folder, served by each. */
export async function stubs(report) {
  const dir = join(scratch, "stubs");
  mkdirSync(join(dir, "mappings"), { recursive: true });
  for (const [index, stub] of STUBS.entries()) writeFileSync(join(dir, `mappings/${index}.json`), JSON.stringify(stub));
  const peers = [await edgemock({ inMemory: true, dir }), await edgemock({ dir }), await wiremock({ dir })];
  for (const peer of peers) await warm(peer, "stubs");
  report(
    "A folder of 300 stubs",
    "calls/s",
    await interleaved(peers, async (peer) => (await measure(peer, "stubs", 5)).rate),
  );
}

export async function throughput(report) {
  const ours = [await edgemock({ inMemory: true }), await edgemock()];
  const others = [await wiremock(), await mountebank()];
  const [empty, openapi] = [await floor(), await prism()];
  for (const peer of [...ours, ...others]) await warm(peer, "xpath");

  const cases = {
    plain: "1 kB SOAP, plain reply",
    json: "REST JSON, one JSONPath",
    large: "100 kB SOAP, one XPath",
    openapi: "OpenAPI default reply",
  };
  for (const [name, title] of Object.entries(cases)) {
    const peers = name === "openapi" ? [...ours, openapi, empty] : [...ours, ...others, empty];
    for (const peer of peers) await measure(peer, name, 5);
    report(title, "calls/s", await interleaved(peers, async (peer) => (await measure(peer, name, 5)).rate));
  }
}

export async function launches(report) {
  const starters = Object.entries({
    "edgemock --memory": () => edgemock({ inMemory: true }),
    edgemock,
    WireMock: wiremock,
    Mountebank: mountebank,
    "empty Worker": floor,
  }).map(([name, start]) => ({ name, start }));
  const launchMs = async ({ start }) => {
    let peer;
    const ms = await timed(async () => {
      peer = await start();
      await send("POST", (await peer.prepare("xpath")).replace("RUN", 1), LOADS.xpath.body, "text/xml");
    });
    await peer.stop();
    return ms;
  };
  report("Launch to first reply", "ms", await interleaved(starters, launchMs));
  const firstSeconds = async ({ start }) => {
    const peer = await start();
    return (await measure(peer, "xpath", 5).finally(peer.stop)).rate;
  };
  report("1 kB SOAP, one XPath, first 5 s", "calls/s", await interleaved(starters, firstSeconds));
}
