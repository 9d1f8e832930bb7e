import { DurableObject } from "cloudflare:workers";
import type { ServiceEntry } from "../../compiler/folder.ts";
import { LIMITS } from "../../core/limits.ts";
import type { Stage } from "../../inputs/rule.ts";
import type { Env } from "../env.ts";
import { isolateId } from "../isolate.ts";
import type { Stub } from "../rpc.ts";
import { Store } from "../store.ts";
import { Leases } from "./leases.ts";

/** What the run `all` has for one operation, so that other runs ask it only when they must. */
export interface SharedNotice {
  service: string;
  operation: string | null;
  stages: Stage[];
  usesVariables: boolean;
}

/** `isLent` marks a shipped service that is here only for objects of the first release to fetch. */
export type Upload = ServiceEntry & { isLent?: true };

export interface CatalogSnapshot {
  uploads: Upload[];
  shared: SharedNotice[];
  /** How long another isolate may still go by an older snapshot. A catalog of the first release gives neither of these. */
  outdatedMs?: number;
  isolate?: string;
}

export interface RunRecord {
  id: string;
  createdAt: number;
  /** null for a run that never expires. */
  ttlSeconds: number | null;
}

export interface RunsRequest {
  after?: Pick<RunRecord, "id" | "createdAt">;
  limit: number;
}

/** The one object that lists uploaded services and open runs. It asks no other object for anything. */
export class CatalogObject extends DurableObject<Env> {
  readonly #store = new Store(this.ctx.storage);
  readonly #leases = new Leases(this.#store);
  #snapshot?: CatalogSnapshot;

  constructor(state: DurableObjectState, env: Env) {
    super(state, env);
    for (const { name, isLent } of this.#store.list<Upload>("service/")) if (isLent) this.deleteService(name);
  }

  /** Gives the isolate `holder` a lease on the catalog as it is now. */
  snapshot(holder?: string): CatalogSnapshot {
    this.#snapshot ??= {
      uploads: this.#store.list<Upload>("service/").filter(({ isLent }) => !isLent),
      shared: this.#store.list("shared/"),
    };
    return { ...this.#snapshot, outdatedMs: this.#leases.grant(holder), isolate: isolateId() };
  }

  #changed(): void {
    this.#snapshot = undefined;
    this.#leases.outdate();
  }

  pack(name: string): Uint8Array | undefined {
    return this.#store.get(`pack/${name}`);
  }

  putService(entry: Upload, pack: Uint8Array): void {
    const existing = this.#store.json<Upload>(`service/${entry.name}`);
    if (entry.isLent && existing && !existing.isLent) return;
    this.ctx.storage.transactionSync(() => {
      this.#store.put(`pack/${entry.name}`, pack);
      this.#store.putJson(`service/${entry.name}`, entry);
    });
    if (!entry.isLent && (existing?.hash !== entry.hash || existing.isLent)) this.#changed();
  }

  deleteService(name: string): void {
    this.#store.delete(`service/${name}`);
    this.#store.delete(`pack/${name}`);
    this.#changed();
  }

  announce(notice: SharedNotice): void {
    const key = `shared/${JSON.stringify([notice.service, notice.operation])}`;
    if (JSON.stringify(this.#store.json(key)) === JSON.stringify(notice)) return;
    if (notice.stages.length > 0) this.#store.putJson(key, notice);
    else this.#store.delete(key);
    this.#changed();
  }

  /** Newest first. Without a request, all of them. */
  runs({ after, limit }: RunsRequest = { limit: -1 }): RunRecord[] {
    if (!this.#store.exists) return [];
    const query = `SELECT CAST(bytes AS TEXT) AS json, CAST(bytes AS TEXT) ->> 'createdAt' AS created FROM pieces
      WHERE key >= 'run/' AND key < 'run0' AND (created, key) < (?, ?) ORDER BY created DESC, key DESC LIMIT ?`;
    return this.#store.sql
      .exec<{ json: string }>(query, after?.createdAt ?? Number.MAX_SAFE_INTEGER, `run/${after?.id}`, limit)
      .toArray()
      .map(({ json }) => JSON.parse(json));
  }

  hasRun(id: string): boolean {
    return this.#store.get(`run/${id}`) !== undefined;
  }

  putRun(run: RunRecord): void {
    this.#store.putJson(`run/${run.id}`, run);
  }

  deleteRun(id: string): void {
    this.#store.delete(`run/${id}`);
    this.#store.deleteUnder(`webhooks/${id}/`);
  }

  /** Notes how many webhooks wait in one operation: as many of `wanted` as its run has room for, which it returns. */
  reserveWebhooks(run: string, operation: string, wanted: number): number {
    const key = `webhooks/${run}/${operation}`;
    const others =
      this.#store.list<number>(`webhooks/${run}/`).reduce((sum, count) => sum + count, 0) -
      (this.#store.json<number>(key) ?? 0);
    const granted = Math.max(Math.min(wanted, LIMITS.waitingWebhooks - others), 0);
    if (granted > 0) this.#store.putJson(key, granted);
    else this.#store.delete(key);
    return granted;
  }
}

export const catalogStub = (env: Env) => env.CATALOG.getByName("catalog") as unknown as Stub<CatalogObject>;
