import type { HttpReply } from "../calls/reply.ts";
import { sizeOf } from "../core/size.ts";
import type { Caller } from "../protocols/draft.ts";
import { newOwner, remembered } from "./memory.ts";

/** About what a reply or a builder takes besides its text and bytes. */
export const OVERHEAD_BYTES = 1024;

/** Replies that are the same for every call with one key, each built once while memory allows. */
export class ReplyCache {
  readonly #owner = newOwner();
  /** Most replies are the same in every run. One that names the mock's address is kept for each address. */
  #namesEndpoint = false;

  get(key: string | undefined, caller: Caller, build: (caller: Caller) => HttpReply): HttpReply {
    const { endpoint } = caller;
    if (key === undefined) return build(caller);
    const wasKnown = this.#namesEndpoint;
    const watched = () => {
      this.#namesEndpoint = true;
      return endpoint?.() ?? "";
    };
    const whole = `${this.#owner}${wasKnown ? `@${endpoint?.()}` : ""} ${key}`;
    // One that turns out to name it is kept under a key that is never asked for again.
    return remembered(
      whole,
      () => build({ ...caller, endpoint: endpoint && watched }),
      (reply) => OVERHEAD_BYTES + sizeOf([whole, reply]),
    );
  }
}
