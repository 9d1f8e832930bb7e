// edgemock against its peers: the same load for each, in turn, several rounds.
import { setTimeout } from "node:timers/promises";
import { LOADS } from "./messages.mjs";
import { edgemock, floor, mountebank, prism, storingFloor, wiremock } from "./peers.mjs";
import { CONNECTIONS, drive, median, send, timed } from "./process.mjs";

const ROUNDS = 3;
const WARM_SECONDS = { WireMock: 60, Mountebank: 10, edgemock: 10 };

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
  for (const peer of servers)
    for (let done = 0; done < (WARM_SECONDS[peer.name] ?? 10); done += 10) await measure(peer, "xpath", 10);
  for (const [name, title] of Object.entries({ xpath: "1 kB SOAP, one XPath", runs: "50 runs at once" })) {
    for (const peer of peers) await measure(peer, name, 1);
    report(title, "calls/s", await interleaved(peers, async (peer) => (await measure(peer, name, 5)).rate));
  }
  report("A whole test cycle", "ms", await interleaved(servers, cycleMs));
}

export async function throughput(report) {
  const [ours, ...others] = [await edgemock(), await wiremock(), await mountebank()];
  const [empty, openapi] = [await floor(), await prism()];
  // In slices, so that no journal grows past what its owner can hold.
  for (const peer of [ours, ...others])
    for (let done = 0; done < WARM_SECONDS[peer.name]; done += 10) await measure(peer, "xpath", 10);

  const cases = {
    plain: "1 kB SOAP, plain reply",
    json: "REST JSON, one JSONPath",
    large: "100 kB SOAP, one XPath",
    openapi: "OpenAPI default reply",
  };
  for (const [name, title] of Object.entries(cases)) {
    const peers = name === "openapi" ? [ours, openapi, empty] : [ours, ...others, empty];
    for (const peer of peers) await measure(peer, name, 5);
    report(title, "calls/s", await interleaved(peers, async (peer) => (await measure(peer, name, 5)).rate));
  }
}

export async function launches(report) {
  const starters = Object.entries({ edgemock, WireMock: wiremock, Mountebank: mountebank, "empty Worker": floor }).map(
    ([name, start]) => ({ name, start }),
  );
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
