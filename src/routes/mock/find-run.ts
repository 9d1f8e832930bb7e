import { LIMITS } from "../../core/limits.ts";
import { RUN_ID } from "../../inputs/api.ts";
import { isReserved } from "../../state/address.ts";
import { askIndex, hashOf } from "../../state/claims/claim-index.ts";
import type { Env } from "../../state/env.ts";

export const keysToTry = (selected: string[][]): string[] => [...new Set(selected.flat())].slice(0, LIMITS.keysTried);

/**
 * The runs that a call may belong to, best first, from what each `runFrom` selector found in it: the holders of those
 * keys, and then each selector's first value as a run's id. Whether a run is open is found out by sending it the call.
 */
export async function runsFor(env: Env, selected: string[][]): Promise<string[]> {
  const hashes = keysToTry(selected).map(hashOf);
  const holders = await askIndex(env, { does: "find" }, hashes);
  const ids = selected.flatMap(([first = ""]) => (RUN_ID.test(first) && !isReserved(first) ? first : []));
  return [...new Set([...hashes.flatMap((hash) => holders[hash] ?? []), ...ids])];
}
