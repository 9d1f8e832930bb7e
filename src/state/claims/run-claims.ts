import { InputError } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import { RUN_ID } from "../../inputs/api.ts";
import { catalogStub } from "../catalog/catalog-object.ts";
import type { Env } from "../env.ts";
import { within } from "../retry.ts";
import type { Store } from "../store.ts";
import { Turns } from "../turns.ts";
import { askIndex, hashOf } from "./claim-index.ts";

const PREFIX = "claim/";
/** How long a claim waits to hear from the catalog whether its keys are the ids of open runs. */
const CATALOG_MS = 1000;

/**
 * A run stores a claim as pending before it writes the key to the index. So deleting the run frees the key, even if the
 * claim was interrupted halfway.
 */
interface Claim {
  key: string;
  isPending?: true;
}

export interface Conflict {
  key: string;
  holder: string;
}

/** The keys that one run has claimed, in that run's object. */
export class RunClaims {
  readonly #turns = new Turns();
  /** The keys of each claim that is under way. */
  readonly #claiming = new Set<string[]>();

  constructor(
    readonly store: Store,
    readonly env: Env,
  ) {}

  list(): string[] {
    return this.store
      .list<Claim>(PREFIX)
      .flatMap(({ key, isPending }) => (isPending ? [] : key))
      .sort();
  }

  #holds(key: string): boolean {
    const claim = this.store.json<Claim>(PREFIX + hashOf(key));
    return claim !== undefined && !claim.isPending;
  }

  /**
   * Returns the keys that are the ids of other open runs. Claims must work without the catalog, so the result is empty
   * if the catalog fails or is slow.
   */
  async #otherRunsAmong(run: string, keys: string[]): Promise<string[]> {
    const ids = keys.filter((key) => key !== run && RUN_ID.test(key));
    if (ids.length === 0) return [];
    const asked = catalogStub(this.env)
      .openAmong(ids)
      .catch(() => []);
    return (await within(asked, CATALOG_MS)) ?? [];
  }

  /** Claims all of the keys. If other runs hold any of them, it claims none and returns those conflicts. */
  claim(run: string, keys: string[]): Promise<Conflict[]> {
    // Claims run concurrently unless they have a key in common. A claim that fails frees its keys, and that must not
    // undo another claim of the same key.
    const overlaps = [...this.#claiming].some((others) => others.some((key) => keys.includes(key)));
    // The copy gives this claim an entry of its own in the set, even if the same array is sent again.
    const own = [...keys];
    this.#claiming.add(own);
    return this.#turns[overlaps ? "take" : "share"](() => this.#claim(run, keys)).finally(() =>
      this.#claiming.delete(own),
    );
  }

  async #claim(run: string, keys: string[]): Promise<Conflict[]> {
    const { store, env } = this;
    const added = keys.filter((key) => !this.#holds(key));
    if (store.keys(PREFIX).length + added.length > LIMITS.claimsPerRun)
      throw new InputError(`A run may hold ${LIMITS.claimsPerRun} keys. Release some first.`);
    const save = (claim: Claim) => store.putJson(PREFIX + hashOf(claim.key), claim);
    for (const key of added) save({ key, isPending: true });
    const [holders, ids] = await Promise.all([
      askIndex(env, { does: "hold", run }, added.map(hashOf)),
      this.#otherRunsAmong(run, added),
    ]);
    const conflicts = added
      .map((key) => ({ key, holder: ids.includes(key) ? key : (holders[hashOf(key)] ?? run) }))
      .filter(({ holder }) => holder !== run);
    if (conflicts.length > 0) await this.#free(run, added.map(hashOf));
    else for (const key of added) save({ key });
    return conflicts;
  }

  async #free(run: string, hashes: string[]): Promise<void> {
    await askIndex(this.env, { does: "free", run }, hashes);
    for (const hash of hashes) this.store.delete(PREFIX + hash);
  }

  /** Releases these keys, or all of the run's keys if none are given. */
  release(run: string, keys?: string[]): Promise<void> {
    const all = () => this.store.keys(PREFIX).map((name) => name.slice(PREFIX.length));
    return this.#turns.take(() => this.#free(run, keys?.map(hashOf) ?? all()));
  }

  /**
   * Removes stale entries from the index: those of `keys` that this run does not hold. Returns true if the run holds
   * none of `keys`.
   */
  disown(run: string, keys: string[]): Promise<boolean> {
    return this.#turns.take(async () => {
      const hashes = keys.filter((key) => !this.#holds(key)).map(hashOf);
      await this.#free(run, hashes);
      return hashes.length === keys.length;
    });
  }
}
