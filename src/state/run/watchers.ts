import type { Address, Member } from "../address.ts";
import type { Env } from "../env.ts";
import { newKey } from "../isolate.ts";
import { operationStub } from "../operation/operation-object.ts";
import { retrying } from "../retry.ts";
import { Turns } from "../turns.ts";
import { Waiters } from "../waiters.ts";
import type { Feed } from "./feed.ts";
import type { Roster } from "./roster.ts";

/** Those who want to hear of every call in a run: its feed, and the waits of Workers of the first release. */
export class Watchers {
  readonly #waiters = new Waiters();
  /** Objects are told to start and to stop in turn, so that the last word is the right one. */
  readonly #turns = new Turns();
  #reports = 0;

  constructor(
    readonly env: Env,
    readonly feed: Feed,
    readonly roster: () => Roster,
  ) {}

  get areAny(): boolean {
    return this.#waiters.size > 0 || this.feed.hasSockets;
  }

  /** Has every member report its calls. Returns the newest stamp of any. */
  watchAll(): Promise<number> {
    const watch = async (member: Member) => (await retrying(() => operationStub(this.env, member).watch())) as number;
    return this.#turns.take(async () => Math.max(0, ...(await Promise.all(this.roster().members.map(watch)))));
  }

  /** Returns once the run has a call newer than the stamp, or after the time-out. */
  async waitForAnyCall(afterStamp: number, timeoutMs: number): Promise<undefined> {
    const [id, reports] = [newKey(), this.#reports];
    const reported = this.#waiters.wait(id, timeoutMs, () => this.#reports > reports || undefined);
    if ((await this.watchAll()) > afterStamp) void this.#waiters.wait(id, 0, () => undefined);
    await reported;
  }

  /** A member has new calls, or an upstream's answer. One that nobody watches any more is told so, if `canTell`. */
  async report(address: Address, settledStamp: number | undefined, canTell: boolean): Promise<void> {
    const wasWatched = this.areAny;
    this.#reports++;
    this.#waiters.wake();
    const member = this.roster().find(address);
    if (this.feed.hasSockets) {
      if (member && settledStamp) await this.feed.update(member, settledStamp);
      await this.feed.catchUp();
    } else if (canTell && !wasWatched)
      await this.#turns.take(() => (this.areAny ? undefined : operationStub(this.env, address).unwatch()));
  }
}
