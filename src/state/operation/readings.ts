// What an operation object answers to requests that read it: pages of its journal, and a summary.
import type { Queued } from "../../rules/choose.ts";
import type { Page } from "../pages.ts";
import type { StoredEntry } from "./batch.ts";
import type { OperationState } from "./operation-state.ts";
import { type QueuedRecord, readQueued } from "./queue.ts";
import type { JournalRange } from "./stored-journal.ts";
import { type RuleRecord, readRule, type StoredRule } from "./stored-rules.ts";

export interface JournalRequest extends JournalRange {
  /** Reads to the end of the journal. Without this, the object reads up to `until`, and is sealed up to there. */
  isOpenEnded?: boolean;
}

export interface JournalPage extends Page<StoredEntry> {
  /** The newest stamp in the journal. */
  head: number;
  dropped: number;
  sealed: number;
  calls: number;
  index?: number;
}

export function readJournal(state: OperationState, { isOpenEnded, ...range }: JournalRequest): JournalPage {
  state.commit();
  const { journal, membership } = state;
  const { head, dropped, totals } = journal;
  const { sealed } = state;
  if (range.until > sealed) membership.seal(range.until);
  return {
    ...journal.read(isOpenEnded ? { ...range, until: head } : range),
    head,
    dropped,
    sealed: Math.max(sealed, range.until),
    calls: totals.calls,
    index: membership.registration?.index,
  };
}

export type CountedRule = StoredRule & { hits: number };
export const countedRule = ({ json, hits }: RuleRecord): CountedRule => ({ ...readRule(json), hits });

export type NumberedReply = { number: number; queued: Queued };
export const numberedReply = ({ stamp, record }: QueuedRecord): NumberedReply => ({
  number: stamp,
  queued: readQueued(record),
});

export interface OperationSummary {
  calls: number;
  faults: number;
  dropped: number;
  queued: number;
  rules: number;
  activeAt: number;
  head: number;
}

export function summarise(state: OperationState): OperationSummary {
  state.commit();
  const { counters, totals, dropped, head } = state.journal;
  return {
    ...totals,
    dropped,
    queued: state.queue.waiting(counters.number).length,
    rules: state.rules.count,
    activeAt: Math.max(state.membership.registration?.changedAt ?? 0, Math.floor(head / 1000)),
    head,
  };
}
