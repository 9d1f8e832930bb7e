import { DurableObject } from "cloudflare:workers";
import type { JsonObject } from "../core/json.ts";
import { inMiB, LIMITS } from "../core/limits.ts";
import { callId } from "../journal/entry.ts";
import type { RunRecord } from "./catalog-object.ts";
import { nextStamp } from "./clock.ts";
import type { Env } from "./env.ts";
import { Feed } from "./feed.ts";
import type { OperationSummary } from "./operation/operation-object.ts";
import type { Member } from "./run-journal.ts";
import { Store, sortable } from "./store.ts";
import { type Address, catalogStub, isReserved, operationStub, type Refused, retrying } from "./stubs.ts";
import { Turns } from "./turns.ts";

const DEFAULT_TTL_SECONDS = 86_400;

interface RunState extends RunRecord {
  /** When the run itself was last changed. Its operations keep their own times. */
  changedAt: number;
  /** Set where the run was created through the API. Its token is made from this. */
  nonce?: string;
}

export interface RunDetails extends RunRecord {
  activeAt: number;
  operations: (Member & OperationSummary)[];
}

/** One run: which operation objects it has, when it expires, its variables and its live feed. */
export class RunObject extends DurableObject<Env> {
  readonly #store = new Store(this.ctx.storage);
  /** Opening, joining and deleting take turns, so that no operation object outlives its run. */
  readonly #turns = new Turns();
  readonly #feed = new Feed(this.ctx, this.env, () => this.#members);
  readonly #waiters = new Set<() => void>();
  #state = this.#store.json<RunState>("run");
  #members = this.#store.list<Member>("member/");

  get #isWatched(): boolean {
    return this.#waiters.size > 0 || this.#feed.hasSockets;
  }

  #save(state: RunState): void {
    this.#state = state;
    this.#store.putJson("run", state);
  }

  async #open(id: string, given: { ttlSeconds?: number; nonce?: string } = {}): Promise<void> {
    const usual = Number(this.env.RUN_TTL_SECONDS) > 0 ? Number(this.env.RUN_TTL_SECONDS) : DEFAULT_TTL_SECONDS;
    const record = {
      id,
      createdAt: this.#state?.createdAt ?? Date.now(),
      ttlSeconds: isReserved(id) ? null : (given.ttlSeconds ?? usual),
    };
    this.#save({ ...record, changedAt: Date.now(), nonce: given.nonce });
    if (record.ttlSeconds !== null) void this.ctx.storage.setAlarm(Date.now() + record.ttlSeconds * 1000);
    await retrying(() => catalogStub(this.env).putRun(record));
  }

  /** Creates the run, or adopts one that a call opened. A retry with the same nonce succeeds again. */
  create(id: string, nonce: string, ttlSeconds?: number): Promise<Refused | undefined> {
    return this.#turns.take(async () => {
      const existing = this.#state?.nonce;
      if (existing && existing !== nonce)
        return { status: 409, refused: `The run "${id}" exists. Delete it first, or choose another id.` };
      await this.#open(id, { ttlSeconds, nonce });
      return undefined;
    });
  }

  open(id: string): Promise<void> {
    return this.#turns.take(() => (this.#state ? undefined : this.#open(id)));
  }

  nonce(): string | undefined {
    return this.#state?.nonce;
  }

  /** An operation object's first touch. */
  join(address: Address, opensRun: boolean): Promise<{ isWatched: boolean } | Refused> {
    return this.#turns.take(async () => {
      const { run, service, operation } = address;
      if (!this.#state) {
        if (!opensRun && !isReserved(run))
          return { status: 404, refused: `The run "${run}" is not open. Open it with POST /api/runs.` };
        await this.#open(run);
      }
      if (!this.#member(address)) {
        const index = this.#members.length;
        if (index >= LIMITS.operationsPerRun)
          return { status: 400, refused: `A run may use ${LIMITS.operationsPerRun} operations.` };
        this.#members.push({ run, service, operation, index });
        this.#store.putJson(`member/${sortable(index)}`, this.#members[index]);
      }
      return { isWatched: this.#isWatched };
    });
  }

  #member({ service, operation }: Address): Member | undefined {
    return this.#members.find((member) => member.service === service && member.operation === operation);
  }

  members(): Member[] {
    return this.#members;
  }

  async details(): Promise<RunDetails | undefined> {
    if (!this.#state) return undefined;
    const { id, createdAt, ttlSeconds, changedAt } = this.#state;
    const summarise = async (member: Member) => ({
      ...member,
      ...(await retrying(() => operationStub(this.env, member).summary())),
    });
    const operations = await Promise.all(this.#members.map(summarise));
    return {
      id,
      createdAt,
      ttlSeconds,
      operations,
      activeAt: Math.max(changedAt, ...operations.map(({ activeAt }) => activeAt)),
    };
  }

  /** A variable that was removed is here as null, so that it also hides a service's own value. */
  variables(): JsonObject {
    return this.#store.json("variables") ?? {};
  }

  async setVariables(id: string, changes: JsonObject, opensRun: boolean): Promise<Refused | undefined> {
    // A call holds its operation's turn while it waits here, and a deletion holds the run's while it waits for that.
    if (opensRun) await this.open(id);
    if (!this.#state) return undefined;
    const variables = { ...this.variables(), ...changes };
    if (JSON.stringify(variables).length > LIMITS.variablesBytes) {
      return { status: 413, refused: `A run's variables may take ${inMiB(LIMITS.variablesBytes)}.` };
    }
    this.#store.putJson("variables", variables);
    if (opensRun) this.#save({ ...this.#state, changedAt: Date.now() });
    return undefined;
  }

  /** Returns the newest stamp of any operation. */
  async #watch(): Promise<number> {
    return Math.max(
      0,
      ...(await Promise.all(this.#members.map((member) => retrying(() => operationStub(this.env, member).watch())))),
    );
  }

  /** Returns once the run has a call newer than the stamp, or after the time-out. */
  async waitForCall(afterStamp: number, timeoutMs: number): Promise<void> {
    const { promise, resolve } = Promise.withResolvers<void>();
    const timer = setTimeout(resolve, timeoutMs);
    this.#waiters.add(resolve);
    try {
      if ((await this.#watch()) <= afterStamp) await promise;
    } finally {
      clearTimeout(timer);
      this.#waiters.delete(resolve);
    }
  }

  /** From a watched operation object: it has new calls, or an upstream's answer. Returns whether it is still watched. */
  async notify(address: Address, settledStamp?: number): Promise<boolean> {
    for (const wake of this.#waiters) wake();
    const member = this.#member(address);
    if (this.#feed.hasSockets) {
      await this.#feed.catchUp();
      if (member && settledStamp) await this.#feed.update(member, settledStamp);
    }
    return this.#isWatched;
  }

  /** Opens a live feed. A WebSocket cannot cross RPC. */
  override async fetch(request: Request): Promise<Response> {
    const after = new URL(request.url).searchParams.get("after");
    const start = after ?? callId({ stamp: nextStamp(await this.#watch()), index: 0 });
    const webSocket = this.#feed.accept(start === "start" ? undefined : start);
    await this.#watch();
    this.ctx.waitUntil(this.#feed.catchUp());
    return new Response(null, { status: 101, webSocket });
  }

  override webSocketMessage(socket: WebSocket): void {
    socket.send('{"error":"This feed only sends."}');
  }

  override webSocketClose(socket: WebSocket): void {
    socket.close(1000);
  }

  delete(id: string): Promise<void> {
    return this.#turns.take(() => this.#delete(id));
  }

  /** The run's own record goes last, so that a deletion that is cut short can be done again. */
  async #delete(id: string): Promise<void> {
    if (!this.#state) return;
    await Promise.all(this.#members.map((member) => retrying(() => operationStub(this.env, member).destroy())));
    await retrying(() => catalogStub(this.env).deleteRun(id));
    this.#feed.close();
    this.#state = undefined;
    this.#members = [];
    void this.ctx.storage.deleteAlarm();
    await this.#store.destroy();
  }

  /** Calls do not touch this object, so it asks its operations when they were last active. */
  override alarm(): Promise<void> {
    return this.#turns.take(async () => {
      const details = await this.details();
      if (!details || details.ttlSeconds === null) return;
      const expiresAt = details.activeAt + details.ttlSeconds * 1000;
      if (expiresAt <= Date.now()) return this.#delete(details.id);
      await this.ctx.storage.setAlarm(expiresAt);
    });
  }
}
