// The alarms of objects in memory. In workerd a timer belongs to the request that set it, and ends with that request.
// So one request is kept alive for as long as any alarm is set, and that request fires all the alarms. Local workerd
// puts no time limit on such a request.
import { waitUntil } from "cloudflare:workers";
import { within } from "../retry.ts";

/** When each function is to be called. */
const alarms = new Map<() => unknown, number>();
let sleep: { until: number; end(): void } | undefined;

async function ringAlarms(): Promise<void> {
  while (alarms.size > 0) {
    const { promise, resolve } = Promise.withResolvers<void>();
    sleep = { until: alarms.values().reduce((first, time) => Math.min(first, time)), end: resolve };
    await within(promise, sleep.until - Date.now());
    for (const [ring, time] of [...alarms]) {
      if (time > Date.now()) continue;
      alarms.delete(ring);
      waitUntil(Promise.resolve().then(ring));
    }
  }
  sleep = undefined;
}

export function setAlarm(ring: () => unknown, time: number): void {
  alarms.set(ring, time);
  if (!sleep) waitUntil(ringAlarms());
  else if (time < sleep.until) sleep.end();
}

export const deleteAlarm = (ring: () => unknown): void => void alarms.delete(ring);
