import { DurableObject } from "cloudflare:workers";
import type { JsonObject } from "../../core/json.ts";
import { sizeOf } from "../../core/size.ts";
import { type Address, isReserved, type Member } from "../address.ts";
import type { RunRecord } from "../catalog/catalog-object.ts";
import type { Env } from "../env.ts";
import { recentResults } from "../isolate.ts";
import { perform } from "../operation/courier.ts";
import type { Errand, Loan, Relayed, RunGate, Seat } from "../operation/errand.ts";
import { operationStub } from "../operation/operation-object.ts";
import type { OperationSummary } from "../operation/readings.ts";
import { isRefused, notOpen, type Refused } from "../refused.ts";
import { retrying, troubleOf } from "../retry.ts";
import { type Carried, type Stub, unloaded } from "../rpc.ts";
import { Store } from "../store.ts";
import { Turns } from "../turns.ts";
import { Waiters } from "../waiters.ts";
import { Feed } from "./feed.ts";
import { Roster, type SealedMembers } from "./roster.ts";
import { RunLife } from "./run-life.ts";
import { RunVariables } from "./run-variables.ts";
import { Watchers } from "./watchers.ts";

export interface RunDetails extends RunRecord {
  activeAt: number;
  operations: (Member & OperationSummary)[];
}

/** A verification's wait for an operation that the run has yet to use, or for the run's end. */
export interface MembersWait {
  id: string;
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
export class RunObject extends DurableObject<Env> implements RunGate {
  readonly #store = new Store(this.ctx.storage, { hasSmallValues: true });
  /** Whatever gives a seat shares a turn, and deleting takes one, so that no operation object outlives its run. */
  readonly #turns = new Turns();
  readonly #life = new RunLife(this.#store, this.env);
  #roster = new Roster(this.#store);
  readonly #variables = new RunVariables(this.#store, this.env);
  readonly #feed = new Feed(this.ctx, this.env, (until) => this.#sealedMembers(until));
  readonly #watchers = new Watchers(this.env, this.#feed, () => this.#roster);
  readonly #waiters = new Waiters();
  #isDeleting = false;

  /** Creates the run, or adopts one that a call opened. A retry with the same nonce succeeds again. */
  create(id: string, nonce: string, ttlSeconds?: number): Promise<Refused | undefined> {
    return this.#turns.share(async () => {
      const existing = this.#life.run?.nonce;
      if (existing && existing !== nonce)
        return { status: 409, refused: `The run "${id}" exists. Delete it first, or choose another id.` };
      await this.#life.create(id, nonce, ttlSeconds);
      return undefined;
    });
  }

  /** Returns when the run was created. */
  open(id: string): Promise<number | undefined> {
    return this.#turns.share(() => this.#life.open(id).then(() => this.#life.run?.createdAt));
  }

  nonce(): string | undefined {
    return this.#life.run?.nonce;
  }

  #seatOf({ index }: Member): Seat {
    return { index, isWatched: this.#watchers.areAny, sealed: this.#roster.sealed };
  }

  /** Makes an operation object a member, and relays an errand to it with its seat. Without one, returns the seat. */
  async join(address: Address, opensRun: boolean, errand?: Errand): Promise<Seat | Relayed | Refused> {
    // An object of the first release asks for its seat while it serves a relayed errand, whose turn it cannot wait for.
    const known = errand || this.#isDeleting ? undefined : this.#roster.find(address);
    if (known) return this.#seatOf(known);
    return this.#turns.share(async () => {
      if (!this.#life.run && !opensRun && !isReserved(address.run)) return notOpen(address.run);
      await this.#life.open(address.run);
      const member = this.#roster.add(address, errand?.isInvented ?? false);
      if (isRefused(member)) return member;
      this.#waiters.wake();
      return errand ? this.#relay(member, errand) : this.#seatOf(member);
    });
  }

  /** The Worker retries, and it can do so only if it knows what went wrong. */
  async #relay(member: Member, { method, values, pass, borrows }: Errand): Promise<Relayed> {
    const send = (loan?: Loan) =>
      perform(this.env, member, method, [...values, { ...pass, seat: this.#seatOf(member), loan }]);
    try {
      return { relayed: await (borrows ? this.#variables.lend(member, borrows.declared, send) : send()) };
    } catch (error) {
      const trouble = troubleOf(error);
      if (trouble) return { trouble };
      throw error;
    }
  }

  #sealedMembers(until: number): SealedMembers {
    return { members: [...this.#roster.members], sealed: this.#roster.seal(until) };
  }

  /** With a stamp, it also seals the run up to there. */
  members(until?: number): Member[] | SealedMembers {
    return until === undefined ? this.#roster.members : this.#sealedMembers(until);
  }

  async details(): Promise<RunDetails | undefined> {
    if (!this.#life.run) return undefined;
    const { id, createdAt, ttlSeconds, changedAt } = this.#life.run;
    const summarise = async (member: Member) => ({
      ...member,
      ...(await retrying(() => operationStub(this.env, member).summary())),
    });
    const operations = await Promise.all(this.#roster.members.map(summarise));
    const activeAt = Math.max(changedAt, ...operations.map((operation) => operation.activeAt));
    return { id, createdAt, ttlSeconds, operations, activeAt };
  }

  variables(): Promise<JsonObject> {
    return this.#variables.read();
  }

  async setVariables(id: string, changes: Carried<JsonObject>, opensRun: boolean, declared?: string[]) {
    // An object that sets them itself holds its own turn meanwhile, which a deletion may be waiting for.
    if (!opensRun) return this.#variables.set(unloaded(changes), declared);
    return this.#turns.share(async () => {
      await this.#life.open(id);
      this.#life.markChanged();
      return this.#variables.set(unloaded(changes), declared);
    });
  }

  /** Waits for a member; or, for a Worker of the first release, for any call after a stamp. */
  async waitForCall(afterStamp: number, timeoutMs: number, wait?: MembersWait): Promise<RunNews | undefined> {
    if (!wait) return this.#watchers.waitForAnyCall(afterStamp, timeoutMs);
    const { id, createdAt, known, service, operation } = wait;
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

  /** Word that a watched operation has new calls, or an upstream's answer. Returns whether it is still watched. */
  async notify(address: Address, settledStamp?: number, isFromWorker = false): Promise<boolean> {
    await this.#watchers.report(address, settledStamp, isFromWorker);
    return this.#watchers.areAny;
  }

  /** Opens a live feed. A WebSocket cannot cross RPC. */
  override async fetch(request: Request): Promise<Response> {
    const webSocket = await this.#feed.accept(new URL(request.url).searchParams.get("after"));
    await this.#watchers.watchAll();
    this.ctx.waitUntil(this.#feed.catchUp());
    return new Response(null, { status: 101, webSocket });
  }

  override webSocketMessage(socket: WebSocket): void {
    socket.send('{"error":"This feed only sends."}');
  }

  override webSocketClose(socket: WebSocket): void {
    socket.close(1000);
  }

  /** `key` keeps a second attempt from deleting a run that has been opened again since the first. */
  delete(id: string, key?: string): Promise<void> {
    return this.#turns.take(async () => {
      if (key && recentResults.get(key)) return;
      await this.#delete(id);
      if (key) recentResults.set(key, { result: undefined }, sizeOf([key]));
    });
  }

  /** The run's own record goes last, so that a deletion that is cut short can be done again. */
  async #delete(id: string): Promise<void> {
    this.#isDeleting = true;
    try {
      const destroy = (member: Member) => retrying(() => operationStub(this.env, member).destroy());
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
    } finally {
      this.#isDeleting = false;
    }
  }

  /** Calls do not touch this object, so it asks its operations when they were last active. */
  override alarm(): Promise<void> {
    return this.#turns.take(async () => {
      const { run } = this.#life;
      if (run && (await this.#life.hasExpired(async () => (await this.details())?.activeAt ?? 0)))
        await this.#delete(run.id);
    });
  }
}

export const runStub = (env: Env, run: string) => env.RUNS.getByName(run) as unknown as Stub<RunObject>;
