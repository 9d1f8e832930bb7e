import { DurableObject } from "cloudflare:workers";
import type { Json } from "../../core/json.ts";
import type { Entry } from "../../journal/entry.ts";
import type { Answer } from "../../rules/answer.ts";
import type { Queued } from "../../rules/choose.ts";
import type { Progress } from "../../rules/rule-set.ts";
import { openVersion } from "../catalog.ts";
import { nextStamp } from "../clock.ts";
import { type Env, isOn } from "../env.ts";
import { Store } from "../store.ts";
import { type Address, ALL_RUN, catalogStub, isRefused, type Refused, retrying } from "../stubs.ts";
import { Turns } from "../turns.ts";
import { logCalls } from "./call-log.ts";
import { countAnswer } from "./counters.ts";
import { type CallRequest, decide, decideShared, type SharedRequest } from "./decide.ts";
import { JOURNAL_TABLE, Journal, type Page, type PageRequest } from "./journal.ts";
import { Membership } from "./membership.ts";
import { Queue } from "./queue.ts";
import { type NewRule, type StoredRule, StoredRules } from "./stored-rules.ts";

/** A call's answer, or what the Worker needs to fetch one and hand it to `settle`. */
export type CallResult = { answer: Answer } | { stamp: number; data?: Json } | Refused;

export interface OperationSummary {
  calls: number;
  faults: number;
  dropped: number;
  queued: number;
  rules: number;
  activeAt: number;
  head: number;
}

/** Past these, the object is taking calls faster than it can commit them. */
const MOST_WAITING_CALLS = 5000;
const MOST_WAITING_BYTES = 48 * 1024 * 1024;
const MOST_REMEMBERED_SHARED = 200;
const MOST_RETURNED_BYTES = 8 * 1024 * 1024;

/** The state of one operation in one run: its queue, rules, counters and journal. */
export class OperationObject extends DurableObject<Env> {
  readonly #store = new Store(this.ctx.storage, JOURNAL_TABLE);
  readonly #turns = new Turns();
  readonly #membership = new Membership(this.ctx, this.env, this.#store, this.#turns);
  #journal = new Journal(this.#store);
  #queue = new Queue(this.#store);
  #rules = new StoredRules(this.#store);
  #committing?: Promise<void>;
  #waitingCalls = 0;
  #waitingBytes = 0;
  readonly #sharedResults = new Map<string, Progress>();

  /**
   * Records calls and chooses their replies, and returns once they are durable. A call left without a result, since the
   * replies before it filled the RPC, is to be sent again. `retriedSince` is a stamp from before a first attempt.
   */
  async call(requests: CallRequest[], retriedSince?: number): Promise<CallResult[]> {
    const { address } = requests[0] as CallRequest;
    const size = requests.reduce((sum, { call }) => sum + call.body.length, 0);
    if (this.#waitingCalls >= MOST_WAITING_CALLS || this.#waitingBytes + size > MOST_WAITING_BYTES) {
      return requests.map(() => ({
        status: 503,
        refused: "This operation has more calls waiting than it can take. Try again.",
      }));
    }
    this.#waitingCalls += requests.length;
    this.#waitingBytes += size;
    try {
      const results = await this.#membership.asMember(
        address,
        requests.some(({ opensRun }) => opensRun),
        async () => {
          const results: CallResult[] = [];
          let replyBytes = 0;
          for (const request of requests) {
            const result = await this.#record(request, retriedSince);
            results.push(result);
            replyBytes += "answer" in result ? result.answer.reply.body.length : 0;
            if (replyBytes > MOST_RETURNED_BYTES) break;
          }
          // Groups that arrive before this timer fires share one row and one commit.
          this.#committing ??= scheduler.wait(0).then(() => {
            this.#committing = undefined;
            this.#commit();
          });
          return results;
        },
      );
      await this.#committing;
      return isRefused(results) ? requests.map(() => results) : results;
    } finally {
      this.#waitingCalls -= requests.length;
      this.#waitingBytes -= size;
    }
  }

  async #record(request: CallRequest, retriedSince: number | undefined): Promise<CallResult> {
    const { address, hash, key, call, refusal } = request;
    const earlier = retriedSince === undefined ? undefined : this.#find(key, retriedSince);
    if (earlier) return earlier.answer ? { answer: earlier.answer } : { stamp: earlier.stamp };
    const { counters } = this.#journal;
    let { answer } = refusal ?? {};
    let progress: Progress = {};
    if (!refusal) {
      const service = await openVersion(this.env, { name: address.service, hash });
      if (!service) return { status: 404, refused: `The service "${address.service}" has been deleted.` };
      const queued = this.#queue.get(counters.number + 1);
      const usesVariables = queued && "spec" in queued;
      const decision = await decide(this.env, request, service, this.#rules, counters, {
        step: (chooser) => chooser.choose(queued),
        usesVariables,
      });
      ({ answer, progress } = decision);
      counters.number++;
      this.#countHits(decision.hits);
    }
    const stamp = nextStamp(this.#journal.head);
    const nearest = answer?.source === "rule" ? undefined : progress.nearest;
    this.#journal.add({ stamp, key, call, answer, hint: refusal?.hint, nearest });
    if (answer) countAnswer(counters, answer);

    return answer ? { answer } : { stamp, data: progress.data };
  }

  #find(key: string, since: number): Entry | undefined {
    this.#commit();
    return this.#journal.find(key, since);
  }

  #countHits(ids: string[]): void {
    const { hits } = this.#journal.counters;
    for (const id of ids) hits[id] = (hits[id] ?? 0) + 1;
  }

  #commit(): void {
    let entries: ReturnType<Journal["commit"]>;
    try {
      entries = this.#journal.commit();
    } catch (error) {
      // Memory is now ahead of storage. Starting again from storage fails the waiting calls, and loses no answered one.
      this.ctx.abort(`The journal could not be written: ${error}`);
      throw error;
    }
    const { address } = this.#membership;
    if (entries.length === 0 || !address) return;
    if (isOn(this.env.LOG_CALLS)) logCalls(address, entries);
    this.#membership.notifyWatchers();
  }

  /** A change by a test's set-up, which opens the run and counts as activity. */
  #setUp<T>(address: Address, change: () => T | Promise<T>): Promise<T | Refused> {
    return this.#membership.asMember(address, true, () => {
      this.#commit();
      this.#membership.markChanged();
      return change();
    });
  }

  /** Takes what an upstream or callout answered to a journaled call, and gives the answer to send. */
  settle(request: CallRequest, stamp: number, given: Answer, data: Json | undefined): Promise<Answer> {
    return this.#turns.take(async () => {
      const entry = this.#membership.address && this.#find(request.key, stamp - 1);
      // The operation was reset while the upstream was answering, or this is a retry.
      if (!entry || entry.answer) return entry?.answer ?? given;
      const service = await openVersion(this.env, { name: request.address.service, hash: request.hash });
      const { counters } = this.#journal;
      const decision =
        service &&
        (await decide(this.env, { ...request, call: entry.call }, service, this.#rules, counters, {
          step: (chooser) => chooser.finish(given),
          data,
        }));
      const answer = decision?.answer ?? given;
      this.#countHits(decision?.hits ?? []);
      countAnswer(counters, answer);
      this.#commit();
      this.#journal.settle(stamp, answer);
      this.#membership.notifyWatchers(stamp);
      return answer;
    });
  }

  /** In the run `all`: applies its rules to another run's call. */
  applyShared(request: SharedRequest): Promise<Progress> {
    return this.#turns.take(async () => {
      const key = `${request.key} ${request.stage}`;
      const service = await openVersion(this.env, { name: request.address.service, hash: request.hash });
      const remembered = this.#sharedResults.get(key);
      if (remembered || !service) return remembered ?? request.progress;
      const { progress, hits } = decideShared(request, service, this.#rules, this.#journal.counters);
      if (hits.length === 0) return progress;
      this.#commit();
      this.#countHits(hits);
      this.#journal.saveCounters();
      if (this.#sharedResults.size >= MOST_REMEMBERED_SHARED)
        this.#sharedResults.delete(this.#sharedResults.keys().next().value ?? "");
      this.#sharedResults.set(key, progress);
      return progress;
    });
  }

  /** Queues a reply for the next call that has none, or for call `number` of a count that starts again. */
  enqueue(address: Address, queued: Queued, number?: number): Promise<{ number: number } | Refused> {
    return this.#setUp(address, () => {
      const { counters } = this.#journal;
      const place = number ?? this.#queue.nextFree(counters.number);
      const refused = this.#queue.put(place, queued, counters.number);
      if (!refused && number !== undefined) {
        counters.number = 0;
        this.#journal.saveCounters();
      }
      return refused ?? { number: place };
    });
  }

  /** The replies still to come, as many as one RPC can carry. */
  queued(): { number: number; queued: Queued }[] {
    const listed: { number: number; queued: Queued }[] = [];
    let size = 0;
    for (const number of this.#queue.waiting(this.#journal.counters.number)) {
      const queued = this.#queue.get(number) as Queued;
      listed.push({ number, queued });
      size += "reply" in queued ? queued.reply.body.length : JSON.stringify(queued).length;
      if (size > MOST_RETURNED_BYTES) break;
    }
    return listed;
  }

  /** Removes a reply that is still to come; those after it move up. */
  dequeue(number: number): Promise<boolean> {
    return this.#turns.take(() => {
      const { number: count } = this.#journal.counters;
      if (number <= count || !this.#queue.delete(number)) return false;
      for (const later of this.#queue.waiting(number)) {
        const queued = this.#queue.get(later) as Queued;
        this.#queue.delete(later);
        this.#queue.put(later - 1, queued, count);
      }
      return true;
    });
  }

  /** Clears the queue, the count of calls and the journal. */
  reset(address: Address): Promise<undefined | Refused> {
    return this.#setUp(address, () => {
      this.#queue.clear();
      this.#journal.clear();
      return undefined;
    });
  }

  /** Adds all of the rules or none. */
  addRules(address: Address, rules: NewRule[]): Promise<undefined | Refused> {
    return this.#setUp(address, async () => {
      const refused = this.#rules.refusal(rules);
      if (refused) return refused;
      // Announced first: a notice without rules costs other runs an RPC, and rules without a notice would be ignored.
      await this.#announce([...this.#rules.all, ...rules]);
      for (const rule of rules) this.#rules.add({ ...rule, stamp: nextStamp(this.#rules.all.at(-1)?.stamp) });
      return undefined;
    });
  }

  rules(): (StoredRule & { hits: number })[] {
    this.#commit();
    return this.#rules.all.map((rule) => ({ ...rule, hits: this.#journal.counters.hits[rule.id] ?? 0 }));
  }

  /** Returns how many of these rules it had. */
  deleteRules(ids: string[]): Promise<number> {
    return this.#turns.take(async () => {
      this.#commit();
      const deleted = this.#rules.delete(ids);
      if (deleted.length === 0) return 0;
      for (const id of deleted) delete this.#journal.counters.hits[id];
      this.#journal.saveCounters();
      await this.#announce(this.#rules.all);
      return deleted.length;
    });
  }

  async #announce(rules: NewRule[]): Promise<void> {
    if (this.#membership.address?.run !== ALL_RUN) return;
    const { service, operation } = this.#membership.address;
    const stages = [...new Set(rules.map(({ spec }) => spec.stage ?? "reply"))];
    await retrying(() =>
      catalogStub(this.env).announce({
        service,
        operation,
        stages,
        usesVariables: rules.some((rule) => rule.usesVariables),
      }),
    );
  }

  read(request: PageRequest): Page {
    this.#commit();
    // No later call may be stamped inside a range that a reader has already seen.
    nextStamp(request.until);
    return this.#journal.read(request);
  }

  largeBody(key: string): Uint8Array | undefined {
    return this.#store.get(key);
  }

  summary(): OperationSummary {
    this.#commit();
    const { counters, dropped, head } = this.#journal;
    return {
      calls: counters.calls,
      faults: counters.faults,
      dropped,
      queued: this.#queue.waiting(counters.number).length,
      rules: this.#rules.all.length,
      activeAt: Math.max(this.#membership.changedAt, Math.floor(head / 1000)),
      head,
    };
  }

  /** Has the object tell its run of new calls, until the run says that nobody watches. Returns the newest stamp. */
  watch(): number {
    this.#membership.watch();
    return this.#journal.head;
  }

  destroy(): Promise<void> {
    return this.#turns.take(async () => {
      this.#commit();
      await this.#announce([]);
      this.#membership.leave();
      const destroyed = this.#store.destroy();
      this.#journal = new Journal(this.#store);
      this.#queue = new Queue(this.#store);
      this.#rules = new StoredRules(this.#store);
      await destroyed;
    });
  }
}
