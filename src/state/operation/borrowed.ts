import type { JsonObject } from "../../core/json.ts";
import type { Store } from "../store.ts";
import { changeVariables } from "../variables.ts";
import type { VariablesLock } from "./needs.ts";

const KEY = "loan";

/** The variables as this object last left them under a loan, if it changed them. */
export function changedUnder(store: Store, loanId: string): JsonObject | undefined {
  const kept = store.json<Pick<VariablesLock, "id" | "variables">>(KEY);
  return kept?.id === loanId ? kept.variables : undefined;
}

/**
 * The run's variables while this object has them. It stores its changes in the same write as the call that made them,
 * so a run that never got its answer can ask for them later. `run/run-variables.ts` has the other half.
 */
export class Borrowed {
  /** Undefined while they are as the run gave them. */
  changed: JsonObject | undefined;
  #isSaved = true;

  constructor(
    readonly store: Store,
    readonly loan: VariablesLock,
  ) {}

  get variables(): JsonObject {
    return this.changed ?? this.loan.variables;
  }

  /** Makes the changes in memory. */
  set(changes: JsonObject): void {
    this.changed = changeVariables(this.variables, changes, this.loan.declared);
    this.#isSaved = false;
  }

  get isSaved(): boolean {
    return this.#isSaved;
  }

  save(): void {
    this.store.putJson(KEY, { id: this.loan.id, variables: this.changed });
    this.#isSaved = true;
  }
}
