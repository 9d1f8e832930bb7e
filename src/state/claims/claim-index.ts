// Which run holds each claimed key. The index is split by the keys' hashes, so that no one object is on every call's
// path. Its parts are objects of the runs' namespace, under names that no run can have, so it needs no binding of its own.
//
// Nothing caches the index, so a claim holds in every isolate as soon as it is written. A run's own list of its claims
// is the truth. An entry that the list lacks was left by a lost request, and the next run that wants the key removes it.
import { contentHash, toUtf8 } from "../../core/bytes.ts";
import { groupBy } from "../../core/group-by.ts";
import type { Env } from "../env.ts";
import { stubOf } from "../rpc.ts";
import type { Store } from "../store.ts";

/** A key's hash. Changing it, or `partOf`, would lose the claims that are stored. */
export const hashOf = (key: string): string => contentHash(toUtf8(key));

/** There are 16 parts. */
const partOf = (hash: string) => `claims/${hash[0]}`;

/** The id of the run that holds a key, by the key's hash. */
export type Holders = Record<string, string>;

export type IndexRequest = { does: "find" } | { does: "hold" | "free"; run: string };

interface IndexPart {
  claimIndex(request: IndexRequest, hashes: string[]): Holders;
}

const entryOf = (hash: string) => `holder/${hash}`;

/** One part's side of a request. It answers with the holders that it found, before any change. */
export function serveIndex(store: Store, request: IndexRequest, hashes: string[]): Holders {
  const holders: Holders = {};
  for (const hash of hashes) {
    const holder = store.json<string>(entryOf(hash));
    if (holder !== undefined) holders[hash] = holder;
    if (request.does === "hold" && holder === undefined) store.putJson(entryOf(hash), request.run);
    if (request.does === "free" && holder === request.run) store.delete(entryOf(hash));
  }
  return holders;
}

/** Asks the parts that these hashes belong to. It fails only once every part has answered or failed. */
export async function askIndex(env: Env, request: IndexRequest, hashes: string[]): Promise<Holders> {
  const asked = [...groupBy(hashes, partOf)].map(([part, own]) =>
    stubOf<IndexPart>(env.RUNS, part).claimIndex(request, own),
  );
  await Promise.allSettled(asked);
  return Object.assign({}, ...(await Promise.all(asked)));
}
