import { NO_BYTES } from "../../core/bytes.ts";
import { LIMITS } from "../../core/limits.ts";
import type { Queued } from "../../rules/choose.ts";
import { joinRecord, type Store, sortable, splitRecord } from "../store.ts";
import type { Refused } from "../stubs.ts";

const PREFIX = "queue/";

/**
 * Replies by call number. Serving one writes nothing, as the count of calls says which are spent. Spent ones stay
 * while there is room, since the classic API can restart the count.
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
    if (!record) return undefined;
    const [queued, body] = splitRecord<Queued>(record);
    return "reply" in queued ? { ...queued, reply: { ...queued.reply, body } } : queued;
  }

  put(number: number, queued: Queued, count: number): Refused | undefined {
    if (!this.#has.has(number)) {
      if (this.#numbers.length >= LIMITS.queuedReplies) {
        const [oldest = 0] = this.#numbers;
        if (oldest > count)
          return {
            status: 400,
            refused: `The queue is at its limit of ${LIMITS.queuedReplies} replies. Reset the operation.`,
          };
        this.delete(oldest);
      }
      this.#numbers.splice(this.#numbers.findLastIndex((other) => other < number) + 1, 0, number);
      this.#has.add(number);
    }
    const head = "reply" in queued ? { ...queued, reply: { ...queued.reply, body: undefined } } : queued;
    this.store.put(PREFIX + sortable(number), joinRecord(head, "reply" in queued ? queued.reply.body : NO_BYTES));
    return undefined;
  }

  delete(number: number): boolean {
    this.store.delete(PREFIX + sortable(number));
    this.#numbers = this.#numbers.filter((other) => other !== number);
    return this.#has.delete(number);
  }

  clear(): void {
    this.store.deleteUnder(PREFIX);
    this.#numbers = [];
    this.#has = new Set();
  }
}
