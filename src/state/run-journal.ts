import { NO_BYTES } from "../core/bytes.ts";
import { callId, type Position, positionOf, type RunEntry } from "../journal/entry.ts";
import { nextStamp } from "./clock.ts";
import type { Env } from "./env.ts";
import type { StoredEntry } from "./operation/batch.ts";
import type { Page } from "./operation/journal.ts";
import { type Address, operationStub, retrying } from "./stubs.ts";

/** An operation object of a run. `index` is its place in the order in which they joined. */
export type Member = Address & { index: number };

const BYTES_IN_MEMORY = 8 * 1024 * 1024;
const CALLS_A_PAGE = 1000;

interface Reader {
  member: Member;
  page: Page;
  next: number;
}

export interface JournalOptions {
  /** The id of the last call already seen. */
  after?: string;
  /** How many calls the caller expects to want. */
  expected?: number;
  /** Leave bodies that are too large for a row empty. */
  skipsLargeBodies?: boolean;
}

/** The calls of several operation objects up to one moment, merged in order and fetched a page at a time. */
export class RunJournal {
  #readers: Reader[] = [];
  /** Every call of the run with a stamp up to this one is in the reading. */
  until = nextStamp();

  private constructor(
    readonly env: Env,
    readonly options: JournalOptions,
  ) {}

  static async open(
    env: Env,
    members: () => Member[] | Promise<Member[]>,
    options: JournalOptions = {},
  ): Promise<RunJournal> {
    const journal = new RunJournal(env, options);
    await journal.#start(await members());
    // An object whose clock is ahead of ours has answered calls that our moment would leave out.
    const head = Math.max(0, ...journal.#readers.map(({ page }) => page.head));
    if (head > journal.until) {
      journal.until = head;
      await journal.#start(await members());
    }
    return journal;
  }

  async #start(members: Member[]): Promise<void> {
    const after: Position = positionOf(this.options.after);
    const read = async (member: Member) => ({
      member,
      next: 0,
      page: await this.#page(member, after.stamp - Number(member.index > after.index), members.length),
    });
    this.#readers = await Promise.all(members.map(read));
  }

  #page(member: Member, after: number, readers: number): Promise<Page> {
    const calls = Math.min(this.options.expected ?? CALLS_A_PAGE, CALLS_A_PAGE);
    return retrying(() =>
      operationStub(this.env, member).read({ after, until: this.until, calls, bytes: BYTES_IN_MEMORY / (readers + 3) }),
    );
  }

  get dropped(): number {
    return this.#readers.reduce((sum, { page }) => sum + page.dropped, 0);
  }

  /** An id that stands after all the calls in this reading. */
  get end(): string {
    return callId({ stamp: this.until, index: 36 ** 4 });
  }

  async #complete({ largeBody, largeReply, key, ...entry }: StoredEntry, member: Member): Promise<RunEntry> {
    const load = async (name: string) =>
      (await retrying(() => operationStub(this.env, member).largeBody(name))) ?? NO_BYTES;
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

  async *[Symbol.asyncIterator](): AsyncGenerator<RunEntry> {
    const stampOf = ({ page, next }: Reader) => page.entries[next]?.stamp ?? Number.POSITIVE_INFINITY;
    const readers = this.#readers.filter(({ page }) => page.entries.length > 0);
    while (readers.length > 0) {
      const reader = readers.reduce((first, other) => (stampOf(other) < stampOf(first) ? other : first));
      const entry = reader.page.entries[reader.next++];
      if (!entry) return;
      yield await this.#complete(entry, reader.member);
      if (reader.next === reader.page.entries.length && reader.page.hasMore) {
        reader.page = await this.#page(reader.member, entry.stamp, readers.length);
        reader.next = 0;
      }
    }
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
  for await (const entry of await RunJournal.open(env, () => [member], { after, expected: 1, skipsLargeBodies })) {
    return entry.stamp === stamp ? entry : undefined;
  }
  return undefined;
}
