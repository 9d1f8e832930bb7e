// An operation object's copy of its run's variables. `run/run-variables.ts` has the other half, and explains the whole.

import { LRUCache } from "lru-cache";
import type { JsonObject } from "../../core/json.ts";
import { sizeOf } from "../../core/size.ts";
import { newKey } from "../isolate.ts";
import type { Store } from "../store.ts";
import type { GivenVariables, Need, Served, VariablesLock } from "./needs.ts";

/** The variables as this object last changed them, with the id of the lock. */
const CHANGED = "loan";

/** By ticket. Many objects share an isolate's memory, and one whose copy is pushed out only asks for it again. */
const copies = new LRUCache<string, JsonObject>({
  maxSize: 8 * 1024 * 1024,
  sizeCalculation: (value, key) => sizeOf([key, value]),
});

export class VariablesCopy {
  /** Names this copy. What the run sends for any other ticket is out of date. */
  #ticket = newKey();
  #version = -1;
  #revision = 0;

  constructor(readonly store: Store) {}

  need(needs: "variables" | "lock"): Need {
    return { needs, ticket: this.#ticket };
  }

  /** Returns whether the ticket is still this object's. */
  update({ ticket, version, variables }: GivenVariables): boolean {
    if (ticket !== this.#ticket) return false;
    if (version < this.#version) return true;
    this.#version = version;
    copies.set(ticket, variables);
    return true;
  }

  /** Gives up the copy and any lock. */
  drop(ticket = this.#ticket): void {
    if (ticket !== this.#ticket) return;
    copies.delete(ticket);
    [this.#ticket, this.#version] = [newKey(), -1];
  }

  lockIn(given: GivenVariables | undefined): VariablesLock | undefined {
    return given?.ticket === this.#ticket ? given.lock : undefined;
  }

  /** The variables for a request, or undefined where it must ask the run. */
  read(given: GivenVariables | undefined): JsonObject | undefined {
    const lock = this.lockIn(given);
    if (given && !lock) this.update(given);
    return (lock ? this.changedUnder(lock.id) : copies.get(this.#ticket)) ?? given?.variables;
  }

  /** Call it under a lock, in the same transaction as the call that changed them. */
  save(given: GivenVariables, variables: JsonObject): void {
    this.store.putJson(CHANGED, { id: given.lock?.id, variables });
    this.update({ ...given, variables });
  }

  changedUnder(lockId: string): JsonObject | undefined {
    const changed = this.store.json<{ id: string; variables: JsonObject }>(CHANGED);
    return changed?.id === lockId ? changed.variables : undefined;
  }

  /** What an answer tells the run. */
  changes(given: GivenVariables | undefined): Served<unknown>["changed"] {
    const lock = this.lockIn(given);
    const variables = lock && this.changedUnder(lock.id);
    return variables && { variables, revision: ++this.#revision };
  }

  /** A call's first attempt may have changed variables, so its answer is repeated only once the run knows of them. */
  needToRepeat(given: GivenVariables | undefined): Need | undefined {
    return !this.lockIn(given) && this.store.bytesOf(CHANGED) > 0 ? this.need("lock") : undefined;
  }
}
