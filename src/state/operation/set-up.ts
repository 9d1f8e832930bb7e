// The changes that a test makes to an operation. Each is called in a turn, after a commit.
import type { Queued } from "../../rules/choose.ts";
import type { OperationState } from "./operation-state.ts";
import { announce } from "./shared-rules.ts";
import type { NewRule } from "./stored-rules.ts";

/**
 * Queues a reply for the next call that has no queued reply. With `number`, the count of calls restarts, and the reply
 * is for the call with that number.
 */
export function enqueue(
  { journal, queue }: OperationState,
  queued: Queued,
  number: number | undefined,
): { number: number } {
  const { counters } = journal;
  const callNumber = number ?? queue.nextFree(counters.number);
  queue.put(callNumber, queued, counters.number);
  if (number !== undefined) {
    counters.number = 0;
    journal.saveCounters();
  }
  return { number: callNumber };
}

/** Clears the queue, the count of calls and the journal. */
export function reset(state: OperationState): void {
  state.rememberAnswers();
  state.queue.clear();
  state.outbox.cancel();
  state.journal.clear();
}

/** Clears the journal and its counts. The queue keeps its replies and its position. */
export function clearCalls(state: OperationState): void {
  const { journal, store } = state;
  if (!store.exists) return;
  state.rememberAnswers();
  journal.clear(journal.counters.number);
  state.outbox.cancel();
}

function forgetHits({ journal }: OperationState, ids: string[]): void {
  const counted = ids.filter((id) => journal.counters.hits[id]);
  for (const id of counted) delete journal.counters.hits[id];
  if (counted.length > 0) journal.saveCounters();
}

/**
 * Adds the rules and deletes the rules with the `deleted` ids, all or nothing. A rule replaces any existing rule with
 * the same id, and starts with no hits.
 */
export async function addRules(state: OperationState, added: NewRule[], deleted: string[] = []): Promise<void> {
  const { rules } = state;
  const prepared = rules.prepare(added, deleted);
  // The catalog is told first, in case a step fails. A notice without rules only costs other runs a request, but rules
  // without a notice would be ignored.
  await announce(state, () => [...rules.heads, ...prepared.map(({ head }) => head)]);
  rules.delete(deleted);
  rules.put(prepared);
  forgetHits(state, [...deleted, ...added.map(({ id }) => id)]);
}

/** Replaces the rule that has the same id, and resets its hits. Returns whether there was such a rule. */
export async function replaceRule(state: OperationState, rule: NewRule): Promise<boolean> {
  if (!state.rules.heads.some(({ id }) => id === rule.id)) return false;
  await addRules(state, [rule]);
  return true;
}

/** Returns how many of these rules the operation had. */
export async function deleteRules(state: OperationState, ids: string[]): Promise<number> {
  const { rules } = state;
  if (!rules.heads.some(({ id }) => ids.includes(id))) return 0;
  await announce(state, () => rules.heads.filter(({ id }) => !ids.includes(id)));
  const deleted = rules.delete(ids);
  forgetHits(state, deleted);
  return deleted.length;
}
