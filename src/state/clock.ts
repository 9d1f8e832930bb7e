// Calls are ordered by stamps: microseconds since 1970, raised past every stamp that the isolate has made or seen.
//
// Each operation object stamps its own calls by its own clock, and a reader's cursor is one stamp. So before a reader
// is given a cursor, every object concerned is *sealed* up to it: it promises to stamp all later calls higher. An object
// is sealed up to its own time at no cost, as its clock keeps that promise even through a restart. Only a seal beyond
// that, which takes another object's clock to be ahead, is stored. No reader's clock ever enters into it.

/** No object is back from a restart sooner than this. */
const RESTART_MS = 5;

let latest = 0;

/** The clock moves in whole milliseconds, and only on I/O, so it alone cannot order calls. */
export function nextStamp(seen = 0): number {
  latest = Math.max(Date.now() * 1000, latest + 1, seen + 1);
  return latest;
}

/** The stamp up to which an object here is sealed without storing anything. */
export const sealedByClock = (): number => Math.min(nextStamp(), (Date.now() + RESTART_MS) * 1000);

/** Whether a moment of this isolate's clock is less than `ms` ago. One that seems to be ahead is not trusted. */
export function isRecent(moment: number, ms: number): boolean {
  const age = Date.now() - moment;
  return age >= 0 && age < ms;
}

let newestSeen = 0;

/** Notes the newest stamp of an object that has answered this isolate's Worker. */
export function noteStamp(stamp: number): void {
  newestSeen = Math.max(newestSeen, stamp);
}

/** A call that starts in this isolate now is stamped higher than this, whichever object it goes to. */
export const seenStamp = (): number => newestSeen;
