import { InputError } from "../core/errors.ts";
import type { CatalogObject } from "./catalog-object.ts";
import type { Env } from "./env.ts";
import type { OperationObject } from "./operation/operation-object.ts";
import type { RunObject } from "./run-object.ts";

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

/** An object's methods, as a stub offers them. Cloudflare's own mapping cannot follow recursive JSON types. */
export type Stub<Target> = {
  [Key in keyof Target]: Target[Key] extends (...values: infer Values) => infer Result
    ? (...values: Values) => Promise<Awaited<Result>>
    : never;
};

const MOST_CACHED_IDS = 10_000;
const ids = new Map<string, DurableObjectId>();

export const operationName = ({ run, service, operation }: Address): string =>
  JSON.stringify([run, service, operation]);

export function operationStub(env: Env, address: Address): Stub<OperationObject> {
  const name = operationName(address);
  let id = ids.get(name);
  if (!id) {
    if (ids.size >= MOST_CACHED_IDS) ids.clear();
    id = env.OPERATIONS.idFromName(name);
    ids.set(name, id);
  }
  return env.OPERATIONS.get(id) as unknown as Stub<OperationObject>;
}

export const runStub = (env: Env, run: string) => env.RUNS.getByName(run) as unknown as Stub<RunObject>;
export const catalogStub = (env: Env) => env.CATALOG.getByName("catalog") as unknown as Stub<CatalogObject>;

const ATTEMPTS = 4;

const isOverloaded = (error: unknown): boolean => Boolean((error as { overloaded?: boolean } | null)?.overloaded);

/** Whether an error is the platform's, and the same request may succeed later. */
export function isTransient(error: unknown): boolean {
  const { retryable, durableObjectReset } = (error ?? {}) as { retryable?: boolean; durableObjectReset?: boolean };
  return Boolean(retryable || durableObjectReset) || isOverloaded(error);
}

/** Retries an idempotent request. Each attempt must make a new stub, as an error breaks the one it came from. */
export async function retrying<T>(request: (attempt: number) => Promise<T>): Promise<T> {
  for (let attempt = 0; ; attempt++) {
    try {
      return await request(attempt);
    } catch (error) {
      if (attempt + 1 === ATTEMPTS || !isTransient(error) || isOverloaded(error)) throw error;
      await scheduler.wait(Math.random() * 20 * 2 ** attempt);
    }
  }
}

/** An error that crosses RPC loses its class, so objects return a user's mistake as a value. */
export interface Refused {
  refused: string;
  status: number;
}

export const isRefused = (result: unknown): result is Refused =>
  typeof result === "object" && result !== null && "refused" in result;

export function accepted<T>(result: T | Refused): T {
  if (isRefused(result)) throw new InputError(result.refused, { status: result.status });
  return result;
}
