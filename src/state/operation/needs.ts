// How a request gets what it needs from the run, although an operation object never calls its run.
//
// The Worker sends a request straight to the operation object, which nearly always serves it. If the object lacks
// something, it changes nothing and answers with what it needs. The Worker supplies a version of a service itself. For
// anything else it hands the request to the run's object, which adds what is needed to the context and relays it.
import type { JsonObject } from "../../core/json.ts";
import type { Address } from "../address.ts";

/** An object's place in its run. It stores nothing until it has one, since only then will the run delete it. */
export interface Registration {
  index: number;
  /** Whether a live feed is open. */
  isWatched: boolean;
  /** Readers of the run may hold cursors up to this stamp. */
  sealed: number;
}

/** The right to change the run's variables, which one object has at a time. */
export interface VariablesLock {
  /** Names the changes that the object makes, in case its answer is lost. */
  id: string;
  /** See `changeVariables`. */
  declared: string[];
}

/** The run's variables, for the copy that has this ticket. */
export interface GivenVariables {
  ticket: string;
  version: number;
  variables: JsonObject;
  lock?: VariablesLock;
}

/** The first argument of every method that may answer with a need. */
export interface Context {
  address: Address;
  /** Names a change, so that a second attempt does not make it twice. */
  key: string;
  place?: Registration;
  given?: GivenVariables;
}

/** `time` asks the Worker to pause and try again, as when the object's isolate holds all the calls that it can. */
export type Need = { needs: "place" | "version" | "time" } | VariablesNeed;

export interface VariablesNeed {
  needs: "variables" | "lock";
  ticket: string;
}

export interface Served<T> {
  served: T;
  /** The newest stamp in the object's journal. */
  head?: number;
  /** Whether the run's feed wants to hear of new calls. */
  isWatched?: boolean;
  /** The variables as the object has changed them. Of the answers under one lock, the highest revision is the last. */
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
  /** Whether it opens a run that is not open. */
  opensRun: boolean;
  /** Whether any caller can make up the operation's name. */
  isInvented?: boolean;
  /** See `changeVariables`. */
  declared: string[];
}
