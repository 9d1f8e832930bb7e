// Calls are ordered by stamps. A stamp is a time in microseconds since 1970, raised if need be above every stamp that
// the isolate has made or seen.
//
// Each operation object stamps its own calls by its own clock, but a reader's cursor is a single stamp for all objects.
// The reader would miss a call that an object later stamped below the cursor. So before a reader gets a cursor, every
// object concerned is *sealed* up to that stamp: the object promises to stamp all later calls higher.
//
// Sealing an object up to its own current time costs nothing, because its clock keeps the promise even through a
// restart. An object stores a seal only if the seal is later than that, which happens when another object's clock is
// ahead. The reader's own clock plays no part.

/** A restart of an object takes at least this long. */
const RESTART_MS = 5;

let latest = 0;

/**
 * Makes a stamp that is higher than `seen` and than this isolate's earlier stamps. The time alone cannot order calls,
 * because a Worker's clock moves in whole milliseconds, and only on I/O.
 */
export function nextStamp(seen = 0): number {
  latest = Math.max(Date.now() * 1000, latest + 1, seen + 1);
  return latest;
}

/** The stamp up to which an object in this isolate is sealed without storing anything. */
export const sealedByClock = (): number => Math.min(nextStamp(), (Date.now() + RESTART_MS) * 1000);

/** Whether `moment`, by this isolate's clock, is less than `ms` ago. A moment in the future is not recent. */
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
