import { InputError } from "../../core/errors.ts";
import type { JsonObject } from "../../core/json.ts";
import { type Address, isReserved, notOpen, operationName } from "../address.ts";
import type { RunRecord } from "../catalog/catalog-object.ts";
import { type IndexRequest, serveIndex } from "../claims/claim-index.ts";
import { type Conflict, RunClaims } from "../claims/run-claims.ts";
import type { Env } from "../env.ts";
import type { Host } from "../host.ts";
import { recentResults } from "../isolate.ts";
import { type GivenVariables, isNeed, type Outcome, type RelayRequest } from "../operation/needs.ts";
import { isTransient } from "../retry.ts";
import { type Carried, callOnce, fromCarried, stubOf } from "../rpc.ts";
import type { Store } from "../store.ts";
import { Turns } from "../turns.ts";
import { askDirectly, BATCH_MEMBERS } from "./ask-members.ts";
import { Feed } from "./feed.ts";
import { type BatchWait, MemberWaits } from "./member-waits.ts";
import { Roster, type SealedMembers } from "./roster.ts";
import { RunLife } from "./run-life.ts";
import { RunVariables } from "./run-variables.ts";

/** One run: which operation objects it has, when it expires, its variables, its claims and its live feed. */
export class RunObject {
  readonly #store: Store;
  /**
   * Requests that may register a member share a turn, and deletion takes a turn alone. So no operation object outlives
   * its run.
   */
  readonly #turns = new Turns();
  readonly #life: RunLife;
  #roster: Roster;
  readonly #variables: RunVariables;
  readonly #claims: RunClaims;
  readonly #feed: Feed;
  readonly #waits: MemberWaits;
  /** The alarm checks members for activity in batches. This many, from the first on, have been found idle. */
  #idleMembers = 0;

  constructor(
    readonly host: Host,
    readonly env: Env,
  ) {
    this.#store = host.store;
    this.#life = new RunLife(host, env);
    this.#roster = new Roster(this.#store);
    this.#variables = new RunVariables(this.#store, env);
    this.#claims = new RunClaims(this.#store, env);
    this.#feed = new Feed(host, env, () => this.#roster);
    this.#waits = new MemberWaits(env, () => ({ createdAt: this.#life.run?.createdAt, members: this.#roster.members }));
  }

  /** Creates the run, or adopts one that a call opened. A retry with the same nonce succeeds again. */
  create(id: string, nonce: string, ttlSeconds?: number): Promise<void> {
    return this.#turns.share(() => {
      const existing = this.#life.run?.nonce;
      if (existing && existing !== nonce)
        throw new InputError(`The run "${id}" exists. Delete it first, or choose another id.`, { status: 409 });
      return this.#life.create(id, nonce, ttlSeconds);
    });
  }

  open(id: string): Promise<void> {
    return this.#turns.share(() => this.#life.open(id));
  }

  nonce(): string | undefined {
    return this.#life.run?.nonce;
  }

  /**
   * Registers an operation object, and passes a request on to it with what it needs. This makes a single attempt, and
   * leaves retrying to the Worker.
   */
  relay({ method, context, values, need, opensRun, isInvented, declared }: RelayRequest): Promise<Outcome<unknown>> {
    const { address } = context;
    return this.#turns.share(async () => {
      if (!this.#life.run && !opensRun && !isReserved(address.run)) throw notOpen(address.run);
      await this.#life.open(address.run);
      const { index } = this.#roster.add(address, isInvented ?? false);
      this.#waits.wake();
      const send = (given?: GivenVariables) => {
        const registration = { index, isWatched: this.#feed.hasSockets, sealed: this.#roster.sealed };
        return callOnce<Outcome<unknown>>(this.env.OPERATIONS, operationName(address), method, [
          { ...context, registration, given },
          ...values,
        ]);
      };
      let outcome = "ticket" in need ? need : await send();
      // A call that has been given the variables may turn out to need the lock.
      for (let round = 0; round < 3 && isNeed(outcome) && "ticket" in outcome; round++)
        outcome = await this.#variables.supply(outcome, address, { send, declared });
      return outcome;
    });
  }

  /** The members so far. Those that join later stamp their calls higher than `until`. */
  members(until = 0): SealedMembers & { run?: RunRecord & { changedAt: number } } {
    const sealed = this.#roster.sealedMembers(until);
    if (!this.#life.run) return { ...sealed, members: [] };
    const { id, createdAt, ttlSeconds, changedAt } = this.#life.run;
    return { ...sealed, run: { id, createdAt, ttlSeconds, changedAt } };
  }

  askMembers(...request: Parameters<typeof askDirectly> extends [Env, ...infer Rest] ? Rest : never) {
    return askDirectly(this.env, ...request);
  }

  variables(): Promise<JsonObject> {
    return this.#variables.read();
  }

  /** `key` keeps an attempt that arrives late from undoing a later change. */
  setVariables(id: string, key: string, changes: Carried<JsonObject>, declared: string[]): Promise<void> {
    return this.#turns.share(async () => {
      await this.#life.open(id);
      this.#life.markChanged();
      await this.#variables.set(key, fromCarried(changes), declared);
    });
  }

  claims(): string[] {
    return this.#claims.list();
  }

  claim(id: string, keys: string[], opensRun: boolean): Promise<Conflict[]> {
    return this.#turns.share(async () => {
      if (!this.#life.run && !opensRun) throw notOpen(id);
      await this.#life.open(id);
      // Only a claim through the API counts as activity. A reply's claim comes with a call, which already counts.
      if (opensRun) this.#life.markChanged();
      return this.#claims.claim(id, keys);
    });
  }

  release(id: string, keys?: string[]): Promise<void> {
    return this.#turns.share(() => this.#claims.release(id, keys));
  }

  disown(id: string, keys: string[]): Promise<boolean> {
    return this.#turns.share(() => this.#claims.disown(id, keys));
  }

  /** The parts of the claim index are objects of this class too. They hold no run, and get only this request. */
  claimIndex(request: IndexRequest, hashes: string[]) {
    return serveIndex(this.#store, request, hashes);
  }

  wait(wait: BatchWait): Promise<boolean> {
    return this.#waits.hold(wait);
  }

  endWait(id: string): void {
    this.#waits.end(id);
  }

  /** The Worker calls this when a watched operation has new calls, or an upstream's answer. */
  notify(address: Address, settledStamp?: number): Promise<void> {
    return this.#feed.report(address, settledStamp);
  }

  async openFeed(request: Request): Promise<Response> {
    const webSocket = await this.#feed.accept(new URL(request.url).searchParams.get("after"));
    return new Response(null, { status: 101, webSocket });
  }

  /**
   * Deletes one batch of members, and after the last batch the run itself. Returns whether the run is gone. `key` stops
   * a retry from deleting a run that has been opened again since the first attempt.
   */
  delete(id: string, key: string): Promise<boolean> {
    return this.#turns.take(async () => {
      if (!recentResults.get(key) && !(await this.#deleteBatch(id))) return false;
      recentResults.set(key, { result: undefined });
      return true;
    });
  }

  /** The run's own record is deleted last, so that an interrupted deletion can be repeated. */
  async #deleteBatch(id: string): Promise<boolean> {
    const { members, sealed } = this.#roster;
    const left = this.#life.membersLeft ?? members.length;
    const first = Math.max(left - BATCH_MEMBERS, 0);
    if (first > 0 && this.#life.run) this.#life.markDeleting(left);
    await this.#claims.release(id);
    await askDirectly(
      this.env,
      "destroy",
      members.slice(first, left).map((member) => [member, sealed]),
    );
    if (first > 0) this.#life.markDeleting(first);
    else {
      await this.#variables.turns.take(() => this.#life.end(id));
      [this.#roster, this.#idleMembers] = [new Roster(this.#store), 0];
    }
    this.#feed.close();
    this.#waits.wake();
    return first === 0;
  }

  /**
   * Works out when the run expires. Calls do not reach this object, so it asks the next batch of members when they were
   * last active. Returns undefined if all members so far are idle and there are more to ask.
   */
  async #expiresAt(changedAt: number, ttlMs: number): Promise<number | undefined> {
    const { members } = this.#roster;
    const batch = members.slice(this.#idleMembers, this.#idleMembers + BATCH_MEMBERS);
    const summaries = await askDirectly(
      this.env,
      "summary",
      batch.map((member) => [member]),
    );
    const expiresAt = ttlMs + Math.max(changedAt, ...summaries.map(({ activeAt }) => activeAt));
    this.#idleMembers += batch.length;
    if (expiresAt <= Date.now() && this.#idleMembers < members.length) return undefined;
    this.#idleMembers = 0;
    return expiresAt;
  }

  /** Does one step of what is due, and sets the alarm for the next. */
  async #doDue(): Promise<void> {
    const life = this.#life;
    if (!(await life.updateCatalog())) return;
    if (life.membersLeft === undefined) {
      if (!life.run || life.run.ttlSeconds === null) return this.host.deleteAlarm();
      const expiresAt = await this.#expiresAt(life.run.changedAt, life.run.ttlSeconds * 1000);
      if (expiresAt === undefined || expiresAt > Date.now()) return life.setAlarm(expiresAt ?? Date.now());
    }
    if (!(await this.#deleteBatch(life.id as string))) life.setAlarm(Date.now());
  }

  /** Cloudflare drops an alarm that keeps failing. So this handler never throws, and first sets its own retry. */
  alarm(): Promise<void> {
    this.#life.setAlarm();
    return this.#turns.take(() => this.#doDue()).catch((error) => void (isTransient(error) || console.error(error)));
  }

  needsAlarm(): boolean {
    return this.#life.needsAlarm;
  }
}

export const runStub = (env: Env, run: string) => stubOf<RunObject>(env.RUNS, run);
