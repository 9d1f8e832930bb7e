import { sealedByClock } from "../clock.ts";
import { type Env, isOn } from "../env.ts";
import type { Host } from "../host.ts";
import { recentResults } from "../isolate.ts";
import type { Store } from "../store.ts";
import { Turns } from "../turns.ts";
import { Waiters } from "../waiters.ts";
import { logCalls } from "./call-log.ts";
import { logViolations } from "./log-violations.ts";
import { Membership } from "./membership.ts";
import { Outbox } from "./outbox.ts";
import { Queue } from "./queue.ts";
import { WebhookSender } from "./send-webhooks.ts";
import { StoredJournal } from "./stored-journal.ts";
import { StoredRules } from "./stored-rules.ts";
import { VariablesCopy } from "./variables-copy.ts";

/** All that an operation object holds. Code that changes this state must do so in a turn. */
export class OperationState {
  readonly store: Store;
  readonly turns = new Turns();
  readonly variables: VariablesCopy;
  readonly sender = new WebhookSender(this);
  /** Woken by each commit, and by each attempt to send a webhook. */
  readonly waiters = new Waiters();
  membership!: Membership;
  journal!: StoredJournal;
  queue!: Queue;
  rules!: StoredRules;
  outbox!: Outbox;
  /** The commit that calls in memory are waiting for. */
  committing?: Promise<void>;

  constructor(
    readonly host: Host,
    readonly env: Env,
  ) {
    this.store = host.store;
    this.variables = new VariablesCopy(this.store);
    this.#load();
  }

  #load(): void {
    this.membership = new Membership(this.store);
    this.journal = new StoredJournal(this.store);
    this.queue = new Queue(this.store);
    this.rules = new StoredRules(this.store);
    this.outbox = new Outbox(this.store);
  }

  /** Every later call will be stamped higher than this. */
  get sealed(): number {
    return Math.max(this.journal.head, this.membership.registration?.sealed ?? 0, sealedByClock());
  }

  /** Writes the calls that are in memory. Cloudflare holds back every answer until they are durable. */
  commit(): void {
    let entries: ReturnType<StoredJournal["commit"]>;
    try {
      entries = this.journal.commit();
    } catch (error) {
      // Memory is now ahead of storage, so the object restarts from storage. That fails the calls that are waiting, but
      // loses no call that was answered.
      this.host.abort(`The journal could not be written: ${error}`);
      throw error;
    }
    const { registration } = this.membership;
    if (entries.length === 0 || !registration) return;
    if (isOn(this.env.LOG_CALLS)) {
      logCalls(registration.address, entries);
      logViolations(this.env, registration.address, entries);
    }
    this.waiters.wake();
  }

  /** Schedules a commit, so that calls which arrive together share one row and one write. */
  commitSoon(): void {
    this.committing ??= this.host.gather().then(() => {
      this.committing = undefined;
      this.commit();
    });
  }

  /**
   * Call this before emptying the journal. It keeps the newest answers in memory, so that the retry of a call whose
   * answer was lost is not served as a new call.
   */
  rememberAnswers(): void {
    this.commit();
    for (const { key, answer } of this.journal.newest()) if (answer) recentResults.set(key, { result: { answer } });
  }

  async destroy(): Promise<void> {
    this.rememberAnswers();
    this.variables.drop();
    this.sender.deleteAlarm();
    const destroyed = this.store.destroy();
    this.#load();
    await destroyed;
  }
}
