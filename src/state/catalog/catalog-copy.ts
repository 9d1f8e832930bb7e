// This isolate's copy of the catalog. While its lease lasts it is the truth, also about what does not exist: see
// `leases.ts`. After that, one refresh serves all the requests that need it. Where the catalog cannot answer, they go on
// from the last copy.
import { waitUntil } from "cloudflare:workers";
import { isRecent } from "../clock.ts";
import type { Env } from "../env.ts";
import { isolateId } from "../isolate.ts";
import { isTransient, troubled, within } from "../retry.ts";
import { Catalog } from "./catalog.ts";
import { catalogStub } from "./catalog-object.ts";
import { LEASE_MS } from "./leases.ts";

/** A lease of this age is renewed in the background, so that a busy isolate's calls never wait for the catalog. */
const RENEW_MS = LEASE_MS * 0.75;
/** How long requests wait for a refresh, where there is a last copy. It covers a restart of the catalog. */
const PATIENCE_MS = 3000;
/** A refresh that has not ended by then is taken for lost. */
const LOST_MS = 15_000;
/** How long a catalog that failed is left alone. */
const REST_MS = 1000;

interface Refresh {
  startedAt: number;
  result: Promise<{ catalog: Catalog; outdatedMs: number }>;
}

let last: Catalog | undefined;
let leasedAt = Number.NEGATIVE_INFINITY;
let failedAt = Number.NEGATIVE_INFINITY;
let refreshing: Refresh | undefined;

/** Takes the place of any refresh under way, whose snapshot may be older. */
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
  // Other requests wait for it, so it must go on if this one's client hangs up.
  waitUntil(result.catch(() => {}));
  return refresh;
}

async function refreshed(env: Env): Promise<Catalog> {
  const { startedAt, result } = refreshing && isRecent(refreshing.startedAt, LOST_MS) ? refreshing : startRefresh(env);
  const patienceMs = startedAt + (last ? PATIENCE_MS : LOST_MS) - Date.now();
  try {
    const catalog = (patienceMs > 0 ? await within(result, patienceMs) : undefined)?.catalog ?? last;
    if (catalog) return catalog;
    throw troubled({ overloaded: true });
  } catch (error) {
    if (last && isTransient(error)) return last;
    throw error;
  }
}

export function currentCatalog(env: Env): Catalog | Promise<Catalog> {
  if (last && (isRecent(leasedAt, RENEW_MS) || isRecent(failedAt, REST_MS))) return last;
  if (!last || !isRecent(leasedAt, LEASE_MS)) return refreshed(env);
  if (!refreshing) startRefresh(env);
  return last;
}

/** Ends this isolate's lease, after a change that other isolates may take their time to see. */
export function outdateCatalog(): void {
  leasedAt = failedAt = Number.NEGATIVE_INFINITY;
  refreshing = undefined;
}

/** Follows a change to the catalog, and returns once it holds in every isolate. */
export async function catalogChanged(env: Env): Promise<void> {
  outdateCatalog();
  const refresh = await within(startRefresh(env).result, PATIENCE_MS).catch(() => undefined);
  const waitMs = refresh?.outdatedMs ?? LEASE_MS;
  if (waitMs > 0) await scheduler.wait(waitMs);
}
