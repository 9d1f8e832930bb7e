import { isReserved } from "../address.ts";
import { catalogStub, type RunRecord } from "../catalog/catalog-object.ts";
import type { Env } from "../env.ts";
import { isTransient, within } from "../retry.ts";
import type { Store } from "../store.ts";

const KEY = "run";
const DEFAULT_TTL_SECONDS = 86_400;
/** How long a call that opens a run waits for the catalog, and how soon the run tries again where that did not answer. */
const LISTING_MS = 3000;

interface Stored extends RunRecord {
  /** When the run itself was last changed. Its operations keep their own times. */
  changedAt: number;
  /** Set where the run was created through the API. Its token is made from this. */
  nonce?: string;
  /** Set while the catalog has yet to list the run. */
  isUnlisted?: true;
}

/** Whether a run is open, its place in the catalog's list, and its alarm. */
export class RunLife {
  #stored: Stored | undefined;

  constructor(
    readonly store: Store,
    readonly env: Env,
  ) {
    this.#stored = store.json(KEY);
  }

  /** Undefined while the run is not open. */
  get run(): Readonly<Stored> | undefined {
    return this.#stored;
  }

  #save(stored: Stored): void {
    this.#stored = stored;
    this.store.putJson(KEY, stored);
  }

  #list({ id, createdAt, ttlSeconds }: RunRecord): Promise<void> {
    return catalogStub(this.env).putRun({ id, createdAt, ttlSeconds });
  }

  #begin(id: string, given: { ttlSeconds?: number; nonce?: string }): Stored {
    const usual = Number(this.env.RUN_TTL_SECONDS) > 0 ? Number(this.env.RUN_TTL_SECONDS) : DEFAULT_TTL_SECONDS;
    const ttlSeconds = isReserved(id) ? null : (given.ttlSeconds ?? usual);
    const now = Date.now();
    const stored = { id, createdAt: this.#stored?.createdAt ?? now, ttlSeconds, changedAt: now, nonce: given.nonce };
    this.#save(stored);
    if (ttlSeconds !== null) void this.store.storage.setAlarm(now + ttlSeconds * 1000);
    return stored;
  }

  /** Opens the run with a token of its own. */
  create(id: string, nonce: string, ttlSeconds: number | undefined): Promise<void> {
    return this.#tryListing(this.#begin(id, { nonce, ttlSeconds }));
  }

  /** Opens the run unless it is open. */
  async open(id: string): Promise<void> {
    if (!this.#stored) await this.#tryListing(this.#begin(id, {}));
  }

  /** A run works without being listed, so a catalog in trouble is left for the alarm. */
  async #tryListing(run: RunRecord): Promise<void> {
    const listing = this.#list(run).then(
      () => true,
      (error) => (isTransient(error) ? false : Promise.reject(error)),
    );
    const isUnlisted = (await within(listing, LISTING_MS)) ? undefined : true;
    if (!this.#stored || this.#stored.isUnlisted === isUnlisted) return;
    this.#save({ ...this.#stored, isUnlisted });
    if (isUnlisted) await this.store.storage.setAlarm(Date.now() + LISTING_MS);
  }

  markChanged(): void {
    if (this.#stored) this.#save({ ...this.#stored, changedAt: Date.now() });
  }

  /** At the alarm: whether the run has expired. If not, it sets the next. `activeAt` is asked only if the run can. */
  async hasExpired(activeAt: () => Promise<number>): Promise<boolean> {
    if (this.#stored?.isUnlisted) await this.#tryListing(this.#stored);
    if (!this.#stored || this.#stored.isUnlisted || this.#stored.ttlSeconds === null) return false;
    const expiresAt = this.#stored.ttlSeconds * 1000 + (await activeAt());
    if (expiresAt > Date.now()) await this.store.storage.setAlarm(expiresAt);
    return expiresAt <= Date.now();
  }

  async unlist(id: string): Promise<void> {
    await catalogStub(this.env).deleteRun(id);
  }

  /** Removes all that the run's own object stores. */
  async end(): Promise<void> {
    this.#stored = undefined;
    void this.store.storage.deleteAlarm();
    await this.store.destroy();
  }
}
