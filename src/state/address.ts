import { InputError } from "../core/errors.ts";

/** The run that a call goes to if it names no run. */
export const DEFAULT_RUN = "default";
/** The run whose rules apply to every run. */
export const ALL_RUN = "all";

export const isReserved = (run: string): boolean => run === DEFAULT_RUN || run === ALL_RUN;

/** Identifies an operation object. `operation` is null for the object that journals a service's unmatched calls. */
export interface Address {
  run: string;
  service: string;
  operation: string | null;
}

/** An operation object that has registered with its run. `index` counts members in the order of registration. */
export type Member = Address & { index: number };

/** Selects some of a run's operations. A field that is left out matches any service, or any operation. */
export interface OperationScope {
  service?: string;
  operation?: string;
}

export const isInScope = (address: Address, { service, operation }: OperationScope): boolean =>
  (service ?? address.service) === address.service && (operation ?? address.operation) === address.operation;

export const operationName = ({ run, service, operation }: Address): string =>
  JSON.stringify([run, service, operation]);

export const notOpen = (run: string): InputError =>
  new InputError(`The run "${run}" is not open. Open it with POST /api/runs.`, { status: 404 });
