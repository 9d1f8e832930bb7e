import { type CheckResult, passed, warned } from "../finding.ts";
import type { TrialRun } from "../trial-run.ts";
import { askHealth } from "./health.ts";

const SAMPLES = 5;
const SLOW_MS = 500;

async function medianMs(request: () => Promise<unknown>): Promise<number> {
  const times: number[] = [];
  while (times.length < SAMPLES) {
    const startedAt = performance.now();
    await request();
    times.push(performance.now() - startedAt);
  }
  return Math.round(times.sort((a, b) => a - b)[SAMPLES >> 1] ?? 0);
}

/**
 * Times a call and the health route. The health route uses no Durable Object, so the difference shows whether the
 * network or the objects are slow.
 */
export async function checkLatency(run: TrialRun): Promise<CheckResult> {
  const workerMs = await medianMs(() => askHealth(run.deployment));
  const callMs = await medianMs(() => run.call("timed"));
  const message = `A call takes ${callMs} ms, and reaching the Worker ${workerMs} ms (medians of ${SAMPLES}).`;
  if (callMs < SLOW_MS) return passed(message);
  return warned(
    message,
    workerMs > callMs / 2
      ? "Most of that is spent reaching the Worker. Check any VPN or proxy, or use a local server for these tests."
      : "Most of that is spent behind the Worker, in its Durable Objects. " +
          "Check Cloudflare's status page, and try again.",
  );
}
