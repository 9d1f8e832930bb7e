import { NO_BYTES } from "../../core/bytes.ts";
import { LIMITS } from "../../core/limits.ts";
import type { Answer } from "../../rules/answer.ts";
import { type Store, sortable } from "../store.ts";
import { BatchWriter, type KeyedEntry, readBatch, type StoredEntry } from "./batch.ts";
import { type Counters, noCounters } from "./counters.ts";

/** An INTEGER PRIMARY KEY is the row id, so an insert is billed as one row and needs no index. */
export const JOURNAL_TABLE =
  "CREATE TABLE batches (last_stamp INTEGER PRIMARY KEY, count INTEGER, size INTEGER, counters TEXT, calls TEXT, bodies BLOB)";

const FULL_ROW_BYTES = 512 * 1024;
const LARGE = "large/";

type Row = { calls: string; bodies: ArrayBuffer };
type Saved = { counters: Counters; stamp: number };

export interface Page {
  entries: StoredEntry[];
  /** Whether entries within the range were left for the next page. */
  hasMore: boolean;
  /** The newest stamp in the journal. */
  head: number;
  dropped: number;
}

export interface PageRequest {
  after: number;
  until: number;
  calls: number;
  bytes: number;
}

/** One operation's calls and counters. Calls are added in memory, and `commit` writes them in as few rows as it can. */
export class Journal {
  counters: Counters;
  head = 0;
  #pending: KeyedEntry[] = [];

  constructor(readonly store: Store) {
    const saved = store.json<Saved>("counters") ?? { counters: noCounters(), stamp: 0 };
    const query = "SELECT last_stamp, counters FROM batches ORDER BY last_stamp DESC LIMIT 1";
    const [last] = store.exists ? store.sql.exec<{ last_stamp: number; counters: string }>(query).toArray() : [];
    this.counters = last && last.last_stamp > saved.stamp ? JSON.parse(last.counters) : saved.counters;
    this.head = Math.max(last?.last_stamp ?? 0, saved.stamp);
  }

  get dropped(): number {
    const { calls, keptCalls } = this.counters;
    return calls - this.#pending.length - Math.min(keptCalls, LIMITS.journalCalls);
  }

  add(entry: KeyedEntry): void {
    this.#pending.push(entry);

    this.counters.calls++;
    this.head = entry.stamp;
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
    for (const { count, totalBytes } of batches) {
      this.counters.keptCalls += count;
      this.counters.keptBytes += totalBytes;
    }
    this.#dropOldest();
    const counters = JSON.stringify(this.counters);
    for (const { lastStamp, count, totalBytes, json, bodies } of batches) {
      this.store.sql.exec(
        "INSERT INTO batches VALUES (?, ?, ?, ?, ?, ?)",
        lastStamp,
        count,
        totalBytes,
        counters,
        json,
        bodies.buffer,
      );
    }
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
      const query = "SELECT last_stamp, count, size FROM batches ORDER BY last_stamp LIMIT 1";
      const [oldest] = this.store.sql.exec<{ last_stamp: number; count: number; size: number }>(query).toArray();
      if (!oldest || !isOver(oldest.count)) return;
      this.store.sql.exec("DELETE FROM batches WHERE last_stamp = ?", oldest.last_stamp);
      this.store.deleteUnder(LARGE, LARGE + sortable(oldest.last_stamp + 1));
      counters.keptCalls -= oldest.count;
      counters.keptBytes -= oldest.size;
    }
  }

  /** Stores counters that changed without a call. Commit first. */
  saveCounters(): void {
    this.store.putJson("counters", { counters: this.counters, stamp: this.head } satisfies Saved);
  }

  /** Adds the answer of an upstream or callout to a call that was journaled without one. Commit first. */
  settle(stamp: number, { reply, ...answer }: Answer): void {
    this.#storeLarge(stamp, "reply", reply.body);
    this.store.putJson(`${LARGE}${sortable(stamp)}/answer`, { ...answer, reply: { ...reply, body: undefined } });
    const row = "(SELECT min(last_stamp) FROM batches WHERE last_stamp >= ?)";
    this.store.sql.exec(`UPDATE batches SET size = size + ? WHERE last_stamp = ${row}`, reply.body.length, stamp);
    this.counters.keptBytes += reply.body.length;
    this.saveCounters();
  }

  #withLateAnswer(entry: StoredEntry): StoredEntry {
    const prefix = `${LARGE}${sortable(entry.stamp)}`;
    const answer = entry.answer ? undefined : this.store.json<Answer>(`${prefix}/answer`);
    return answer
      ? { ...entry, answer: { ...answer, reply: { ...answer.reply, body: NO_BYTES } }, largeReply: `${prefix}/reply` }
      : entry;
  }

  /** Commit first. */
  read({ after, until, calls, bytes }: PageRequest): Page {
    const page: Page = { entries: [], hasMore: false, head: this.head, dropped: this.dropped };
    if (!this.store.exists || after >= this.head) return page;
    const { sql } = this.store;
    // The oldest row stays until all its calls are past the limit; those that already are, are skipped.
    const surplus = this.counters.keptCalls - LIMITS.journalCalls;
    const [oldest] =
      surplus > 0 ? sql.exec<Row>("SELECT calls, bodies FROM batches ORDER BY last_stamp LIMIT 1").toArray() : [];
    const from = Math.max(after, oldest ? (readBatch(oldest.calls, oldest.bodies)[surplus - 1]?.stamp ?? 0) : 0);
    let size = 0;
    for (let rowStamp = from; ; ) {
      const query = "SELECT last_stamp, calls, bodies FROM batches WHERE last_stamp > ? ORDER BY last_stamp LIMIT 1";
      const [row] = sql.exec<Row & { last_stamp: number }>(query, rowStamp).toArray();
      if (!row) return page;
      rowStamp = row.last_stamp;
      for (const entry of readBatch(row.calls, row.bodies)) {
        if (entry.stamp <= from) continue;
        if (entry.stamp > until) return page;
        if (page.entries.length >= calls || size >= bytes) return { ...page, hasMore: true };
        page.entries.push(this.#withLateAnswer(entry));
        size += entry.call.body.length + (entry.answer?.reply.body.length ?? 0) + 500;
      }
    }
  }

  /** The call with this key, if one has come since a stamp. Commit first. */
  find(key: string, since: number): StoredEntry | undefined {
    const query = "SELECT calls, bodies FROM batches WHERE last_stamp > ? AND instr(calls, ?) > 0";
    const rows = this.store.sql.exec<Row>(query, since, `"key":${JSON.stringify(key)}`).toArray();
    const entry = rows.flatMap((row) => readBatch(row.calls, row.bodies)).find((each) => each.key === key);
    if (!entry) return undefined;
    const { call, answer, largeBody, largeReply } = this.#withLateAnswer(entry);
    const whole = <Message extends { body: Uint8Array }>(message: Message, key = "") => ({
      ...message,
      body: this.store.get(key) ?? message.body,
    });
    return {
      ...entry,
      call: whole(call, largeBody),
      answer: answer && { ...answer, reply: whole(answer.reply, largeReply) },
    };
  }

  /** Forgets the calls and their counts. Rules keep their hits. Commit first. */
  clear(): void {
    this.store.sql.exec("DELETE FROM batches");
    this.store.deleteUnder(LARGE);
    this.counters = { ...noCounters(), hits: this.counters.hits };
    this.saveCounters();
  }
}
