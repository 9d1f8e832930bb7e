// The run's side of a wait, for one batch of members. The run sends a `wait` request to each member in the wait's
// scope, including members that join during the wait. A member answers only once it has seen enough, so unrelated calls
// cost the wait nothing.
import { isInScope, type Member, type OperationScope } from "../address.ts";
import type { Env } from "../env.ts";
import { newKey } from "../isolate.ts";
import type { Awaited } from "../operation/await-calls.ts";
import { operationStub } from "../operation/operation-object.ts";
import { Waiters } from "../waiters.ts";
import { BATCH_MEMBERS } from "./ask-members.ts";

export interface BatchWait {
  id: string;
  timeoutMs: number;
  /** Identifies the run, whose id may be reused after deletion. If undefined, the run need not be open yet. */
  createdAt: number | undefined;
  /** The index of the batch's first member. */
  first: number;
  /** How many members the Worker knows of. */
  known: number;
  scope: OperationScope;
  awaited: Awaited;
  /** How many calls or webhooks each known member waits for. A member that joins later waits for just one. */
  share: number;
}

export const isAwaited = (member: Member, scope: OperationScope): boolean =>
  member.operation !== null && isInScope(member, scope);

export class MemberWaits extends Waiters {
  constructor(
    readonly env: Env,
    readonly run: () => { createdAt: number | undefined; members: Member[] },
  ) {
    super();
  }

  /** Returns once the Worker should read the journal again. Returns false if the run was deleted. */
  async hold({ id, timeoutMs, createdAt, first, known, scope, awaited, share }: BatchWait): Promise<boolean> {
    const [key, end] = [newKey(), first + BATCH_MEMBERS];
    const holding = new Set<Member>();
    let [next, hasNews, life] = [first, false, createdAt];
    const ask = async (member: Member) => {
      holding.add(member);
      const count = member.index < known ? share : 1;
      // Errors are ignored: if the member cannot be reached, the Worker finds out when it reads the journal.
      await operationStub(this.env, member)
        .wait(key, timeoutMs, member, awaited, count)
        .catch(() => {});
      holding.delete(member);
      hasNews = true;
      this.wake();
    };
    const isOpen = await this.wait(id, timeoutMs, () => {
      const run = this.run();
      life ??= run.createdAt;
      if (run.createdAt !== life) return false;
      for (const member of run.members.slice(next, end)) if (isAwaited(member, scope)) void ask(member);
      next = Math.max(next, Math.min(run.members.length, end));
      // The wait also ends when this batch fills up, so that the Worker starts to wait on the next batch too.
      return hasNews || (known < end && next === end) || undefined;
    });
    // An object is billed for as long as it holds a request.
    for (const member of holding)
      operationStub(this.env, member)
        .endWait(key)
        .catch(() => {});
    return isOpen ?? true;
  }
}
