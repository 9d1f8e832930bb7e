// A run's variables. A call that uses them is relayed by the run, which lends them to the call's object for as long as
// it takes: so a call reads and sets them in one step, whatever its operation.
//
// The object stores what it changed together with the call, and answers with it. That answer may be lost, or the run may
// restart before it has stored it. So the run records whom it lends to, and after any doubt asks that object first.

import { contentHash, toUtf8 } from "../../core/bytes.ts";
import type { JsonObject } from "../../core/json.ts";
import { sizeOf } from "../../core/size.ts";
import { type Address, operationName } from "../address.ts";
import type { Env } from "../env.ts";
import { newKey, recentResults } from "../isolate.ts";
import { isNeed, type Outcome, type VariablesLock } from "../operation/needs.ts";
import { operationStub } from "../operation/operation-object.ts";
import type { Store } from "../store.ts";
import { Turns } from "../turns.ts";
import { changeVariables } from "../variables.ts";

const VARIABLES = "variables";
const BORROWER = "borrower";

interface Borrower {
  key: string;
  address: Address;
}

/** It changes with the variables, so changes that the run has already stored are never taken for new ones. */
const loanId = ({ key }: Borrower, variables: JsonObject) => `${key} ${contentHash(toUtf8(JSON.stringify(variables)))}`;

export class RunVariables {
  readonly turns = new Turns();
  /** Whether the last borrower may hold changes that the run lacks. */
  #isInDoubt = true;

  constructor(
    readonly store: Store,
    readonly env: Env,
  ) {}

  #keep(variables: JsonObject | undefined): void {
    if (variables && JSON.stringify(variables) !== JSON.stringify(this.store.json(VARIABLES)))
      this.store.putJson(VARIABLES, variables);
  }

  async #current(): Promise<JsonObject> {
    const borrower = this.#isInDoubt ? this.store.json<Borrower>(BORROWER) : undefined;
    if (borrower) {
      const id = loanId(borrower, this.store.json(VARIABLES) ?? {});
      this.#keep(await operationStub(this.env, borrower.address).changedVariables(id));
    }
    this.#isInDoubt = false;
    return this.store.json(VARIABLES) ?? {};
  }

  /** A variable that was removed may be here as null, so that it also hides a service's own value. */
  read(): Promise<JsonObject> {
    return this.turns.take(() => this.#current());
  }

  set(key: string, changes: JsonObject, declared: string[]): Promise<void> {
    return this.turns.take(async () => {
      if (recentResults.get(key)) return;
      this.#keep(changeVariables(await this.#current(), changes, declared));
      recentResults.set(key, { result: undefined }, sizeOf([key]));
      this.store.delete(BORROWER);
    });
  }

  /** Gives what `relay` does, which hands the loan to the object at `address`. */
  lend(address: Address, declared: string[], relay: (lock: VariablesLock) => Promise<Outcome<unknown>>) {
    return this.turns.take(async () => {
      const variables = await this.#current();
      let borrower = this.store.json<Borrower>(BORROWER);
      if (!borrower || operationName(borrower.address) !== operationName(address)) {
        borrower = { key: newKey(), address };
        this.store.putJson(BORROWER, borrower);
      }
      this.#isInDoubt = true;
      const answer = await relay({ id: loanId(borrower, variables), variables, declared });
      if (!isNeed(answer)) this.#keep(answer.variables);
      this.#isInDoubt = false;
      return answer;
    });
  }
}
