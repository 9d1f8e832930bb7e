let latest = 0;

/**
 * Microseconds since 1970, raised past every stamp that this isolate has made or seen. The clock moves in whole
 * milliseconds, and only on I/O, so it alone cannot order calls.
 */
export function nextStamp(seen = 0): number {
  latest = Math.max(Date.now() * 1000, latest + 1, seen + 1);
  return latest;
}
