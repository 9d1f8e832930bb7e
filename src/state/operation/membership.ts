import type { Env } from "../env.ts";
import type { Store } from "../store.ts";
import { type Address, isRefused, type Refused, retrying, runStub } from "../stubs.ts";
import type { Turns } from "../turns.ts";

/** Stored once the run knows of the object, and so will delete it. */
interface Stored {
  address: Address;
  /** Whether a live feed or a verification waits for calls. */
  isWatched: boolean;
  /** When it was last set up. */
  changedAt: number;
}

const KEY = "membership";
/** A burst of set-up costs one write for its time, not one for each step. */
const CHANGE_PRECISION_MS = 100;

/** An operation object's tie to its run. The object stores nothing until it has one. */
export class Membership {
  #stored: Stored | undefined;
  #joining?: Promise<Refused | undefined>;
  // An answer from the run that crossed a deletion or a `watch` is out of date, and these counts show it.
  #deletions = 0;
  #watches = 0;

  constructor(
    readonly state: DurableObjectState,
    readonly env: Env,
    readonly store: Store,
    readonly turns: Turns,
  ) {
    this.#stored = store.json(KEY);
  }

  get address(): Address | undefined {
    return this.#stored?.address;
  }

  get changedAt(): number {
    return this.#stored?.changedAt ?? 0;
  }

  #save(stored: Stored): void {
    this.#stored = stored;
    this.store.putJson(KEY, stored);
  }

  /** Runs a task in turn, once the run knows of the object. Joining is outside any turn, as the run may be waiting for one. */
  async asMember<T>(address: Address, opensRun: boolean, task: () => T | Promise<T>): Promise<T | Refused> {
    for (;;) {
      if (!this.#stored) {
        const isOwnAttempt = !this.#joining;
        this.#joining ??= this.#join(address, opensRun).finally(() => {
          this.#joining = undefined;
        });
        const refused = await this.#joining;
        if (refused && (isOwnAttempt || !opensRun)) return refused;
      }
      const done = await this.turns.take(async () => this.#stored && { result: await task() });
      if (done) return done.result;
    }
  }

  async #join(address: Address, opensRun: boolean): Promise<Refused | undefined> {
    const [deletions, watches] = [this.#deletions, this.#watches];
    const joined = await retrying(() => runStub(this.env, address.run).join(address, opensRun));
    if (isRefused(joined)) return joined;
    const isWatched = joined.isWatched || watches !== this.#watches;
    if (deletions === this.#deletions) this.#save({ address, isWatched, changedAt: Date.now() });
    return undefined;
  }

  markChanged(): void {
    if (this.#stored && Date.now() > this.changedAt + CHANGE_PRECISION_MS)
      this.#save({ ...this.#stored, changedAt: Date.now() });
  }

  watch(): void {
    this.#watches++;
    if (this.#stored && !this.#stored.isWatched) this.#save({ ...this.#stored, isWatched: true });
  }

  /** Tells the run of new calls, or of an upstream's answer, until the run says that nobody watches. */
  notifyWatchers(settledStamp?: number): void {
    if (!this.#stored?.isWatched) return;
    const { address } = this.#stored;
    const watches = this.#watches;
    const notified = retrying(() => runStub(this.env, address.run).notify(address, settledStamp)).then((isWatched) => {
      if (!isWatched && watches === this.#watches && this.#stored?.isWatched)
        this.#save({ ...this.#stored, isWatched });
    });
    this.state.waitUntil(notified);
  }

  leave(): void {
    this.#deletions++;
    this.#stored = undefined;
  }
}
