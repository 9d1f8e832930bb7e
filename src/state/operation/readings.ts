// What can be read of an operation. A reader of the first release asks for no page, and gets the list that it knows.
import type { Queued } from "../../rules/choose.ts";
import { type Page, type PageSize, pageSize } from "../pages.ts";
import type { StoredEntry } from "./batch.ts";
import type { OperationState } from "./operation-state.ts";
import { type QueuedRecord, readQueued } from "./queue.ts";
import type { JournalRange } from "./stored-journal.ts";
import { type RuleRecord, readRule, type StoredRule } from "./stored-rules.ts";

export interface JournalRequest extends JournalRange {
  /** Reads to the journal's end. Otherwise it reads up to `until`, and the object is sealed up to there. */
  isOpenEnded?: boolean;
}

export interface JournalPage extends Page<StoredEntry> {
  /** The newest stamp in the journal. */
  head: number;
  dropped: number;
  /** An object of the first release gives none of these. */
  sealed?: number;
  calls?: number;
  index?: number;
}

export function readJournal(state: OperationState, { isOpenEnded, ...range }: JournalRequest): JournalPage {
  state.commit();
  const { journal, membership } = state;
  const { head, dropped, counters } = journal;
  const { sealed } = state;
  if (range.until > sealed) membership.seal(range.until);
  return {
    ...journal.read(isOpenEnded ? { ...range, until: head } : range),
    head,
    dropped,
    sealed: Math.max(sealed, range.until),
    calls: counters.calls,
    index: membership.seat?.index,
  };
}

export type CountedRule = StoredRule & { hits: number };
export const countedRule = ({ json, hits }: RuleRecord): CountedRule => ({ ...readRule(json), hits });

export function listRules(state: OperationState, after = 0, size?: PageSize): Page<RuleRecord> | CountedRule[] {
  state.commit();
  const all = { calls: Number.POSITIVE_INFINITY, bytes: Number.POSITIVE_INFINITY };
  const page = state.rules.page(after, size ?? all, state.journal.counters.hits);
  return size ? page : page.entries.map(countedRule);
}

export type NumberedReply = { number: number; queued: Queued };
export const numberedReply = ({ stamp, record }: QueuedRecord): NumberedReply => ({
  number: stamp,
  queued: readQueued(record),
});

/** The replies still to come. */
export function listQueue(state: OperationState, after = 0, size?: PageSize): Page<QueuedRecord> | NumberedReply[] {
  const from = Math.max(after, state.journal.counters.number);
  const page = state.queue.page(from, size ?? { ...pageSize(1, false), calls: Number.POSITIVE_INFINITY });
  return size ? page : page.entries.map(numberedReply);
}

export interface OperationSummary {
  calls: number;
  faults: number;
  dropped: number;
  queued: number;
  rules: number;
  activeAt: number;
  head: number;
  /** By rule id, where they are asked for. An object of the first release gives none. */
  hits?: Record<string, number>;
}

export function summarise(state: OperationState, withHits = false): OperationSummary {
  state.commit();
  const { counters, dropped, head } = state.journal;
  return {
    calls: counters.calls,
    faults: counters.faults,
    dropped,
    queued: state.queue.waiting(counters.number).length,
    rules: state.rules.count,
    activeAt: Math.max(state.membership.seat?.changedAt ?? 0, Math.floor(head / 1000)),
    head,
    ...(withHits && { hits: counters.hits }),
  };
}
