import { InputError } from "../../core/errors.ts";
import { callId } from "../../journal/entry.ts";
import type { RunHandle, RunRule } from "../../state/run/run-handle.ts";

/**
 * Throws if these rules' hit counts may be too low. That is so if, after they were added, the run had a call whose body
 * could not be read or on which a rule failed.
 */
export async function requireWholeCount(run: RunHandle, rules: RunRule[]): Promise<void> {
  if (rules.length === 0) return;
  const rulesFor = (place: { service: string; operation: string | null }) =>
    rules.filter(
      ({ address }) =>
        address.service === place.service && (place.operation ?? address.operation) === address.operation,
    );
  const after = callId({ stamp: Math.min(...rules.map(({ stamp }) => stamp)), index: 0 });
  const journal = await run.journal((member) => rulesFor(member).length > 0, { after, skipsLargeBodies: true });
  for await (const entry of journal) {
    const { source, reply, rule } = entry.answer ?? {};
    const isUnread = source === "refusal" && (reply?.status === 413 || reply?.status === 415);
    if (!isUnread && !(source === "error" && rule)) continue;
    if (rulesFor(entry).every(({ stamp }) => stamp > entry.stamp)) continue;
    const cause = isUnread ? "it was too large, or in an unknown encoding" : "an advice failed on it";
    throw new InputError(`The count is incomplete: the call ${entry.id} cannot be checked, as ${cause}.`, {
      status: 409,
    });
  }
}
