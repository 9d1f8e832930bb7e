import type { Address } from "../address.ts";
import { nextStamp } from "../clock.ts";
import { recentResults } from "../isolate.ts";
import type { Store } from "../store.ts";
import type { Registration } from "./needs.ts";

/** State that release c84aa41 stored has no `index` or `sealed`. */
interface Stored extends Partial<Registration> {
  address: Address;
  /** When a test last changed the object's set-up, or else when the object was registered. */
  changedAt: number;
  /** The idempotency keys and results of the latest changes, for answering retries. */
  changes?: [key: string, result: unknown][];
}

const KEY = "membership";
const MOST_CHANGES = 64;

/**
 * An operation object's stored registration with its run, and its latest changes. Changes are made in memory, and
 * `save` writes them as one row.
 */
export class Membership {
  #stored: Stored | undefined;
  #isSaved = true;
  /** A feed may ask to be told of calls before the registration has arrived. */
  #isWatchedEarly = false;

  constructor(readonly store: Store) {
    this.#stored = store.json(KEY);
  }

  /** Undefined until the object is registered. */
  get registration(): Readonly<Stored> | undefined {
    return this.#stored;
  }

  #change(changes: Partial<Stored>): void {
    if (!this.#stored) return;
    this.#stored = { ...this.#stored, ...changes };
    this.#isSaved = false;
  }

  save(): void {
    if (!this.#isSaved) this.store.putJson(KEY, this.#stored);
    this.#isSaved = true;
  }

  register(address: Address, { index, isWatched, sealed }: Registration): void {
    if (this.#stored) {
      if (this.#stored.index === undefined) this.#change({ index });
      return;
    }
    this.store.create();
    const { run, service, operation } = address;
    this.#stored = { address: { run, service, operation }, isWatched, changedAt: Date.now() };
    this.#change({ index, sealed: nextStamp(sealed), isWatched: isWatched || this.#isWatchedEarly });
  }

  /** Promises that every later call is stamped higher than `stamp`. See `clock.ts`. */
  seal(stamp: number): void {
    nextStamp(stamp);
    this.#change({ sealed: stamp });
    this.save();
  }

  setWatched(isWatched: boolean): void {
    this.#isWatchedEarly = isWatched;
    if (this.#stored?.isWatched !== isWatched) this.#change({ isWatched });
    this.save();
  }

  /**
   * Makes a change that a test asked for, unless an earlier attempt with the same key has made it. The change counts as
   * activity, and so delays the run's expiry.
   */
  async once<T>(key: string, change: () => T | Promise<T>): Promise<T> {
    const stored = this.#stored?.changes?.find(([other]) => other === key);
    const earlier = stored ? { result: stored[1] ?? undefined } : recentResults.get(key);
    if (earlier) return earlier.result as T;
    const result = await change();
    const changes = this.#stored?.changes ?? [];
    recentResults.set(key, { result });
    this.#change({
      changedAt: Date.now(),
      changes: [...changes.slice(1 - MOST_CHANGES), [key, result]],
    });
    this.save();
    return result;
  }
}
