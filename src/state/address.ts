import { InputError } from "../core/errors.ts";

/** The run of calls that name none. */
export const DEFAULT_RUN = "default";
/** The run whose rules apply to every run. */
export const ALL_RUN = "all";

export const isReserved = (run: string): boolean => run === DEFAULT_RUN || run === ALL_RUN;

/** Names an operation object. `operation` is null for the one that journals a service's unmatched calls. */
export interface Address {
  run: string;
  service: string;
  operation: string | null;
}

/** An operation object of a run. `index` is its place in the order in which they joined. */
export type Member = Address & { index: number };

/** Some of a run's operations. Without `service` or `operation`, any will do. */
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
