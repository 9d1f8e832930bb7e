import type { Webhook } from "../../calls/webhook.ts";
import { NO_BYTES } from "../../core/bytes.ts";
import { type Store, sortable } from "../store.ts";

/**
 * A webhook that waits to be sent or retried. `stamp` is its call's, and `index` is its position among that call's
 * webhooks.
 */
export interface OutboxEntry {
  dueAt: number;
  stamp: number;
  index: number;
  attempts: number;
}

/** `key` is the storage key. The due time in the key applies after a restart, and may be later than `dueAt`. */
type StoredOutboxEntry = OutboxEntry & { key: string };

const [DUE, REQUESTS] = ["due/", "outbox/"];

const dueKey = ({ dueAt, stamp, index, attempts }: OutboxEntry) =>
  DUE + [dueAt, stamp, index, attempts].map(sortable).join("/");
const requestKey = ({ stamp, index }: OutboxEntry) => `${REQUESTS}${stamp}/${index}`;

/** An operation's waiting webhooks. */
export class Outbox {
  /** Sorted by `dueAt`, earliest first. */
  #entries: StoredOutboxEntry[];

  constructor(readonly store: Store) {
    this.#entries = store.keys(DUE).map((key) => {
      const [dueAt = 0, stamp = 0, index = 0, attempts = 0] = key.split("/").slice(1).map(Number);
      return { dueAt, stamp, index, attempts, key };
    });
  }

  get entries(): readonly OutboxEntry[] {
    return this.#entries;
  }

  #insert(entry: OutboxEntry, storedKey?: string): void {
    const key = storedKey ?? dueKey(entry);
    if (!storedKey) this.store.put(key, NO_BYTES);
    this.#entries.splice(this.#entries.findLastIndex(({ dueAt }) => dueAt <= entry.dueAt) + 1, 0, { ...entry, key });
  }

  /** Removes an entry from memory only, and returns its storage key. */
  #remove(entry: OutboxEntry): string {
    return (this.#entries.splice(this.#entries.indexOf(entry as StoredOutboxEntry), 1)[0] as StoredOutboxEntry).key;
  }

  add(entry: OutboxEntry, { body, ...request }: Webhook): void {
    this.store.putJson(requestKey(entry), request);
    this.store.put(`${requestKey(entry)}/body`, body);
    this.#insert(entry);
  }

  read(entry: OutboxEntry): Webhook {
    const body = this.store.get(`${requestKey(entry)}/body`) ?? NO_BYTES;
    return { ...(this.store.json(requestKey(entry)) as Webhook), body };
  }

  /** A call's reply has left, so the delays of its webhooks count from now. Calling this again changes nothing. */
  release(stamp: number): void {
    for (const entry of this.#entries.filter((each) => each.stamp === stamp && each.attempts === 0)) {
      const { delayMs = 0 } = this.store.json(requestKey(entry)) as Webhook;
      const dueAt = Math.ceil(Date.now() + delayMs);
      if (dueAt >= entry.dueAt) continue;
      const key = this.#remove(entry);
      // A webhook that is sent at once keeps its old key, which saves a write.
      if (delayMs > 0) this.store.delete(key);
      this.#insert({ ...entry, dueAt }, delayMs > 0 ? undefined : key);
    }
  }

  /** Ends an attempt to send a webhook. With `retryAt`, the webhook stays in the outbox for another attempt. */
  finish(entry: OutboxEntry, retryAt: number | undefined): void {
    this.store.delete(this.#remove(entry));
    if (retryAt !== undefined) this.#insert({ ...entry, dueAt: retryAt, attempts: entry.attempts + 1 });
    else for (const part of ["", "/body"]) this.store.delete(requestKey(entry) + part);
  }

  cancel(): void {
    if (this.#entries.length === 0) return;
    this.#entries = [];
    for (const prefix of [DUE, REQUESTS]) this.store.deleteUnder(prefix);
  }
}
