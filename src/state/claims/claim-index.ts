// The index that says which run holds each claimed key. It is split into parts by the keys' hashes, so that no single
// object has to serve every call. The parts are objects in the runs' namespace, with names that no run can have, so the
// index needs no binding of its own.
//
// Nothing caches the index, so a claim holds in every isolate as soon as it is written. Each run's own list of claims
// is authoritative. A lost request can leave an entry in the index that the run's list lacks. The next run that wants
// the key has that entry removed.
import { contentHash, toUtf8 } from "../../core/bytes.ts";
import { groupBy } from "../../core/group-by.ts";
import type { Env } from "../env.ts";
import { stubOf } from "../rpc.ts";
import type { Store } from "../store.ts";

/** A key's hash. Changing it, or `partOf`, would lose the claims that are stored. */
export const hashOf = (key: string): string => contentHash(toUtf8(key));

/** The first hex digit of a hash picks one of 16 parts. */
const partOf = (hash: string) => `claims/${hash[0]}`;

/** The id of the run that holds a key, by the key's hash. */
export type Holders = Record<string, string>;

export type IndexRequest = { does: "find" } | { does: "hold" | "free"; run: string };

interface IndexPart {
  claimIndex(request: IndexRequest, hashes: string[]): Holders;
}

const entryOf = (hash: string) => `holder/${hash}`;

/** Serves a request in one part of the index. Returns the holders as they were before the request. */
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

/** Sends a request to each part that these hashes belong to. Even if one part fails, it waits for all the others. */
export async function askIndex(env: Env, request: IndexRequest, hashes: string[]): Promise<Holders> {
  const asked = [...groupBy(hashes, partOf)].map(([part, own]) =>
    stubOf<IndexPart>(env.RUNS, part).claimIndex(request, own),
  );
  await Promise.allSettled(asked);
  return Object.assign({}, ...(await Promise.all(asked)));
}
