// How a request reaches an operation object, which never asks its run for anything.
//
// The Worker sends an *errand* straight to the object, with a *pass*. Nearly always the object serves it. Where it lacks
// something, it does nothing and answers with a *detour* that names what. The Worker then supplies the service itself,
// or hands the errand to the run's object, which adds a seat or the run's variables to the pass and relays it.
//
// A pass is a last argument of methods that the first release had without one. So either side may be the older during
// a deploy: an old object ignores the pass, and `released-callers.ts` serves a request that has none.
import type { JsonObject } from "../../core/json.ts";
import type { Address } from "../address.ts";
import type { Env } from "../env.ts";
import type { Refused } from "../refused.ts";
import type { Trouble } from "../retry.ts";
import type { Stub } from "../rpc.ts";

/** An object's place in its run. It stores nothing until it has one, since only then will the run delete it. */
export interface Seat {
  /** Whether a live feed is open. */
  isWatched: boolean;
  /** A run of the first release gives neither of these. */
  index?: number;
  /** Readers of the run may hold cursors up to this stamp. */
  sealed?: number;
}

/** The run's variables, which are this object's alone until it answers. */
export interface Loan {
  /** Names what the object makes of them, in case its answer is lost. */
  id: string;
  variables: JsonObject;
  /** See `changeVariables`. */
  declared?: string[];
}

export interface Pass {
  /** Names a change, so that a second attempt does not make it twice. */
  key?: string;
  /** The newest stamp of a call that the Worker's isolate has answered. */
  seen?: number;
  seat?: Seat;
  loan?: Loan;
}

/** `time` says that the object's isolate holds all the calls that it can. */
export interface Detour {
  needs: "seat" | "variables" | "version" | "time";
}

export interface Served<T> {
  served: T;
  /** The newest stamp in the object's journal. */
  head?: number;
  /** Whether the run's feed wants to hear of new calls. */
  isWatched?: boolean;
  /** The run's variables, where the object has changed them under this loan. */
  variables?: JsonObject;
}

export type Outcome<T> = Served<T> | Detour;

const has = (value: unknown, key: string) => typeof value === "object" && value !== null && key in value;

export const isDetour = (value: unknown): value is Detour => has(value, "needs");
/** An object of the first release gives a bare result instead. */
export const isOutcome = <T>(value: T | Outcome<T>): value is Outcome<T> => has(value, "served") || isDetour(value);

export interface Errand {
  method: "call" | "settle" | "enqueue" | "reset" | "addRules";
  /** Every argument before the pass. */
  values: unknown[];
  pass: Pass;
  /** Given where the run is to lend its variables. */
  borrows?: Pick<Loan, "declared">;
  /** Whether any caller can make up the operation's name. */
  isInvented?: boolean;
}

/** What the operation object answered, or why it did not. */
export type Relayed = { relayed: unknown } | { trouble: Trouble };

/** The run has all the made-up operations that it takes. */
export type Full = Refused & { isFull: true };
export const isFull = (value: unknown): value is Full => has(value, "isFull");

/** As much of the run's object as this folder uses. */
export interface RunGate {
  join(address: Address, opensRun: boolean, errand?: Errand): Promise<Seat | Relayed | Refused>;
  variables(): Promise<JsonObject>;
  setVariables(id: string, changes: JsonObject, opensRun: boolean): Promise<Refused | undefined>;
  notify(address: Address, settledStamp?: number, isFromWorker?: boolean): Promise<boolean>;
}

export const runGate = (env: Env, run: string) => env.RUNS.getByName(run) as unknown as Stub<RunGate>;
