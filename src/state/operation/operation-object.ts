import { DurableObject } from "cloudflare:workers";
import { Allowance } from "../../core/allowance.ts";
import type { Json, JsonObject } from "../../core/json.ts";
import type { Answer } from "../../rules/answer.ts";
import type { Queued } from "../../rules/choose.ts";
import type { Progress } from "../../rules/rule-set.ts";
import type { Address } from "../address.ts";
import { knownVersion, openPack } from "../catalog/versions.ts";
import type { Env } from "../env.ts";
import type { PageSize } from "../pages.ts";
import { isRefused, type Refused } from "../refused.ts";
import { type Carried, type Stub, unloaded } from "../rpc.ts";
import { awaitCalls, type CallsWait } from "./await-calls.ts";
import { changedUnder } from "./borrowed.ts";
import type { CallRequest, CallResults } from "./call-request.ts";
import { type Detour, isDetour, type Outcome, type Pass } from "./errand.ts";
import { stubAt } from "./operation-ids.ts";
import { OperationState } from "./operation-state.ts";
import { type JournalRequest, listQueue, listRules, readJournal, summarise } from "./readings.ts";
import { recordCalls, settleCall } from "./record.ts";
import { nearestVersion, ReleasedCallers, withNearestVersion } from "./released-callers.ts";
import { sendDueWebhooks } from "./send-webhooks.ts";
import { addRules, clearCalls, deleteRules, enqueue, replaceRule, reset } from "./set-up.ts";
import { announce, applyShared, type SharedGate, type SharedRequest } from "./shared-rules.ts";
import type { NewRule } from "./stored-rules.ts";

/** The calls that wait for their turn or their commit, in all the objects of this isolate. */
const waiting = new Allowance(36 * 1024 * 1024);
/** About what a call takes besides its body. */
const CALL_BYTES = 4096;

/**
 * The state of one operation in one run: its queue, rules, counters, journal and outbox. The methods that take a pass are the
 * errands that `errand.ts` describes.
 */
export class OperationObject extends DurableObject<Env> implements SharedGate {
  readonly #state = new OperationState(this.ctx, this.env);
  readonly #released = new ReleasedCallers(this.#state);

  /** Does a task in turn, once the object has a seat. */
  #seated<T>(address: Address, { seat }: Pass, task: () => Promise<Outcome<T>>): Promise<Outcome<T>> {
    return this.#state.turns.take(() => {
      const { membership } = this.#state;
      if (seat) membership.take(address, seat);
      return membership.seat ? task().finally(() => membership.save()) : { needs: "seat" };
    });
  }

  #withNews<T>(outcome: Outcome<T>): Outcome<T> {
    const { journal, membership } = this.#state;
    return isDetour(outcome) ? outcome : { ...outcome, head: journal.head, isWatched: membership.seat?.isWatched };
  }

  /** Records calls and chooses their replies, and returns once they are durable. `repeat` is given on a later attempt. */
  async call(requests: CallRequest[], repeat?: number, pass?: Pass): Promise<Outcome<CallResults> | CallResults> {
    const { address, hash, refusal } = requests[0] as CallRequest;
    if (pass) return refusal || knownVersion(hash) ? this.#call(requests, repeat, pass) : { needs: "version" };
    const known = await Promise.all(requests.map((request) => withNearestVersion(this.env, request)));
    const opensRun = requests.some((request) => request.opensRun);
    const outcome = await this.#released.serve(address, opensRun, (own) => this.#call(known, repeat, own));
    if (isRefused(outcome)) return requests.map(() => outcome);
    this.#released.notify(address, outcome);
    return outcome.served;
  }

  async #call(requests: CallRequest[], repeat: number | undefined, pass: Pass): Promise<Outcome<CallResults>> {
    const state = this.#state;
    const release = waiting.take(requests.reduce((sum, { call }) => sum + CALL_BYTES + call.body.length, 0));
    if (!release) return { needs: "time" };
    try {
      const { address } = requests[0] as CallRequest;
      const outcome = await this.#seated(address, pass, () => recordCalls(state, requests, repeat !== undefined, pass));
      await state.committing;
      return this.#withNews(outcome);
    } finally {
      release();
    }
  }

  /** Takes what an upstream or callout answered to a journaled call, and gives the answer to send. */
  async settle(request: CallRequest, stamp: number, given: Answer, data: Json | undefined, pass?: Pass) {
    const state = this.#state;
    const known = pass ? request : await withNearestVersion(this.env, request);
    const attempt = async (own: Pass) =>
      this.#withNews(await state.turns.take(() => settleCall(state, known, { stamp, given, data }, own)));
    if (pass) return attempt(pass);
    const outcome = await this.#released.serve(request.address, false, attempt);
    if (isRefused(outcome)) return given;
    this.#released.notify(request.address, outcome, stamp);
    return outcome.served;
  }

  #change<T>(key: string | undefined, change: () => T | Promise<T>): Promise<T> {
    this.#state.commit();
    return this.#state.membership.once(key, change);
  }

  /** A change that opens the run, if need be. */
  async #setUp<T>(address: Address, pass: Pass | undefined, change: () => T | Promise<T>) {
    const attempt = (own: Pass) =>
      this.#seated(address, own, async () => ({ served: await this.#change(own.key, change) }));
    if (pass) return attempt(pass);
    const outcome = await this.#released.serve(address, true, attempt);
    return isRefused(outcome) ? outcome : outcome.served;
  }

  enqueue(address: Address, queued: Carried<Queued>, number?: number, pass?: Pass) {
    return this.#setUp(address, pass, () => enqueue(this.#state, unloaded(queued), number));
  }

  reset(address: Address, pass?: Pass): Promise<Outcome<undefined> | Refused | undefined> {
    return this.#setUp(address, pass, () => reset(this.#state));
  }

  addRules(address: Address, rules: Carried<NewRule[]>, pass?: Pass) {
    return this.#setUp(address, pass, () => addRules(this.#state, unloaded(rules)));
  }

  /**
   * With `clearsCalls`, it empties the journal instead. That rides here, with the number 0, because an object of the
   * first release then changes nothing and answers false. Its `reset` would take the queue too.
   */
  dequeue(number: number, key?: string, clearsCalls = false): Promise<boolean> {
    const state = this.#state;
    if (clearsCalls) return state.turns.take(() => this.#change(key, () => clearCalls(state)));
    return state.turns.take(() => this.#change(key, () => state.queue.remove(number, state.journal.counters.number)));
  }

  replaceRule(rule: Carried<NewRule>, key: string): Promise<boolean | Refused> {
    return this.#state.turns.take(() => this.#change(key, () => replaceRule(this.#state, unloaded(rule))));
  }

  deleteRules(ids: string[], key?: string): Promise<number> {
    return this.#state.turns.take(() => this.#change(key, () => deleteRules(this.#state, ids)));
  }

  /** Opens a version of a service that this isolate lacks. */
  learn(pack: Uint8Array): void {
    openPack(pack);
  }

  async applyShared(request: SharedRequest): Promise<Progress | Detour> {
    const { address, hash, takesDetours, progress } = request;
    const service = takesDetours ? knownVersion(hash) : await nearestVersion(this.env, address.service, hash);
    if (!service) return takesDetours ? { needs: "version" } : progress;
    return this.#state.turns.take(() => applyShared(this.#state, service, request));
  }

  /** For a run that did not get the answer to a loan of its variables. */
  changedVariables(loanId: string): Promise<JsonObject | undefined> {
    return this.#state.turns.take(() => changedUnder(this.#state.store, loanId));
  }

  read(request: JournalRequest) {
    return readJournal(this.#state, request);
  }

  largeBody(key: string): Uint8Array | undefined {
    return this.#state.store.get(key);
  }

  rules(after?: number, size?: PageSize) {
    return listRules(this.#state, after, size);
  }

  queued(after?: number, size?: PageSize) {
    return listQueue(this.#state, after, size);
  }

  summary(withHits = false) {
    return summarise(this.#state, withHits);
  }

  /** With a wait, holds it. Without, has the run's feed told of new calls from now on, and gives the newest stamp. */
  watch(wait?: CallsWait): Promise<Outcome<boolean>> | number {
    if (wait) return awaitCalls(this.#state, wait);
    this.#state.membership.setWatched(true);
    return this.#state.journal.head;
  }

  unwatch(): void {
    this.#state.membership.setWatched(false);
  }

  override alarm(): Promise<void> {
    return sendDueWebhooks(this.#state);
  }

  destroy(): Promise<void> {
    return this.#state.turns.take(async () => {
      await announce(this.#state, () => []);
      await this.#state.destroy();
    });
  }
}

export const operationStub = (env: Env, address: Address) => stubAt(env, address) as Stub<OperationObject>;
