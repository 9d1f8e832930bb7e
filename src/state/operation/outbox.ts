import type { Webhook } from "../../calls/webhook.ts";
import { NO_BYTES } from "../../core/bytes.ts";
import { type Store, sortable } from "../store.ts";

/** A webhook that has yet to be sent, or sent again: which of which call's it is. */
export interface Slot {
  dueAt: number;
  stamp: number;
  index: number;
  attempts: number;
}

const [DUE, REQUESTS] = ["due/", "outbox/"];

const dueKey = ({ dueAt, stamp, index, attempts }: Slot) =>
  DUE + [dueAt, stamp, index, attempts].map(sortable).join("/");
const requestKey = ({ stamp, index }: Slot) => `${REQUESTS}${stamp}/${index}`;

/** An operation's waiting webhooks. The object's alarm is always set for the first of them. */
export class Outbox {
  /** The first that is due comes first. */
  #slots: Slot[];

  constructor(readonly store: Store) {
    this.#slots = store.keys(DUE).map((key) => {
      const [dueAt = 0, stamp = 0, index = 0, attempts = 0] = key.split("/").slice(1).map(Number);
      return { dueAt, stamp, index, attempts };
    });
  }

  get slots(): readonly Slot[] {
    return this.#slots;
  }

  #insert(slot: Slot): void {
    this.store.put(dueKey(slot), NO_BYTES);
    this.#slots.splice(this.#slots.findLastIndex(({ dueAt }) => dueAt <= slot.dueAt) + 1, 0, slot);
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

  /** Ends an attempt. With `retryAt`, another follows. */
  finish(slot: Slot, retryAt: number | undefined): void {
    this.store.delete(dueKey(slot));
    this.#slots = this.#slots.filter((other) => other !== slot);
    if (retryAt !== undefined) this.#insert({ ...slot, dueAt: retryAt, attempts: slot.attempts + 1 });
    else for (const part of ["", "/body"]) this.store.delete(requestKey(slot) + part);
  }

  /** Call it after any change. */
  setAlarm(): void {
    const [first] = this.#slots;
    if (first) void this.store.storage.setAlarm(Math.max(first.dueAt, Date.now()));
  }

  /** Returns whether any were waiting. */
  cancel(): boolean {
    if (this.#slots.length === 0) return false;
    this.#slots = [];
    for (const prefix of [DUE, REQUESTS]) this.store.deleteUnder(prefix);
    void this.store.storage.deleteAlarm();
    return true;
  }
}
