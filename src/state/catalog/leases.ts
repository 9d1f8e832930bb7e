// The catalog cannot reach the isolates that hold a copy of it, and asking it on every call would make it the limit of
// the whole mock. So each copy is a lease: the isolate trusts it for a fixed time from when it asked. A request that
// changes the catalog answers only once every older copy has run out, and so the change holds everywhere from then on.
// Only lengths of time are compared, never two clocks. Where one isolate holds every copy, as locally, nothing waits.
import { isolateId } from "../isolate.ts";
import type { Store } from "../store.ts";

export const LEASE_MS = 2000;

/** Stored once an isolate other than the catalog's own has asked. Until then a restart loses no lease. */
const SHARED_KEY = "has-other-isolates";

export class Leases {
  /** When each holder's copy runs out. */
  readonly #ends = new Map<string, number>();
  /** The same, for copies from before a change. */
  readonly #outdatedEnds = new Map<string, number>();
  readonly #forgottenEnd = Date.now() + LEASE_MS;
  #hasOthers: boolean;

  constructor(readonly store: Store) {
    this.#hasOthers = store.json<boolean>(SHARED_KEY) ?? false;
  }

  /** Notes that an isolate takes a copy. Returns how long any other may still go by an outdated one. */
  grant(holder: string): number {
    const now = Date.now();
    if (!this.#hasOthers && holder !== isolateId()) {
      this.#hasOthers = true;
      this.store.putJson(SHARED_KEY, true);
    }
    for (const ends of [this.#ends, this.#outdatedEnds])
      for (const [key, end] of ends) if (end <= now) ends.delete(key);
    this.#ends.set(holder, now + LEASE_MS);
    this.#outdatedEnds.delete(holder);
    const last = Math.max(now, this.#hasOthers ? this.#forgottenEnd : now, ...this.#outdatedEnds.values());
    return Math.min(last - now, LEASE_MS);
  }

  outdate(): void {
    for (const [holder, end] of this.#ends) this.#outdatedEnds.set(holder, end);
  }
}
