import type { Webhook } from "../../calls/webhook.ts";
import { NO_BYTES } from "../../core/bytes.ts";
import { type Store, sortable } from "../store.ts";

/** A webhook that has yet to be sent, or sent again. `stamp` is its call's, and `index` its place among that call's. */
export interface Slot {
  dueAt: number;
  stamp: number;
  index: number;
  attempts: number;
}

/** `key` holds the time at which it is due after a restart, which may be later than `dueAt`. */
type StoredSlot = Slot & { key: string };

const [DUE, REQUESTS] = ["due/", "outbox/"];

const dueKey = ({ dueAt, stamp, index, attempts }: Slot) =>
  DUE + [dueAt, stamp, index, attempts].map(sortable).join("/");
const requestKey = ({ stamp, index }: Slot) => `${REQUESTS}${stamp}/${index}`;

/** An operation's waiting webhooks. */
export class Outbox {
  /** The first that is due comes first. */
  #slots: StoredSlot[];

  constructor(readonly store: Store) {
    this.#slots = store.keys(DUE).map((key) => {
      const [dueAt = 0, stamp = 0, index = 0, attempts = 0] = key.split("/").slice(1).map(Number);
      return { dueAt, stamp, index, attempts, key };
    });
  }

  get slots(): readonly Slot[] {
    return this.#slots;
  }

  #insert(slot: Slot, storedKey?: string): void {
    const key = storedKey ?? dueKey(slot);
    if (!storedKey) this.store.put(key, NO_BYTES);
    this.#slots.splice(this.#slots.findLastIndex(({ dueAt }) => dueAt <= slot.dueAt) + 1, 0, { ...slot, key });
  }

  /** Returns the slot's key, which is still stored. */
  #remove(slot: Slot): string {
    return (this.#slots.splice(this.#slots.indexOf(slot as StoredSlot), 1)[0] as StoredSlot).key;
  }

  add(slot: Slot, { body, ...request }: Webhook): void {
    this.store.putJson(requestKey(slot), request);
    this.store.put(`${requestKey(slot)}/body`, body);
    this.#insert(slot);
  }

  read(slot: Slot): Webhook {
    const body = this.store.get(`${requestKey(slot)}/body`) ?? NO_BYTES;
    return { ...(this.store.json(requestKey(slot)) as Webhook), body };
  }

  /** A call's reply has left, so the delays of its webhooks count from now. Calling this again changes nothing. */
  release(stamp: number): void {
    for (const slot of this.#slots.filter((each) => each.stamp === stamp && each.attempts === 0)) {
      const { delayMs = 0 } = this.store.json(requestKey(slot)) as Webhook;
      const dueAt = Math.ceil(Date.now() + delayMs);
      if (dueAt >= slot.dueAt) continue;
      const key = this.#remove(slot);
      // One that goes at once is not worth storing again.
      if (delayMs > 0) this.store.delete(key);
      this.#insert({ ...slot, dueAt }, delayMs > 0 ? undefined : key);
    }
  }

  /** Ends an attempt. With `retryAt`, another follows. */
  finish(slot: Slot, retryAt: number | undefined): void {
    this.store.delete(this.#remove(slot));
    if (retryAt !== undefined) this.#insert({ ...slot, dueAt: retryAt, attempts: slot.attempts + 1 });
    else for (const part of ["", "/body"]) this.store.delete(requestKey(slot) + part);
  }

  cancel(): void {
    if (this.#slots.length === 0) return;
    this.#slots = [];
    for (const prefix of [DUE, REQUESTS]) this.store.deleteUnder(prefix);
  }
}
