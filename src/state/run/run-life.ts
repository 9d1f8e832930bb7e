import { isReserved } from "../address.ts";
import { catalogStub, type RunRecord } from "../catalog/catalog-object.ts";
import type { Env } from "../env.ts";
import type { Host } from "../host.ts";
import { isTransient, transientError, within } from "../retry.ts";
import type { Store } from "../store.ts";

const KEY = "run";
/** The storage key for the record of a deleted run that the catalog still lists. */
const STILL_LISTED = "still-listed";
const DEFAULT_TTL_SECONDS = 86_400;
/** How long a request waits for the catalog. */
const LISTING_MS = 3000;
/** How soon the alarm retries work that could not be finished. */
const RETRY_MS = 3000;

interface Stored extends RunRecord {
  /** When the run itself was last changed. Its operations keep their own times. */
  changedAt: number;
  /** Set if the run was created through the API. The run's token is derived from it. */
  nonce?: string;
  /** Set while the catalog has yet to list the run. */
  isUnlisted?: true;
  /** Set while a large run is being deleted, last member first: how many members still exist. */
  membersLeft?: number;
}

const recordOf = ({ id, createdAt, ttlSeconds }: RunRecord): RunRecord => ({ id, createdAt, ttlSeconds });

/** Whether a request to the catalog succeeded in time. A run works without the catalog, so the alarm retries later. */
async function isDone(request: Promise<void>): Promise<boolean> {
  const ended = request.then(
    () => true,
    (error) => (isTransient(error) ? false : Promise.reject(error)),
  );
  return (await within(ended, LISTING_MS)) ?? false;
}

/** A run's life cycle: whether the run is open, its entry in the catalog's list, and its alarm. */
export class RunLife {
  readonly store: Store;
  #stored: Stored | undefined;

  constructor(
    readonly host: Host,
    readonly env: Env,
  ) {
    this.store = host.store;
    this.#stored = host.store.json(KEY);
  }

  /** Undefined while the run is not open, and from the moment that its deletion begins. */
  get run(): Readonly<Stored> | undefined {
    return this.membersLeft === undefined ? this.#stored : undefined;
  }

  /** The run's id, which unlike `run` is still there while the run is being deleted. */
  get id(): string | undefined {
    return this.#stored?.id;
  }

  get membersLeft(): number | undefined {
    return this.#stored?.membersLeft;
  }

  #save(stored: Stored): void {
    this.#stored = stored;
    this.store.putJson(KEY, stored);
  }

  setAlarm(time = Date.now() + RETRY_MS): void {
    this.host.setAlarm(time);
  }

  get needsAlarm(): boolean {
    if (!this.#stored) return this.store.get(STILL_LISTED) !== undefined;
    return this.run?.ttlSeconds !== null || Boolean(this.run.isUnlisted);
  }

  /** Opens the run. A run that is given a nonce has a token of its own. */
  create(id: string, nonce?: string, givenTtlSeconds?: number): Promise<void> {
    if (this.membersLeft !== undefined) throw transientError({ retryable: true });
    const usual = Number(this.env.RUN_TTL_SECONDS) > 0 ? Number(this.env.RUN_TTL_SECONDS) : DEFAULT_TTL_SECONDS;
    const ttlSeconds = isReserved(id) ? null : (givenTtlSeconds ?? usual);
    const now = Date.now();
    this.store.delete(STILL_LISTED);
    this.#save({ id, createdAt: this.#stored?.createdAt ?? now, ttlSeconds, changedAt: now, nonce });
    if (ttlSeconds !== null) this.setAlarm(now + ttlSeconds * 1000);
    return this.#list();
  }

  /** Opens the run unless it is open. */
  async open(id: string): Promise<void> {
    if (!this.run) await this.create(id);
  }

  async #list(): Promise<void> {
    const isListed = await isDone(catalogStub(this.env).putRun(recordOf(this.#stored as Stored)));
    if (!this.#stored || isListed === !this.#stored.isUnlisted) return;
    this.#save({ ...this.#stored, isUnlisted: isListed ? undefined : true });
    if (!isListed) this.setAlarm();
  }

  markChanged(): void {
    if (this.#stored) this.#save({ ...this.#stored, changedAt: Date.now() });
  }

  /** Records a deletion's progress, and sets the alarm to continue the deletion in case the Worker does not. */
  markDeleting(membersLeft: number): void {
    if (this.#stored) this.#save({ ...this.#stored, membersLeft });
    this.setAlarm();
  }

  /** Retries an update that the catalog missed. Returns whether the catalog's list is correct for this run. */
  async updateCatalog(): Promise<boolean> {
    const deleted = this.store.json<RunRecord>(STILL_LISTED);
    if (deleted) return this.end(deleted.id);
    if (this.run?.isUnlisted) await this.#list();
    return !this.run?.isUnlisted;
  }

  /** Deletes all that the run's own object stores. Returns whether the catalog has removed the run from its list. */
  async end(id: string): Promise<boolean> {
    const run = this.#stored ?? this.store.json<RunRecord>(STILL_LISTED);
    const isRemoved = await isDone(catalogStub(this.env).deleteRun(id, run?.createdAt));
    if (!run) return true;
    this.#stored = undefined;
    this.host.deleteAlarm();
    await this.store.destroy();
    if (isRemoved) return true;
    this.store.putJson(STILL_LISTED, recordOf(run));
    this.setAlarm();
    return false;
  }
}
