// The catalog's list of open runs, as the Worker reads it.
import { LRUCache } from "lru-cache";
import { isReserved } from "../address.ts";
import type { Env } from "../env.ts";
import { currentCatalog } from "./catalog-copy.ts";
import { catalogStub, type RunRecord, type RunsRequest } from "./catalog-object.ts";

const RUNS_A_REQUEST = 5000;

/** The open runs, newest first. `limit` says how many the caller will take at most. */
export async function* listRuns(env: Env, request: Partial<RunsRequest> = {}): AsyncGenerator<RunRecord> {
  const limit = Math.min(request.limit ?? RUNS_A_REQUEST, RUNS_A_REQUEST);
  for (let { after } = request; ; ) {
    const runs = await catalogStub(env).runs({ after, limit });
    yield* runs;
    if (runs.length !== limit) return;
    after = runs.at(-1);
  }
}

const seenOpen = new LRUCache<string, true>({ max: 1000 });

export const forgetRun = (id: string): void => void seenOpen.delete(id);

/**
 * Returns false if the run is known not to be open. A local server keeps a file for every object that ever got a
 * request, even if the object stores nothing. So a local server asks the catalog before it reaches a run's objects. On
 * Cloudflare an empty object leaves no trace, so the catalog need not be asked.
 */
export async function mayBeOpen(env: Env, id: string): Promise<boolean> {
  if (isReserved(id) || !(await currentCatalog(env)).isLocal || seenOpen.get(id)) return true;
  const isOpen = await catalogStub(env)
    .openAmong([id])
    .then(
      (open) => open.length > 0,
      () => true,
    );
  if (isOpen) seenOpen.set(id, true);
  return isOpen;
}
