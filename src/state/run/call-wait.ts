// The Worker's side of a wait for calls or webhooks. `member-waits.ts` has the run's side.
import { waitUntil } from "cloudflare:workers";
import type { OperationScope } from "../address.ts";
import type { Env } from "../env.ts";
import { newKey } from "../isolate.ts";
import type { Awaited } from "../operation/await-calls.ts";
import { within } from "../retry.ts";
import { BATCH_MEMBERS } from "./ask-members.ts";
import { isAwaited } from "./member-waits.ts";
import { runStub } from "./run-object.ts";

/**
 * The Worker's own timer ends a wait. An object's timer runs this much longer, and matters only if the Worker is gone.
 */
const GRACE_MS = 1000;

export class CallWait {
  readonly #id = newKey();
  /** The requests that the run may still hold, by their ids. */
  readonly #holding = new Map<string, unknown>();
  #createdAt?: number;

  constructor(
    readonly env: Env,
    readonly run: string,
    readonly deadline: number,
  ) {}

  /**
   * Returns once `count` more of the awaited calls or webhooks may have come, or the time is up. Returns false if the
   * run was deleted.
   */
  async until(scope: OperationScope, awaited: Awaited, count: number): Promise<boolean> {
    const object = runStub(this.env, this.run);
    const { members, run } = await object.members();
    this.#createdAt ??= run?.createdAt;
    const concerned = members.filter((member) => isAwaited(member, scope));
    // If `count` come in all, at least one operation must get `count` divided by the number of operations.
    const share = Math.ceil(count / Math.max(concerned.length, 1));
    const timeoutMs = Math.max(this.deadline - Date.now(), 0);
    const wait = {
      timeoutMs: timeoutMs + GRACE_MS,
      createdAt: this.#createdAt,
      known: members.length,
      scope,
      awaited,
      share,
    };
    // The first index of each batch to wait on. That includes the batch which the next new member will join.
    const firsts = [...concerned.map(({ index }) => index), members.length].map(
      (index) => index - (index % BATCH_MEMBERS),
    );
    const asked = [...new Set(firsts)].map(async (first) => {
      const id = `${this.#id} ${first}`;
      this.#holding.set(id, wait);
      const isOpen = await object.wait({ ...wait, id, first });
      if (this.#holding.get(id) === wait) this.#holding.delete(id);
      return isOpen;
    });
    return (await within(Promise.race(asked), timeoutMs)) ?? true;
  }

  /** Frees the objects, which are billed for as long as they hold a request. */
  end(): void {
    for (const id of this.#holding.keys())
      waitUntil(
        runStub(this.env, this.run)
          .endWait(id)
          .catch(() => {}),
      );
  }
}
