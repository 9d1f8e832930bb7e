import { concat, fromUtf8, NO_BYTES, toUtf8 } from "../../core/bytes.ts";
import { InputError } from "../../core/errors.ts";
import { readExactJson, writeExactJson } from "../../core/exact-json.ts";
import { LIMITS } from "../../core/limits.ts";
import type { Queued } from "../../rules/choose.ts";
import { fillPage, type Page, type PageSize } from "../pages.ts";
import { type Store, sortable } from "../store.ts";

const PREFIX = "queue/";

/** Encodes a reply for storage: JSON, then a line feed, then the body's bytes. The JSON never has a line feed. */
function writeQueued(queued: Queued): Uint8Array {
  const head = "reply" in queued ? { ...queued, reply: { ...queued.reply, body: undefined } } : queued;
  return concat([toUtf8(`${writeExactJson(head)}\n`), "reply" in queued ? queued.reply.body : NO_BYTES]);
}

export function readQueued(record: Uint8Array): Queued {
  const end = record.indexOf(0x0a);
  const queued: Queued = readExactJson(fromUtf8(record.subarray(0, end)));
  return "reply" in queued ? { ...queued, reply: { ...queued.reply, body: record.slice(end + 1) } } : queued;
}

/** A queued reply on its way to a listing. Its `stamp` is the number of the call that it is for. */
export interface QueuedRecord {
  stamp: number;
  record: Uint8Array;
}

/**
 * An operation's queued replies, by the number of the call that each is for. Serving a reply writes nothing, because
 * the count of calls shows which replies are used. Used replies stay while there is room, since the classic API can
 * restart the count.
 */
export class Queue {
  /** Ascending. */
  #numbers: number[];
  #has: Set<number>;

  constructor(readonly store: Store) {
    this.#numbers = store.keys(PREFIX).map((key) => Number(key.slice(PREFIX.length)));
    this.#has = new Set(this.#numbers);
  }

  /** The numbers of the replies still to come after `count` calls. */
  waiting(count: number): number[] {
    return this.#numbers.filter((number) => number > count);
  }

  nextFree(count: number): number {
    return Math.max(count, this.#numbers.at(-1) ?? 0) + 1;
  }

  get(number: number): Queued | undefined {
    const record = this.#has.has(number) ? this.store.get(PREFIX + sortable(number)) : undefined;
    return record && readQueued(record);
  }

  /** The replies for the calls after a number. */
  page(after: number, size: PageSize): Page<QueuedRecord> {
    const numbers = this.waiting(after).map((stamp) => ({ stamp, key: PREFIX + sortable(stamp) }));
    return fillPage(numbers, size, ({ stamp, key }) => ({
      bytes: this.store.bytesOf(key),
      load: () => ({ stamp, record: this.store.get(key) as Uint8Array }),
    }));
  }

  put(number: number, queued: Queued, count: number): void {
    if (!this.#has.has(number)) {
      if (this.#numbers.length >= LIMITS.queuedReplies) {
        const [oldest = 0] = this.#numbers;
        if (oldest > count)
          throw new InputError(`The queue is at its limit of ${LIMITS.queuedReplies} replies. Reset the operation.`);
        this.delete(oldest);
      }
      this.#numbers.splice(this.#numbers.findLastIndex((other) => other < number) + 1, 0, number);
      this.#has.add(number);
    }
    this.store.put(PREFIX + sortable(number), writeQueued(queued));
  }

  delete(number: number): boolean {
    this.store.delete(PREFIX + sortable(number));
    this.#numbers = this.#numbers.filter((other) => other !== number);
    return this.#has.delete(number);
  }

  /** Removes a reply that is still to come after `count` calls; those after it move up. */
  remove(number: number, count: number): boolean {
    if (number <= count || !this.delete(number)) return false;
    for (const later of this.waiting(number)) {
      const queued = this.get(later) as Queued;
      this.delete(later);
      this.put(later - 1, queued, count);
    }
    return true;
  }

  clear(): void {
    this.store.deleteUnder(PREFIX);
    this.#numbers = [];
    this.#has = new Set();
  }
}
