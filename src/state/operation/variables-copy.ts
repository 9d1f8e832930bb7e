// An operation object's copy of its run's variables. `run/run-variables.ts` has the run's side, and explains the
// protocol.

import { LRUCache } from "lru-cache";
import type { JsonObject } from "../../core/json.ts";
import { sizeOf } from "../../core/size.ts";
import { newKey } from "../isolate.ts";
import type { Store } from "../store.ts";
import type { GivenVariables, Need, Served, VariablesLock } from "./needs.ts";

/**
 * The storage key of the variables as this object last changed them, with the id of the lock. Existing state uses the
 * key "loan", so it must keep that spelling.
 */
const CHANGED = "loan";

/** The copies of all objects in this isolate, by ticket. An object whose copy is evicted asks the run again. */
const copies = new LRUCache<string, JsonObject>({
  maxSize: 8 * 1024 * 1024,
  sizeCalculation: (value, key) => sizeOf([key, value]),
});

export class VariablesCopy {
  /** Identifies this copy, and changes when the copy is dropped. Variables sent for another ticket are stale. */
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

  /** The variables for a request, or undefined if the object must get them from the run. */
  read(given: GivenVariables | undefined): JsonObject | undefined {
    const lock = this.lockIn(given);
    if (given && !lock) this.update(given);
    return (lock ? this.changedUnder(lock.id) : copies.get(this.#ticket)) ?? given?.variables;
  }

  /** Call this only with the lock, and in the same transaction as the call that changed the variables. */
  save(given: GivenVariables, variables: JsonObject): void {
    this.store.putJson(CHANGED, { id: given.lock?.id, variables });
    this.update({ ...given, variables });
  }

  changedUnder(lockId: string): JsonObject | undefined {
    const changed = this.store.json<{ id: string; variables: JsonObject }>(CHANGED);
    return changed?.id === lockId ? changed.variables : undefined;
  }

  /** The changes made under the request's lock, which the object's answer reports to the run. */
  changes(given: GivenVariables | undefined): Served<unknown>["changed"] {
    const lock = this.lockIn(given);
    const variables = lock && this.changedUnder(lock.id);
    return variables && { variables, revision: ++this.#revision };
  }

  /**
   * Says whether a retried call needs the lock. The first attempt may have changed variables without the run hearing of
   * it. Asking for the lock makes the run collect those changes before the answer is repeated.
   */
  needToRepeat(given: GivenVariables | undefined): Need | undefined {
    return !this.lockIn(given) && this.store.bytesOf(CHANGED) > 0 ? this.need("lock") : undefined;
  }
}
