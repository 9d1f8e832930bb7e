import { NO_BYTES } from "../../core/bytes.ts";
import { callId, lastSeenStamp, positionOf, type RunEntry } from "../../journal/entry.ts";
import type { Address, Member } from "../address.ts";
import type { Env } from "../env.ts";
import type { StoredEntry } from "../operation/batch.ts";
import { operationStub } from "../operation/operation-object.ts";
import type { JournalPage, JournalRequest } from "../operation/readings.ts";
import { merged, type PageSize, pageSize } from "../pages.ts";
import { askDirectly, askMembers } from "./ask-members.ts";
import type { SealedMembers } from "./roster.ts";

export interface JournalOptions {
  /** The id of the last call already seen. */
  after?: string;
  /** How many calls the caller expects to want. */
  expected?: number;
  /** Leave bodies that are too large for a row empty. */
  skipsLargeBodies?: boolean;
  /** Set where the reader is the run's own object. */
  isInRun?: boolean;
}

/** Returns the members to read, and promises that members which join later will stamp their calls above `until`. */
export type MemberSource = (until: number) => SealedMembers | Promise<SealedMembers>;

/** Higher than any member's index. */
const LAST_INDEX = 36 ** 4;

/**
 * A snapshot of the calls of several operation objects up to the stamp `until`, merged in order and fetched a page at a
 * time. No call will ever be added at or below that stamp: `clock.ts` says how.
 */
export class RunJournal {
  readonly #readers = new Map<number, { member: Member; page: JournalPage }>();
  /** The snapshot ends at this stamp. No call of these operations between `options.after` and here is missing. */
  until = 0;

  private constructor(
    readonly env: Env,
    readonly options: JournalOptions,
  ) {}

  static async open(env: Env, source: MemberSource, options: JournalOptions = {}): Promise<RunJournal> {
    const journal = new RunJournal(env, options);
    const { members, sealed } = await source(0);
    await journal.#start(members, members.length, true);
    const pages = [...journal.#readers.values()].map(({ page }) => page);
    const until = Math.max(0, ...pages.map(({ head }) => head));
    journal.until = until;

    // Usually every object's clock is already past the newest call, and no more requests are needed. Otherwise the
    // objects that are behind, including the run's, are asked again, which seals them up to `until`.
    const all = sealed < until ? (await source(until)).members : members;
    const isBehind = ({ index }: Member) => (journal.#readers.get(index)?.page.sealed ?? -1) < until;
    await journal.#start(all.filter(isBehind), all.length, false);
    return journal;
  }

  /**
   * Reads one operation's calls without a request to its run. Returns undefined if the object has calls but does not
   * know its member index, which the calls' ids need.
   */
  static async ofOperation(env: Env, address: Address, options: JournalOptions): Promise<RunJournal | undefined> {
    const member = { ...address, index: 0 };
    const source = () => ({ members: [member], sealed: Number.POSITIVE_INFINITY });
    const journal = await RunJournal.open(env, source, { ...options, after: undefined });
    const index = journal.#readers.get(0)?.page.index;
    member.index = index ?? 0;
    return index === undefined && journal.until > 0 ? undefined : journal;
  }

  async #start(members: Member[], readers: number, isOpenEnded: boolean): Promise<void> {
    const size = { ...pageSize(readers, true, this.options.expected), isOpenEnded };
    const pages = await (this.options.isInRun ? askDirectly : askMembers)(
      this.env,
      "read",
      members.map((member) => [member, this.#request(size, lastSeenStamp(this.options.after, member.index))]),
    );
    for (const [position, member] of members.entries())
      this.#readers.set(member.index, { member, page: pages[position] as JournalPage });
  }

  #request(size: PageSize, after: number): JournalRequest {
    return { ...size, after, until: this.until, withBodies: !this.options.skipsLargeBodies };
  }

  get dropped(): number {
    return [...this.#readers.values()].reduce((sum, { page }) => sum + page.dropped, 0);
  }

  /** How many calls the operations have had since their last reset. Dropped calls count, and removed calls do not. */
  get count(): number {
    return [...this.#readers.values()].reduce((sum, { page }) => sum + page.calls, 0);
  }

  /** A cursor, in the form of a call id, that sorts after every call in this snapshot. */
  get end(): string {
    const { after = "" } = this.options;
    const end = callId({ stamp: this.until, index: LAST_INDEX });
    return positionOf(after).stamp > this.until ? after : end;
  }

  async #complete({ largeBody, largeReply, key, ...entry }: StoredEntry, member: Member): Promise<RunEntry> {
    const load = async (name: string) => (await operationStub(this.env, member).largeBody(name)) ?? NO_BYTES;
    if (!this.options.skipsLargeBodies) {
      const { call, answer } = entry;
      if (largeBody) entry.call = { ...call, body: await load(largeBody) };
      if (largeReply && answer) entry.answer = { ...answer, reply: { ...answer.reply, body: await load(largeReply) } };
    }
    return {
      ...entry,
      id: callId({ stamp: entry.stamp, index: member.index }),
      service: member.service,
      operation: member.operation,
    };
  }

  /** A `RunJournal` can be iterated only once. */
  async *[Symbol.asyncIterator](): AsyncGenerator<RunEntry> {
    const readers = [...this.#readers.values()]
      .filter(({ page }) => page.entries.length > 0 || page.hasMore)
      .sort((a, b) => a.member.index - b.member.index);
    const size = pageSize(readers.length, false, this.options.expected || undefined);
    const sources = readers.map(({ member, page }) => ({
      member,
      page,
      next: (after: number) => operationStub(this.env, member).read(this.#request(size, after)),
    }));
    for await (const [entry, { member }] of merged<StoredEntry, (typeof sources)[number]>(sources))
      yield await this.#complete(entry, member);
  }
}

/** One call, by its stamp. */
export async function readEntry(
  env: Env,
  member: Member,
  stamp: number,
  skipsLargeBodies = false,
): Promise<RunEntry | undefined> {
  const after = callId({ stamp: stamp - 1, index: member.index });
  const source = () => ({ members: [member], sealed: Number.POSITIVE_INFINITY });
  for await (const entry of await RunJournal.open(env, source, { after, expected: 1, skipsLargeBodies })) {
    return entry.stamp === stamp ? entry : undefined;
  }
  return undefined;
}
