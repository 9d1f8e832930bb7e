// The catalog cannot send anything to the isolates that hold a copy of it. Nor can they ask it on every call, as it
// would become the bottleneck of the whole mock. So each copy is a lease: the isolate trusts the copy for a fixed time
// from when it asked. A request that changes the catalog is answered only once every older lease has expired, so from
// then on the change holds everywhere.
//
// Only durations are compared, never two clocks. If there is only one isolate, as on a local server, a change does not
// wait.
import { isolateId } from "../isolate.ts";
import type { Store } from "../store.ts";

export const LEASE_MS = 2000;

/**
 * This key is stored once an isolate other than the catalog's own has taken a lease. Until then, the catalog need not
 * wait after a restart for leases that it has forgotten.
 */
const SHARED_KEY = "has-other-isolates";

export class Leases {
  /** When each isolate's lease expires, by the isolate's id. */
  readonly #ends = new Map<string, number>();
  /** The same, but only for leases that were granted before a change. */
  readonly #outdatedEnds = new Map<string, number>();
  /** Leases from before this object restarted are not in the maps. They have all expired by this time. */
  readonly #forgottenEnd = Date.now() + LEASE_MS;
  #hasOthers: boolean;

  constructor(readonly store: Store) {
    this.#hasOthers = store.json<boolean>(SHARED_KEY) ?? false;
  }

  /** Grants a lease to the isolate `holder`. Returns how long any other isolate may still use an outdated copy. */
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
