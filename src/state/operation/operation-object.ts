import { Allowance } from "../../core/allowance.ts";
import type { JsonObject } from "../../core/json.ts";
import type { Queued } from "../../rules/choose.ts";
import type { Decision } from "../../rules/decision.ts";
import { type Address, type Member, operationName } from "../address.ts";
import { knownVersion, openPack } from "../catalog/versions.ts";
import type { Env } from "../env.ts";
import type { Host } from "../host.ts";
import type { PageSize } from "../pages.ts";
import { type Carried, fromCarried, stubOf } from "../rpc.ts";
import { type Awaited, waitCheckOf } from "./await-calls.ts";
import type { Answered, CallRequest, CallResults, Settlement } from "./call-request.ts";
import { NEEDS_OWN_TURN } from "./decide.ts";
import { type Context, type GivenVariables, isNeed, type Need, type Outcome } from "./needs.ts";
import { OperationState } from "./operation-state.ts";
import { type JournalRequest, readJournal, summarise } from "./readings.ts";
import { recordCalls, settleCall } from "./record.ts";
import { addRules, clearCalls, deleteRules, enqueue, replaceRule, reset } from "./set-up.ts";
import { applyShared, type SharedRequest, type SharedRulesObject } from "./shared-rules.ts";
import type { NewRule } from "./stored-rules.ts";

/** Limits the memory of the calls that wait for their turn or their commit, across all objects in this isolate. */
const waiting = new Allowance(36 * 1024 * 1024);
/** About how much memory a call takes besides its body. */
const CALL_BYTES = 4096;

/**
 * The state of one operation in one run: its queue, rules, counters, journal and outbox. A method that takes a context
 * may answer with something that it needs first, as `needs.ts` describes.
 */
export class OperationObject implements SharedRulesObject {
  readonly #state: OperationState;
  /**
   * The run's stamp when the run last deleted this object. A registration from before then belongs to a delayed
   * request, and must not bring the object back.
   */
  #deletedAt = 0;

  constructor(host: Host, env: Env) {
    this.#state = new OperationState(host, env);
  }

  /** Runs a task in a turn if the object is registered with its run. Otherwise it asks for a registration. */
  #asMember<T>({ address, registration }: Context, task: () => Promise<Outcome<T>>, sharesTurn = false) {
    return this.#state.turns[sharesTurn ? "share" : "take"]((): Outcome<T> | Promise<Outcome<T>> => {
      const { membership } = this.#state;
      if (registration && registration.sealed < this.#deletedAt) return { needs: "time" };
      if (registration) membership.register(address, registration);
      return membership.registration ? task().finally(() => membership.save()) : { needs: "registration" };
    });
  }

  #withJournalStatus<T>(outcome: Outcome<T>): Outcome<T> {
    const { journal, membership } = this.#state;
    return isNeed(outcome)
      ? outcome
      : { ...outcome, head: journal.head, isWatched: membership.registration?.isWatched };
  }

  /** Records calls and chooses their replies, and returns once they are durable. */
  async call(context: Context, requests: CallRequest[]): Promise<Outcome<CallResults>> {
    const state = this.#state;
    const release = waiting.take(requests.reduce((sum, { call }) => sum + CALL_BYTES + call.body.length, 0));
    if (!release) return { needs: "time" };
    try {
      const record = (sharesTurn: boolean) =>
        this.#asMember(context, () => recordCalls(state, requests, context, sharesTurn), sharesTurn);
      // A call that uses the rules of `all` waits for another object. So it first tries a shared turn, which lets other
      // calls in. It takes a turn alone only if the order of calls matters.
      let outcome = await record(Boolean(requests[0]?.shared && !context.given?.lock));
      if (outcome === NEEDS_OWN_TURN) outcome = await record(false);
      await state.committing;
      return this.#withJournalStatus(outcome);
    } finally {
      release();
    }
  }

  /** Takes what an upstream or callout answered to a journaled call, and gives the answer to send. */
  async settle(context: Context, request: CallRequest, settlement: Settlement): Promise<Outcome<Answered>> {
    const state = this.#state;
    return this.#withJournalStatus(await state.turns.take(() => settleCall(state, request, settlement, context)));
  }

  #change<T>(key: string, change: () => T | Promise<T>): Promise<T> {
    this.#state.commit();
    return this.#state.membership.once(key, change);
  }

  /** Makes a change for which the object must be registered, and so may ask for a registration first. */
  #setUp<T>(context: Context, change: () => T | Promise<T>): Promise<Outcome<T>> {
    return this.#asMember(context, async () => ({ served: await this.#change(context.key, change) }));
  }

  /** Makes a change to what the object already stores, which needs no new registration. */
  #amend<T>(key: string, change: () => T | Promise<T>): Promise<T> {
    return this.#state.turns.take(() => this.#change(key, change));
  }

  enqueue(context: Context, queued: Carried<Queued>, number?: number) {
    return this.#setUp(context, () => enqueue(this.#state, fromCarried(queued), number));
  }

  reset(context: Context) {
    return this.#setUp(context, () => reset(this.#state));
  }

  /** If a rule uses variables, the object asks for them now, so that the rule's first call need not wait for them. */
  async addRules(context: Context, carried: Carried<NewRule[]>, deleted: string[]): Promise<Outcome<void>> {
    const [rules, { variables }] = [fromCarried(carried), this.#state];
    if (rules.some(({ usesVariables }) => usesVariables) && !variables.read(context.given))
      return variables.need("variables");
    return this.#setUp(context, () => addRules(this.#state, rules, deleted));
  }

  dequeue(key: string, number: number): Promise<boolean> {
    const state = this.#state;
    return this.#amend(key, () => state.queue.remove(number, state.journal.counters.number));
  }

  clearCalls(key: string): Promise<void> {
    return this.#amend(key, () => clearCalls(this.#state));
  }

  removeCalls(key: string, stamps: number[]): Promise<void> {
    return this.#amend(key, () => this.#state.journal.remove(stamps));
  }

  replaceRule(key: string, rule: Carried<NewRule>): Promise<boolean> {
    return this.#amend(key, () => replaceRule(this.#state, fromCarried(rule)));
  }

  deleteRules(key: string, ids: string[]): Promise<number> {
    return this.#amend(key, () => deleteRules(this.#state, ids));
  }

  /** Drops the calls up to a stamp, and counts them as dropped. The memory host calls this when it is full. */
  dropCalls(stamp: number): void {
    this.#state.commit();
    this.#state.journal.dropThrough(stamp);
  }

  /** Opens a version of a service that this isolate lacks. */
  learn(pack: Uint8Array): void {
    openPack(pack);
  }

  async applyShared(request: SharedRequest): Promise<Decision | Need> {
    const service = knownVersion(request.hash);
    return service ? this.#state.turns.take(() => applyShared(this.#state, service, request)) : { needs: "version" };
  }

  /** Takes the run's new variables. Returns false if the object has given up the copy with this ticket. */
  updateVariables(given: GivenVariables): boolean {
    return this.#state.variables.update(given);
  }

  dropVariables(ticket: string): Promise<void> {
    return this.#state.turns.take(() => this.#state.variables.drop(ticket));
  }

  /**
   * Ends a lock, for a run that did not get this object's answer. Returns the variables if the object changed them
   * under that lock.
   */
  changedVariables(lockId: string): Promise<JsonObject | undefined> {
    const { turns, variables } = this.#state;
    return turns.take(() => {
      variables.drop();
      return variables.changedUnder(lockId);
    });
  }

  read(request: JournalRequest) {
    return readJournal(this.#state, request);
  }

  largeBody(key: string): Uint8Array | undefined {
    return this.#state.store.get(key);
  }

  rules(after: number, size: PageSize) {
    const { rules, journal } = this.#state;
    this.#state.commit();
    return rules.page(after, size, journal.counters.hits);
  }

  /** The queued replies that are still to come. */
  queued(after: number, size: PageSize) {
    const { queue, journal } = this.#state;
    return queue.page(Math.max(after, journal.counters.number), size);
  }

  summary() {
    return summarise(this.#state);
  }

  /** How often each rule has applied, by its id. */
  hits(): Record<string, number> {
    this.#state.commit();
    return this.#state.journal.counters.hits;
  }

  /** Holds the request until `count` awaited calls or webhooks have come, `endWait` is called, or the time is up. */
  async wait(id: string, timeoutMs: number, member: Member, awaited: Awaited, count: number): Promise<void> {
    this.#state.commit();
    const hasEnough = waitCheckOf(this.#state, member, awaited, count);
    await this.#state.waiters.wait(id, timeoutMs, () => hasEnough() || undefined);
  }

  endWait(id: string): void {
    this.#state.waiters.end(id);
  }

  /** Sets whether the run's feed is to be told of new calls. */
  setWatched(isWatched: boolean): void {
    this.#state.membership.setWatched(isWatched);
  }

  /** The Worker calls this once the reply to the call with this stamp has left. */
  releaseWebhooks(stamp: number): void {
    this.#state.sender.release(stamp);
  }

  alarm(): void {
    this.#state.sender.alarm();
  }

  needsAlarm(): boolean {
    return this.#state.outbox.entries.length > 0;
  }

  destroy(stamp: number): Promise<void> {
    return this.#state.turns.take(() => {
      this.#deletedAt = Math.max(this.#deletedAt, stamp);
      return this.#state.destroy();
    });
  }
}

export const operationStub = (env: Env, address: Address) =>
  stubOf<OperationObject>(env.OPERATIONS, operationName(address));
