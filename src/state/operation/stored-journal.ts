import { NO_BYTES } from "../../core/bytes.ts";
import { LIMITS } from "../../core/limits.ts";
import { sizeOf } from "../../core/size.ts";
import type { KeptWebhook } from "../../journal/entry.ts";
import type { Answer } from "../../rules/answer.ts";
import { fillPage, type Page, type PageSize } from "../pages.ts";
import { type RowHead, type Store, sortable } from "../store.ts";
import { BatchWriter, type KeyedEntry, readBatch, type StoredEntry } from "./batch.ts";
import { type Counters, isFault, noCounters } from "./counters.ts";

/**
 * A row is full at this size, well below Cloudflare's limit of 2 MB. A row that is not full takes one more call, and
 * that adds at most two bodies of 256 KiB, the headers of call and reply (which have a limit), and a short hint.
 */
const FULL_ROW_BYTES = 512 * 1024;
/** How many of the newest rows may hold calls whose answers have not reached the Worker yet. */
const RECENT_ROWS = 8;
/** How many of the newest calls' keys stay in memory, so that checking for a retry seldom reads storage. */
const RECENT_KEYS = 1000;
/** Counters up to this size are stored in each row. Larger counters, as with many rules, have a key of their own. */
const INLINE_COUNTERS_BYTES = 1024;
/** The prefix of what is stored for a call outside its row: large bodies, a late answer, webhooks and removals. */
const LARGE = "large/";

type Saved = { counters: Counters; stamp: number };

export interface JournalRange extends PageSize {
  after: number;
  until: number;
  /** Includes the bodies that are stored outside their rows, if they fit into a page. */
  withBodies?: boolean;
}

/** One operation's calls and counters. Calls are added in memory, and `commit` writes them in as few rows as it can. */
export class StoredJournal {
  counters: Counters;
  /** The newest stamp that a call has had. */
  head = 0;
  /** Goes up whenever a webhook is added or changed. */
  webhookChanges = 0;
  #pending: KeyedEntry[] = [];
  /** The stamps, by key, of all the calls after `#recentSince`. */
  readonly #recent = new Map<string, number>();
  #recentSince: number;
  /** The size of the counters in the last row, as an estimate for the next row. */
  #inlineCountersBytes = 0;
  #removedStamps?: Set<number>;

  constructor(readonly store: Store) {
    const saved = store.json<Saved>("counters") ?? { counters: noCounters(), stamp: 0 };
    const [last] = store.rows.newest(1);
    this.counters = last && last.lastStamp > saved.stamp ? JSON.parse(last.counters) : saved.counters;
    this.head = Math.max(last?.lastStamp ?? 0, saved.stamp);
    this.#recentSince = this.head;
  }

  /** How many calls and faults there have been, without those that were removed. */
  get totals(): { calls: number; faults: number } {
    const { calls, faults, removed } = this.counters;
    return { calls: calls - (removed?.calls ?? 0), faults: faults - (removed?.faults ?? 0) };
  }

  /** How many calls were dropped because the journal was full. A call that had been removed does not count. */
  get dropped(): number {
    const { keptCalls, removed } = this.counters;
    const lost = this.totals.calls - this.#pending.length - Math.min(keptCalls, LIMITS.journalCalls);
    if (!removed) return lost;
    const firstKept = this.#stampInOldestRow(Math.max(keptCalls - LIMITS.journalCalls, 0));
    return lost + [...this.#removed].filter((stamp) => stamp >= firstKept).length;
  }

  #stampInOldestRow(index: number): number {
    const row = this.store.rows.after(0);
    return (row && readBatch(row.calls, row.bodies)[index]?.stamp) ?? 0;
  }

  /** The stamps of the removed calls that are still in rows. It may also have stamps whose rows were dropped. */
  get #removed(): Set<number> {
    const keys = () => (this.counters.removed ? this.store.keys(LARGE).filter((key) => key.endsWith("/removed")) : []);
    this.#removedStamps ??= new Set(keys().flatMap((key) => this.store.json<number[]>(key) ?? []));
    return this.#removedStamps;
  }

  /**
   * Hides the calls with these stamps from readers and from `totals`. The calls stay in their rows, so a retry is still
   * recognised. The list of stamps is stored under the newest removed call, and is dropped with that call's row. Commit
   * first.
   */
  remove(stamps: number[]): void {
    const sorted = stamps.toSorted((a, b) => a - b);
    const wanted = new Set(stamps);
    const removed = { calls: 0, faults: 0, ...this.counters.removed };
    const found: number[] = [];
    for (const entry of this.entries((sorted[0] ?? 0) - 1, sorted.at(-1) ?? 0)) {
      if (!wanted.has(entry.stamp)) continue;
      const { answer } = this.#withLateAnswer(entry);
      found.push(entry.stamp);
      removed.calls++;
      if (answer && isFault(answer)) removed.faults++;
    }
    const newest = found.at(-1);
    if (newest === undefined) return;
    this.store.putJson(`${LARGE}${sortable(newest)}/removed`, found);
    for (const stamp of found) this.#removed.add(stamp);
    this.counters.removed = removed;
    this.saveCounters();
  }

  add(entry: KeyedEntry): void {
    this.#pending.push(entry);
    this.counters.calls++;
    this.head = entry.stamp;
    this.#recent.set(entry.key, entry.stamp);
    if (this.#recent.size < RECENT_KEYS * 2) return;
    for (const [key, stamp] of this.#recent) {
      if (this.#recent.size <= RECENT_KEYS) break;
      this.#recent.delete(key);
      this.#recentSince = stamp;
    }
  }

  /** Returns false if it is certain that no call with this key has come after `since`. It does not read storage. */
  mayHave(key: string, since: number): boolean {
    return since < this.#recentSince || this.#recent.has(key);
  }

  /** Returns the entries it wrote. */
  commit(): KeyedEntry[] {
    const entries = this.#pending;
    if (entries.length === 0) return entries;
    this.#pending = [];

    const batches: BatchWriter[] = [];
    let batch: BatchWriter | undefined;
    for (const entry of entries) {
      if (!batch || batch.rowBytes > FULL_ROW_BYTES) {
        batch = new BatchWriter((stamp, side, body) => this.#storeLarge(stamp, side, body));
        batches.push(batch);
      }
      batch.add(entry);
    }
    for (const each of batches) {
      each.totalBytes += this.#inlineCountersBytes;
      this.counters.keptCalls += each.count;
      this.counters.keptBytes += each.totalBytes;
    }
    this.#dropOldest();
    let counters = JSON.stringify(this.counters);
    if (counters.length > INLINE_COUNTERS_BYTES) {
      this.saveCounters();
      counters = "";
    }
    this.#inlineCountersBytes = counters.length;
    for (const { lastStamp, count, totalBytes: size, json: calls, bodies } of batches)
      this.store.rows.add({ lastStamp, count, size, counters, calls }, bodies);
    return entries;
  }

  #storeLarge(stamp: number, side: string, body: Uint8Array): string {
    const key = `${LARGE}${sortable(stamp)}/${side}`;
    this.store.put(key, body);
    return key;
  }

  #dropOldest(): void {
    const { counters } = this;
    const isOver = (without: number) =>
      counters.keptCalls - without >= LIMITS.journalCalls || counters.keptBytes > LIMITS.journalBytes;
    while (isOver(1)) {
      const oldest = this.store.rows.oldest();
      if (!oldest || !isOver(oldest.count)) return;
      this.#drop(oldest);
    }
  }

  /** Drops the rows up to a stamp, as a full journal does. Commit first. */
  dropThrough(stamp: number): void {
    const { rows } = this.store;
    for (let row = rows.oldest(); row && row.lastStamp <= stamp; row = rows.oldest()) this.#drop(row);
    this.saveCounters();
  }

  #drop({ lastStamp, count, size }: RowHead): void {
    this.store.rows.deleteThrough(lastStamp);
    this.store.deleteUnder(LARGE, LARGE + sortable(lastStamp + 1));
    this.#removedStamps = undefined;
    this.counters.keptCalls -= count;
    this.counters.keptBytes -= size;
  }

  /** Stores counters that changed without a call. Commit first. */
  saveCounters(): void {
    this.store.putJson("counters", { counters: this.counters, stamp: this.head } satisfies Saved);
  }

  /**
   * Adds the answer of an upstream or callout to a call that was journaled without one. It also replaces a reply whose
   * claim failed. Commit first.
   */
  settle(stamp: number, settled: Answer): void {
    const { reply, ...answer } = settled;
    const { removed } = this.counters;
    if (removed && isFault(settled) && this.#removed.has(stamp)) removed.faults++;
    this.#storeLarge(stamp, "reply", reply.body);
    this.store.putJson(`${LARGE}${sortable(stamp)}/answer`, { ...answer, reply: { ...reply, body: undefined } });
    this.store.rows.grow(stamp, reply.body.length);
    this.counters.keptBytes += reply.body.length;
    this.saveCounters();
  }

  webhooksOf(stamp: number): KeptWebhook[] | undefined {
    return this.store.json(`${LARGE}${sortable(stamp)}/webhooks`);
  }

  *webhooksAfter(stamp: number): Generator<KeptWebhook[]> {
    for (const key of this.store.keys(LARGE, LARGE + sortable(stamp + 1)))
      if (key.endsWith("/webhooks") && !this.#removed.has(Number(key.split("/")[1])))
        yield this.store.json(key) as KeptWebhook[];
  }

  saveWebhooks(stamp: number, webhooks: KeptWebhook[]): void {
    this.webhookChanges++;
    this.store.putJson(`${LARGE}${sortable(stamp)}/webhooks`, webhooks);
  }

  #withLateAnswer(entry: StoredEntry): StoredEntry {
    const prefix = `${LARGE}${sortable(entry.stamp)}`;
    const answer = entry.answer && !entry.answer.claims ? undefined : this.store.json<Answer>(`${prefix}/answer`);
    return answer
      ? { ...entry, answer: { ...answer, reply: { ...answer.reply, body: NO_BYTES } }, largeReply: `${prefix}/reply` }
      : entry;
  }

  #withBodies({ largeBody, largeReply, ...entry }: StoredEntry): StoredEntry {
    const whole = <Message extends { body: Uint8Array }>(message: Message, key: string | undefined) =>
      key ? { ...message, body: this.store.get(key) ?? NO_BYTES } : message;
    const { call, answer } = entry;
    return {
      ...entry,
      call: whole(call, largeBody),
      answer: answer && { ...answer, reply: whole(answer.reply, largeReply) },
    };
  }

  /** The calls after a stamp, oldest first, without their large bodies. Commit first. */
  *entries(after: number, until = Number.POSITIVE_INFINITY): Generator<StoredEntry> {
    if (after >= this.head) return;
    const { rows } = this.store;
    // The oldest row is dropped only once all its calls are over the limit. Until then, skip the calls that are.
    const surplus = this.counters.keptCalls - LIMITS.journalCalls;
    const from = Math.max(after, surplus > 0 ? this.#stampInOldestRow(surplus - 1) : 0);
    const removed = this.#removed;
    for (let rowStamp = from; rowStamp < this.head; ) {
      const row = rows.after(rowStamp);
      if (!row) return;
      rowStamp = row.lastStamp;
      for (const entry of readBatch(row.calls, row.bodies)) {
        if (entry.stamp > until) return;
        if (entry.stamp > from && !removed.has(entry.stamp)) yield entry;
      }
    }
  }

  /** An entry with its request's body, however large. */
  withRequest(entry: StoredEntry): StoredEntry {
    return entry.largeBody ? this.#withBodies({ ...entry, largeReply: undefined }) : entry;
  }

  /** Commit first. */
  read({ after, until, withBodies, ...size }: JournalRange): Page<StoredEntry> {
    return fillPage(this.entries(after, until), size, (stored) => {
      const entry = this.#withLateAnswer(stored);
      if (stored.webhookBytes || !stored.answer) entry.webhooks = this.webhooksOf(stored.stamp);
      const own = sizeOf(entry);
      const large = withBodies ? [entry.largeBody, entry.largeReply].filter((key) => key !== undefined) : [];
      const bytes = large.reduce((sum, key) => sum + this.store.bytesOf(key), own);
      return large.length > 0 && bytes <= size.bytes
        ? { bytes, load: () => this.#withBodies(entry) }
        : { bytes: own, load: () => entry };
    });
  }

  /** Finds the call with this key after the stamp `since`, and loads its reply's body. Commit first. */
  find(key: string, since: number): StoredEntry | undefined {
    const rows = this.store.rows.holding(`"key":${JSON.stringify(key)}`, since);
    const entry = rows.flatMap((row) => readBatch(row.calls, row.bodies)).find((each) => each.key === key);
    if (!entry) return undefined;
    const { largeBody, ...answered } = this.#withLateAnswer(entry);
    return { ...this.#withBodies(answered), largeBody };
  }

  /** The newest calls whose replies are in their rows. Commit first. */
  newest(): StoredEntry[] {
    if (this.counters.keptCalls === 0) return [];
    const rows = this.store.rows.newest(RECENT_ROWS);
    return rows.flatMap((row) => readBatch(row.calls, row.bodies)).filter(({ largeReply }) => !largeReply);
  }

  /** Forgets the calls and their counts, but not the rules' hits. `number` is the queue's position. Commit first. */
  clear(number = 0): void {
    this.store.rows.deleteThrough(this.head);
    this.store.deleteUnder(LARGE);
    this.#removedStamps = undefined;
    this.counters = { ...noCounters(), number, hits: this.counters.hits };
    this.saveCounters();
  }
}
