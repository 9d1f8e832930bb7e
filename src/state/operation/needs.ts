// How an operation object gets what it needs from its run, although it never sends a request to the run.
//
// The Worker sends a request straight to the operation object, which nearly always serves it. If the object lacks
// something, it changes nothing and answers with a `Need`. If it needs a version of a service, the Worker supplies that
// itself. For a registration, variables or the lock, the Worker hands the request to the run's object. The run adds
// what is needed to the context, and relays the request to the operation object.
import type { JsonObject } from "../../core/json.ts";
import type { Address } from "../address.ts";

/**
 * An operation object's registration with its run. The object stores nothing until it is registered, because the run
 * deletes only the objects that it knows of.
 */
export interface Registration {
  /** The object's position among the run's members. */
  index: number;
  /** Whether a live feed is open. */
  isWatched: boolean;
  /** Readers of the run may hold cursors up to this stamp, so the object must stamp its calls higher. */
  sealed: number;
}

/** The right to change the run's variables. Only one object has it at a time. */
export interface VariablesLock {
  /** The object stores its changes under this id, so that the run can ask for them if the answer is lost. */
  id: string;
  /** See `changeVariables`. */
  declared: string[];
}

/** The run's variables, as the run sends them to an operation object. `ticket` identifies that object's copy. */
export interface GivenVariables {
  ticket: string;
  version: number;
  variables: JsonObject;
  lock?: VariablesLock;
}

/** The first argument of every method that may answer with a need. */
export interface Context {
  address: Address;
  /** The idempotency key of a change, so that a retry does not make the change twice. */
  key: string;
  registration?: Registration;
  given?: GivenVariables;
}

/**
 * What an object lacks. `version` is a version of the service. `time` asks the Worker to pause and try again, for
 * example because the object's isolate has no memory left for more calls.
 */
export type Need = { needs: "registration" | "version" | "time" } | VariablesNeed;

export interface VariablesNeed {
  needs: "variables" | "lock";
  ticket: string;
}

export interface Served<T> {
  served: T;
  /** The newest stamp in the object's journal. */
  head?: number;
  /** Whether the Worker must tell the run's feed about new calls. */
  isWatched?: boolean;
  /** The variables as the object has changed them. If several answers share a lock, the highest revision is newest. */
  changed?: { variables: JsonObject; revision: number };
}

export type Outcome<T> = Served<T> | Need;

export const isNeed = (value: object): value is Need => "needs" in value;

/** A request that the Worker hands to the run's object. */
export interface RelayRequest {
  method: "call" | "settle" | "enqueue" | "reset" | "addRules";
  context: Context;
  /** The arguments after the context. */
  values: unknown[];
  need: Need;
  /** Whether the request opens its run, if the run is not open. */
  opensRun: boolean;
  /** Set if the service does not list the operation, and accepts whatever name a caller makes up. */
  isInvented?: boolean;
  /** See `changeVariables`. */
  declared: string[];
}
