// A run's variables. The run stores them, and each operation object that uses them has a copy in memory.
//
// A call that only reads variables is served from the copy. The run keeps a list of the copies. It sends each change to
// every copy before it answers the request that made the change.
//
// A call that sets variables is relayed through the run with a lock, which one object has at a time. Calls that wait
// for the same object share one lock. The object stores the changed variables together with the call, and returns them
// in its answer.
//
// An answer may be lost, or the run may restart. The run is then *in doubt*: its stored variables may be out of date.
// Before it uses them again, it asks the last holder of the lock for its changes, and tells every object to drop its
// copy.
import { contentHash, toUtf8 } from "../../core/bytes.ts";
import type { JsonObject } from "../../core/json.ts";
import { type Address, operationName } from "../address.ts";
import type { Env } from "../env.ts";
import { newKey, recentResults } from "../isolate.ts";
import { type GivenVariables, isNeed, type Outcome, type VariablesNeed } from "../operation/needs.ts";
import { operationStub } from "../operation/operation-object.ts";
import type { Store } from "../store.ts";
import { Turns } from "../turns.ts";
import { changeVariables } from "../variables.ts";

/** Storage keys, which must keep their spelling. "borrower" holds the last holder of the lock. */
const [VARIABLES, HOLDER, COPIES] = ["variables", "borrower", "copies"];
/** A change costs a request for each copy, so past this many the oldest is dropped. */
const MOST_COPIES = 32;

interface Holder {
  key: string;
  address: Address;
}

type Copy = { ticket: string; address: Address };
type Send = (given: GivenVariables) => Promise<Outcome<unknown>>;
type Writer = { send: Send; declared: string[] };

/** The id includes a hash of the variables, so the run never mistakes changes that it has stored for new ones. */
const lockId = ({ key }: Holder, variables: JsonObject) => `${key} ${contentHash(toUtf8(JSON.stringify(variables)))}`;

export class RunVariables {
  readonly turns = new Turns();
  #isInDoubt = true;
  /** Orders what is sent to the copies. It may start again after a restart, because all copies are then dropped. */
  #version = 0;
  /** Resolves once the newest change has been sent to the copies. */
  #sending: Promise<unknown> = Promise.resolve();
  /** The calls that wait for the lock, by the ticket of their object. */
  readonly #waiting = new Map<string, { writers: Writer[]; ended: Promise<Promise<Outcome<unknown>>[]> }>();
  /** The tickets of copies that are being dropped. */
  readonly #leaving = new Set<string>();

  constructor(
    readonly store: Store,
    readonly env: Env,
  ) {}

  get #stored(): JsonObject {
    return this.store.json(VARIABLES) ?? {};
  }

  get #copies(): Copy[] {
    return this.store.json(COPIES) ?? [];
  }

  #unlist(...tickets: string[]): void {
    const copies = this.#copies;
    const left = copies.filter(({ ticket }) => !tickets.includes(ticket));
    if (left.length < copies.length) this.store.putJson(COPIES, left);
  }

  async #drop(copies: Copy[]): Promise<void> {
    await Promise.all(copies.map(({ ticket, address }) => operationStub(this.env, address).dropVariables(ticket)));
    this.#unlist(...copies.map(({ ticket }) => ticket));
  }

  #list(copy: Copy): void {
    const copies = this.#copies;
    if (copies.some(({ ticket }) => ticket === copy.ticket)) return;
    this.store.putJson(COPIES, [...copies, copy]);
    const oldest = copies.filter(({ ticket }) => !this.#leaving.has(ticket)).at(-MOST_COPIES);
    if (!oldest) return;
    this.#leaving.add(oldest.ticket);
    const left = () => this.#leaving.delete(oldest.ticket);
    this.#drop([oldest]).then(left, left);
  }

  /** Stores the variables, and starts to send them to every copy but the one that already has them. */
  #keep(variables: JsonObject | undefined, exceptTicket?: string): void {
    const version = ++this.#version;
    if (!variables || JSON.stringify(variables) === JSON.stringify(this.#stored)) return;
    this.store.putJson(VARIABLES, variables);
    const send = async ({ ticket, address }: Copy) => {
      if (!(await operationStub(this.env, address).updateVariables({ ticket, version, variables })))
        this.#unlist(ticket);
    };
    this.#sending = Promise.all(this.#copies.filter(({ ticket }) => ticket !== exceptTicket).map(send)).catch(() => {
      this.#isInDoubt = true;
    });
  }

  /** Returns the variables, after resolving any doubt. Call this in a turn. */
  async #current(): Promise<JsonObject> {
    if (!this.#isInDoubt) return this.#stored;
    const holder = this.store.json<Holder>(HOLDER);
    const [changed] = await Promise.all([
      holder && operationStub(this.env, holder.address).changedVariables(lockId(holder, this.#stored)),
      this.#drop(this.#copies),
    ]);
    this.#keep(changed);
    this.#isInDoubt = false;
    return this.#stored;
  }

  /** A variable that was removed may be here as null, so that it also hides a service's own value. */
  read(): Promise<JsonObject> {
    return this.turns.take(() => this.#current());
  }

  /** Returns once every copy has all the changes made so far, or has been dropped. */
  async #sent(): Promise<void> {
    await this.#sending;
    if (this.#isInDoubt) await this.read();
  }

  async set(key: string, changes: JsonObject, declared: string[]): Promise<void> {
    await this.turns.take(async () => {
      if (recentResults.get(key)) return;
      this.#keep(changeVariables(await this.#current(), changes, declared));
      recentResults.set(key, { result: undefined });
      this.store.delete(HOLDER);
    });
    await this.#sent();
  }

  /**
   * Gives one object the lock, and sends it the writers' requests. Returns their outcomes once all have settled. Call
   * this in a turn.
   */
  async #lock(copy: Copy, writers: Writer[]): Promise<Promise<Outcome<unknown>>[]> {
    const variables = await this.#current();
    const { ticket, address } = copy;
    let holder = this.store.json<Holder>(HOLDER);
    if (!holder || operationName(holder.address) !== operationName(address)) {
      holder = { key: newKey(), address };
      this.store.putJson(HOLDER, holder);
    }
    this.#list(copy);
    const [id, version] = [lockId(holder, variables), this.#version + 1];
    const outcomes = writers.map(({ send, declared }) => send({ ticket, version, variables, lock: { id, declared } }));
    const ended = await Promise.allSettled(outcomes);
    const [last] = ended
      .flatMap((each) => (each.status === "rejected" || isNeed(each.value) ? [] : (each.value.changed ?? [])))
      .sort((a, b) => b.revision - a.revision);
    if (ended.some(({ status }) => status === "rejected")) this.#isInDoubt = true;
    else this.#keep(last?.variables, ticket);
    return outcomes;
  }

  /** Sends a request to the object at `address` with the variables, and with the lock if it needs that. */
  async supply({ needs, ticket }: VariablesNeed, address: Address, writer: Writer): Promise<Outcome<unknown>> {
    if (needs === "variables") {
      while (this.#isInDoubt) await this.read();
      this.#list({ ticket, address });
      return writer.send({ ticket, version: this.#version, variables: this.#stored });
    }
    let group = this.#waiting.get(ticket);
    if (!group) {
      const writers: Writer[] = [];
      const ended = this.turns.take(() => {
        this.#waiting.delete(ticket);
        return this.#lock({ ticket, address }, writers);
      });
      group = { writers, ended };
      this.#waiting.set(ticket, group);
    }
    const index = group.writers.push(writer) - 1;
    const outcome = await ((await group.ended)[index] as Promise<Outcome<unknown>>);
    await this.#sent();
    return isNeed(outcome) ? outcome : { ...outcome, changed: undefined };
  }
}
