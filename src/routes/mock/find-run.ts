import { LIMITS } from "../../core/limits.ts";
import { RUN_ID } from "../../inputs/api.ts";
import { isReserved } from "../../state/address.ts";
import { askIndex, hashOf } from "../../state/claims/claim-index.ts";
import type { Env } from "../../state/env.ts";

export const keysToTry = (selected: string[][]): string[] => [...new Set(selected.flat())].slice(0, LIMITS.keysTried);

/**
 * Lists the runs that a call may belong to, best first. `selected` has the values that each `runFrom` selector found in
 * the call. The runs that have claimed those values come first. Then each selector's first value is tried as a run id.
 * The list may include runs that are not open, which shows only when the call is sent to them.
 */
export async function runsFor(env: Env, selected: string[][]): Promise<string[]> {
  const hashes = keysToTry(selected).map(hashOf);
  const holders = await askIndex(env, { does: "find" }, hashes);
  const ids = selected.flatMap(([first = ""]) => (RUN_ID.test(first) && !isReserved(first) ? first : []));
  return [...new Set([...hashes.flatMap((hash) => holders[hash] ?? []), ...ids])];
}
