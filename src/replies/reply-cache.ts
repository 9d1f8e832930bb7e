import type { HttpReply } from "../calls/reply.ts";
import { sizeOf } from "../core/size.ts";
import type { Caller } from "../protocols/draft.ts";
import { newOwner, remembered } from "./memory.ts";

/** About how much memory a reply or a builder takes besides its text and bytes. */
export const OVERHEAD_BYTES = 1024;

/** Caches replies that are the same for every call with the same key. An undefined key turns caching off. */
export class ReplyCache {
  readonly #owner = newOwner();
  /**
   * Set once a reply has used the mock's address. Most replies are the same in every run, but these are cached
   * separately for each address.
   */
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
    // The first reply that uses the address is cached under a key without the address. That is harmless, because every
    // later key includes the address.
    return remembered(
      whole,
      () => build({ ...caller, endpoint: endpoint && watched }),
      (reply) => OVERHEAD_BYTES + sizeOf([whole, reply]),
    );
  }
}
