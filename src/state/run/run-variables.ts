// A run's variables. A call that uses them is relayed by the run, which lends them to the call's object for as long as
// it takes: so a call reads and sets them in one step, whatever its operation.
//
// The object stores what it changed together with the call, and answers with it. That answer may be lost, or the run may
// restart before it has stored it. So the run records whom it lends to, and after any doubt asks that object first.
import { contentHash, toUtf8 } from "../../core/bytes.ts";
import type { JsonObject } from "../../core/json.ts";
import { type Address, operationName } from "../address.ts";
import type { Env } from "../env.ts";
import { newKey } from "../isolate.ts";
import { isDetour, isOutcome, type Loan } from "../operation/errand.ts";
import { operationStub } from "../operation/operation-object.ts";
import type { Refused } from "../refused.ts";
import { isTransient, retrying } from "../retry.ts";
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
      const asked = retrying(() => operationStub(this.env, borrower.address).changedVariables(id));
      // An object that has gone back to the first release lacks the method, and has told the run of every change.
      this.#keep(await asked.catch((error) => (isTransient(error) ? Promise.reject(error) : undefined)));
    }
    this.#isInDoubt = false;
    return this.store.json(VARIABLES) ?? {};
  }

  /** A variable that was removed may be here as null, so that it also hides a service's own value. */
  read(): Promise<JsonObject> {
    return this.turns.take(() => this.#current());
  }

  set(changes: JsonObject, declared: string[] | undefined): Promise<Refused | undefined> {
    return this.turns.take(async () => {
      const result = changeVariables(await this.#current(), changes, declared);
      if ("refusal" in result) return result.refusal;
      if (!this.store.exists) return undefined;
      this.#keep(result.variables);
      this.store.delete(BORROWER);
      return undefined;
    });
  }

  /** Gives what `relay` does, which hands the loan to the object at `address`. */
  lend(address: Address, declared: string[] | undefined, relay: (loan: Loan) => Promise<unknown>): Promise<unknown> {
    return this.turns.take(async () => {
      const variables = await this.#current();
      let borrower = this.store.json<Borrower>(BORROWER);
      if (!borrower || operationName(borrower.address) !== operationName(address)) {
        borrower = { key: newKey(), address };
        this.store.putJson(BORROWER, borrower);
      }
      this.#isInDoubt = true;
      const answer = await relay({ id: loanId(borrower, variables), variables, declared });
      if (isOutcome(answer) && !isDetour(answer)) this.#keep(answer.variables);
      this.#isInDoubt = false;
      return answer;
    });
  }
}
