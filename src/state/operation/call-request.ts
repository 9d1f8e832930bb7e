import type { Call } from "../../calls/call.ts";
import type { Json } from "../../core/json.ts";
import type { Answer, Relayed } from "../../rules/answer.ts";
import type { Address } from "../address.ts";
import type { SharedNotice } from "../catalog/catalog-object.ts";

/** A call as the Worker hands it to its operation object. */
export interface CallRequest {
  address: Address;
  /** The hash of the service version that routed the call. */
  hash: string;
  /** The idempotency key. It lets a retry find the first attempt's record, so that the call is not counted twice. */
  key: string;
  /** The object stamps the call higher than this, so it sorts after every call that the Worker's isolate answered. */
  seen: number;
  call: Call;
  /** Whether this call opens its run, if the run is not open. */
  opensRun: boolean;
  /**
   * Set if the Worker has already refused the call, so that the object only journals it. `isStray` says that the call
   * reached no service. `isSigned` says that the object must still sign the reply, for which it needs the service.
   */
  refusal?: { answer: Answer; hint?: string; isStray?: true; isSigned?: boolean };
  /** Set if the run `all` has rules for this operation. */
  shared?: SharedNotice;
}

export interface Answered {
  answer: Answer;
  /** The call's stamp, if the call has webhooks. The Worker passes it to `releaseWebhooks` once the reply has left. */
  releases?: number;
  /** The call's stamp, if its reply has keys to claim. */
  stamp?: number;
}

/** A call's answer. For a forwarded call, it is instead what the Worker needs to fetch the reply and `settle` it. */
export type CallResult = Answered | { stamp: number; data?: Json; relayed?: Relayed };

/** What an upstream or callout answered to the call with this stamp, and the call's data as its rules left it. */
export interface Settlement {
  stamp: number;
  upstream: Answer;
  data?: Json;
  /** Set when the reply's claim failed. `upstream` then holds the error that replaces the reply. */
  withdraws?: true;
}

/**
 * The results of a group of calls, in order. The list is shorter than the group if the object did not get to the last
 * calls. A result is null if the call was recorded but the result did not fit into the RPC's answer. In both cases the
 * Worker sends the call again.
 */
export type CallResults = (CallResult | null)[];
