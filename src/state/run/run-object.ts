import { InputError } from "../../core/errors.ts";
import type { JsonObject } from "../../core/json.ts";
import { sizeOf } from "../../core/size.ts";
import { type Address, isReserved, type Member, notOpen, operationName } from "../address.ts";
import type { RunRecord } from "../catalog/catalog-object.ts";
import type { Env } from "../env.ts";
import { recentResults } from "../isolate.ts";
import { type GivenVariables, isNeed, type Outcome, type RelayRequest } from "../operation/needs.ts";
import { operationStub } from "../operation/operation-object.ts";
import type { OperationSummary } from "../operation/readings.ts";
import { type Carried, callOnce, stubOf, unloaded } from "../rpc.ts";
import { Store } from "../store.ts";
import { Turns } from "../turns.ts";
import { Waiters } from "../waiters.ts";
import { Feed } from "./feed.ts";
import { Roster, type SealedMembers } from "./roster.ts";
import { RunLife } from "./run-life.ts";
import { RunVariables } from "./run-variables.ts";

export interface RunDetails extends RunRecord {
  activeAt: number;
  operations: (Member & OperationSummary)[];
}

/** A verification's wait for an operation that the run has yet to use, or for the run's end. */
export interface MembersWait {
  id: string;
  timeoutMs: number;
  /** Which life of the run it is for. */
  createdAt?: number;
  /** How many members the caller knows of. */
  known: number;
  service: string;
  /** Any of the service's, where absent. */
  operation?: string;
}

/** `joined` has every member that the caller does not know of, and none where the time ran out. */
export type RunNews = { joined: Member[] } | { isDeleted: true };

/** One run: which operation objects it has, when it expires, its variables and its live feed. */
export class RunObject {
  readonly #store: Store;
  /** Whatever gives a place shares a turn, and deleting takes one, so that no operation object outlives its run. */
  readonly #turns = new Turns();
  readonly #life: RunLife;
  #roster: Roster;
  readonly #variables: RunVariables;
  readonly #feed: Feed;
  readonly #waiters = new Waiters();

  constructor(
    host: DurableObjectState,
    readonly env: Env,
  ) {
    this.#store = new Store(host.storage, { hasSmallValues: true });
    this.#life = new RunLife(this.#store, env);
    this.#roster = new Roster(this.#store);
    this.#variables = new RunVariables(this.#store, env);
    this.#feed = new Feed(host, env, () => this.#roster);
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

  /** Returns when the run was created. */
  open(id: string): Promise<number | undefined> {
    return this.#turns.share(() => this.#life.open(id).then(() => this.#life.run?.createdAt));
  }

  nonce(): string | undefined {
    return this.#life.run?.nonce;
  }

  /** Makes an operation object a member, and passes a request on to it with what it needs. Only the Worker retries. */
  relay({ method, context, values, need, opensRun, isInvented, declared }: RelayRequest): Promise<Outcome<unknown>> {
    const { address } = context;
    return this.#turns.share(async () => {
      if (!this.#life.run && !opensRun && !isReserved(address.run)) throw notOpen(address.run);
      await this.#life.open(address.run);
      const { index } = this.#roster.add(address, isInvented ?? false);
      this.#waiters.wake();
      const send = (given?: GivenVariables) => {
        const place = { index, isWatched: this.#feed.hasSockets, sealed: this.#roster.sealed };
        return callOnce<Outcome<unknown>>(this.env.OPERATIONS, operationName(address), method, [
          { ...context, place, given },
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
  members(until = 0): SealedMembers {
    return this.#roster.sealedMembers(until);
  }

  async details(): Promise<RunDetails | undefined> {
    if (!this.#life.run) return undefined;
    const { id, createdAt, ttlSeconds, changedAt } = this.#life.run;
    const summarise = async (member: Member) => ({
      ...member,
      ...(await operationStub(this.env, member).summary()),
    });
    const operations = await Promise.all(this.#roster.members.map(summarise));
    const activeAt = Math.max(changedAt, ...operations.map((operation) => operation.activeAt));
    return { id, createdAt, ttlSeconds, operations, activeAt };
  }

  variables(): Promise<JsonObject> {
    return this.#variables.read();
  }

  /** `key` keeps an attempt that arrives late from undoing a later change. */
  setVariables(id: string, key: string, changes: Carried<JsonObject>, declared: string[]): Promise<void> {
    return this.#turns.share(async () => {
      await this.#life.open(id);
      this.#life.markChanged();
      await this.#variables.set(key, unloaded(changes), declared);
    });
  }

  async wait({ id, timeoutMs, createdAt, known, service, operation }: MembersWait): Promise<RunNews> {
    const news = await this.#waiters.wait(id, timeoutMs, (): RunNews | undefined => {
      const { run } = this.#life;
      if (!run || run.createdAt !== (createdAt ?? run.createdAt)) return { isDeleted: true };
      const joined = this.#roster.members.slice(known);
      const isAwaited = (member: Member) =>
        member.service === service && member.operation !== null && (operation ?? member.operation) === member.operation;
      return joined.some(isAwaited) ? { joined } : undefined;
    });
    return news ?? { joined: [] };
  }

  endWait(id: string): void {
    this.#waiters.end(id);
  }

  /** Word that a watched operation has new calls, or an upstream's answer. */
  notify(address: Address, settledStamp?: number): Promise<void> {
    return this.#feed.report(address, settledStamp);
  }

  async openFeed(request: Request): Promise<Response> {
    const webSocket = await this.#feed.accept(new URL(request.url).searchParams.get("after"));
    return new Response(null, { status: 101, webSocket });
  }

  /** `key` keeps a second attempt from deleting a run that has been opened again since the first. */
  delete(id: string, key: string): Promise<void> {
    return this.#turns.take(async () => {
      if (recentResults.get(key)) return;
      await this.#delete(id);
      recentResults.set(key, { result: undefined }, sizeOf([key]));
    });
  }

  /** The run's own record goes last, so that a deletion that is cut short can be done again. */
  async #delete(id: string): Promise<void> {
    const destroy = (member: Member) => operationStub(this.env, member).destroy(this.#roster.sealed);
    await Promise.all(this.#roster.members.map(destroy));
    await this.#life.unlist(id);
    if (!this.#life.run) return;
    this.#feed.close();
    await this.#variables.turns.take(() => {
      const ended = this.#life.end();
      this.#roster = new Roster(this.#store);
      return ended;
    });
    this.#waiters.wake();
  }

  /** Calls do not touch this object, so it asks its operations when they were last active. */
  alarm(): Promise<void> {
    return this.#turns.take(async () => {
      const { run } = this.#life;
      if (run && (await this.#life.hasExpired(async () => (await this.details())?.activeAt ?? 0)))
        await this.#delete(run.id);
    });
  }
}

export const runStub = (env: Env, run: string) => stubOf<RunObject>(env.RUNS, run);
