import { noStatistics, type Statistics } from "../../protocols/facts.ts";
import type { Answer } from "../../rules/answer.ts";

/** All that a call changes besides the journal. Counters are usually stored in the call's row, to save a write. */
export interface Counters extends Statistics {
  /** How many calls the queue has seen. The classic `PUT .../responses/n` restarts it. */
  number: number;
  /** How many calls each rule has applied to, by rule id. */
  hits: Record<string, number>;
  /** The number of calls that the journal's rows hold, and their size. */
  keptCalls: number;
  keptBytes: number;
  /** The calls that were removed one by one. The other counters still include them. */
  removed?: { calls: number; faults: number };
}

export const noCounters = (): Counters => ({ ...noStatistics(), number: 0, hits: {}, keptCalls: 0, keptBytes: 0 });

export const isFault = ({ reply, network }: Answer): boolean =>
  reply.status >= 400 || Boolean(network && network !== "drip");

export function countAnswer(counters: Counters, answer: Answer): void {
  if (isFault(answer)) {
    counters.faults++;
    return;
  }
  const { delayMs = 0 } = answer;
  const { successMs } = counters;
  const isFirst = counters.calls - counters.faults <= 1;
  successMs.total += delayMs;
  successMs.fastest = isFirst ? delayMs : Math.min(successMs.fastest, delayMs);
  successMs.slowest = Math.max(successMs.slowest, delayMs);
}

export function countHits({ hits }: Counters, ruleIds: readonly string[]): void {
  for (const id of ruleIds) hits[id] = (hits[id] ?? 0) + 1;
}
