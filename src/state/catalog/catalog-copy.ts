// This isolate's copy of the catalog. While the copy's lease lasts, requests trust the copy fully, even when it says
// that a service does not exist (see `leases.ts`). Once the lease has expired, all waiting requests share one refresh.
// If the catalog object cannot answer, they use the last copy.
import { waitUntil } from "cloudflare:workers";
import { isRecent } from "../clock.ts";
import type { Env } from "../env.ts";
import { isolateId } from "../isolate.ts";
import { isTransient, transientError, within } from "../retry.ts";
import { Catalog } from "./catalog.ts";
import { catalogStub } from "./catalog-object.ts";
import { LEASE_MS } from "./leases.ts";

/** A lease of this age is renewed in the background, so that a busy isolate's calls never wait for the catalog. */
const RENEW_MS = LEASE_MS * 0.75;
/** How long requests wait for a refresh before they use the last copy. It is enough for the catalog to restart. */
const REFRESH_WAIT_MS = 3000;
/** A refresh that takes longer than this is treated as lost. */
const LOST_MS = 15_000;
/** After a refresh has failed, requests use the last copy for this long without asking the catalog again. */
const BACKOFF_MS = 1000;

interface Refresh {
  startedAt: number;
  result: Promise<{ catalog: Catalog; outdatedMs: number }>;
}

let last: Catalog | undefined;
let leasedAt = Number.NEGATIVE_INFINITY;
let failedAt = Number.NEGATIVE_INFINITY;
let refreshing: Refresh | undefined;

/** Starts a refresh. It supersedes any refresh under way, because that one may bring an older snapshot. */
function startRefresh(env: Env): Refresh {
  const askedAt = Date.now();
  const asking = catalogStub(env).snapshot(isolateId());
  const result = asking.then(
    (snapshot) => {
      const catalog = new Catalog(snapshot);
      if (refreshing === refresh) [last, leasedAt, refreshing] = [catalog, askedAt, undefined];
      return { catalog, outdatedMs: snapshot.outdatedMs };
    },
    (error) => {
      if (refreshing === refresh) [failedAt, refreshing] = [Date.now(), undefined];
      throw error;
    },
  );
  const refresh: Refresh = { startedAt: Date.now(), result };
  refreshing = refresh;
  // Other requests wait for this refresh, so it must continue even if this request's client disconnects.
  waitUntil(result.catch(() => {}));
  return refresh;
}

async function refreshed(env: Env): Promise<Catalog> {
  const { startedAt, result } = refreshing && isRecent(refreshing.startedAt, LOST_MS) ? refreshing : startRefresh(env);
  const waitMs = startedAt + (last ? REFRESH_WAIT_MS : LOST_MS) - Date.now();
  try {
    const catalog = (waitMs > 0 ? await within(result, waitMs) : undefined)?.catalog ?? last;
    if (catalog) return catalog;
    throw transientError({ overloaded: true });
  } catch (error) {
    if (last && isTransient(error)) return last;
    throw error;
  }
}

export function currentCatalog(env: Env): Catalog | Promise<Catalog> {
  if (last && (isRecent(leasedAt, RENEW_MS) || isRecent(failedAt, BACKOFF_MS))) return last;
  if (!last || !isRecent(leasedAt, LEASE_MS)) return refreshed(env);
  if (!refreshing) startRefresh(env);
  return last;
}

/** Ends only this isolate's lease. That is enough after a change that other isolates need not see at once. */
export function outdateCatalog(): void {
  leasedAt = failedAt = Number.NEGATIVE_INFINITY;
  refreshing = undefined;
}

/** Call this after changing the catalog. It returns once no isolate can still use a copy from before the change. */
export async function catalogChanged(env: Env): Promise<void> {
  outdateCatalog();
  const refresh = await within(startRefresh(env).result, REFRESH_WAIT_MS).catch(() => undefined);
  const waitMs = refresh?.outdatedMs ?? LEASE_MS;
  if (waitMs > 0) await scheduler.wait(waitMs);
}
