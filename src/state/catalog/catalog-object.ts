import type { ServiceEntry } from "../../compiler/folder.ts";
import type { Stage } from "../../inputs/rule.ts";
import { ALL_RUN } from "../address.ts";
import type { Env } from "../env.ts";
import type { Host } from "../host.ts";
import { isolateId } from "../isolate.ts";
import { stubOf } from "../rpc.ts";
import type { Store } from "../store.ts";
import { Leases } from "./leases.ts";

/** Describes the rules that the run `all` has for one operation, so that other runs ask `all` only when they must. */
export interface SharedNotice {
  service: string;
  operation: string | null;
  stages: Stage[];
  usesVariables: boolean;
  /** Missing from notices that release b5c7c15 stored. */
  isStateful?: boolean;
}

export interface CatalogSnapshot {
  uploads: ServiceEntry[];
  shared: SharedNotice[];
  /** How long another isolate may still use a snapshot from before the last change. */
  outdatedMs: number;
  /** The id of the isolate that the catalog object runs in. */
  isolate: string;
}

export interface RunRecord {
  id: string;
  createdAt: number;
  /** null for a run that never expires. */
  ttlSeconds: number | null;
}

type RunsCursor = Pick<RunRecord, "id" | "createdAt">;

export interface RunsRequest {
  after?: RunsCursor;
  limit: number;
}

/** The single object that lists uploaded services and open runs. It sends no request to any other object. */
export class CatalogObject {
  readonly #store: Store;
  readonly #leases: Leases;
  #snapshot?: Pick<CatalogSnapshot, "uploads" | "shared">;

  constructor(host: Host) {
    this.#store = host.store;
    this.#leases = new Leases(this.#store);
    // During a deploy, release b5c7c15 stored shipped services here and marked them `isLent`. They are not uploads.
    for (const { name, isLent } of this.#store.list<ServiceEntry & { isLent?: true }>("service/"))
      if (isLent) this.deleteService(name);
  }

  /** Gives the isolate `holder` a lease on the catalog as it is now. */
  snapshot(holder: string): CatalogSnapshot {
    this.#snapshot ??= { uploads: this.#store.list("service/"), shared: this.#store.list("shared/") };
    return { ...this.#snapshot, outdatedMs: this.#leases.grant(holder), isolate: isolateId() };
  }

  #changed(): void {
    this.#snapshot = undefined;
    this.#leases.outdate();
  }

  pack(name: string): Uint8Array | undefined {
    return this.#store.get(`pack/${name}`);
  }

  /**
   * `replaces` is the hash of the upload that the caller expects to be stored, or null if it expects none. If that
   * expectation is wrong, nothing is stored and the result is false.
   */
  putService(entry: ServiceEntry, pack: Uint8Array, replaces?: string | null): boolean {
    const existing = this.#store.json<ServiceEntry>(`service/${entry.name}`);
    // A retry finds that its own hash is already stored, which also counts as success.
    if (replaces !== undefined && ![replaces, entry.hash].includes(existing?.hash ?? null)) return false;
    this.#store.atomically(() => {
      this.#store.put(`pack/${entry.name}`, pack);
      this.#store.putJson(`service/${entry.name}`, entry);
    });
    if (existing?.hash !== entry.hash) this.#changed();
    return true;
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

  /** Newest first. */
  runs({ after, limit }: RunsRequest): RunRecord[] {
    const order = (a: RunsCursor, b: RunsCursor) =>
      b.createdAt - a.createdAt || Number(b.id > a.id) - Number(b.id < a.id);
    const runs = this.#store.list<RunRecord>("run/").filter((run) => !after || order(run, after) > 0);
    return runs.sort(order).slice(0, limit);
  }

  openAmong(ids: string[]): string[] {
    return ids.filter((id) => this.#store.get(`run/${id}`) !== undefined);
  }

  putRun(run: RunRecord): void {
    this.#store.putJson(`run/${run.id}`, run);
  }

  /** `createdAt` stops a delayed request from removing a run that has since been opened again under the same id. */
  deleteRun(id: string, createdAt?: number): void {
    if (createdAt !== undefined && this.#store.json<RunRecord>(`run/${id}`)?.createdAt !== createdAt) return;
    if (id === ALL_RUN) {
      this.#store.deleteUnder("shared/");
      this.#changed();
    }
    this.#store.delete(`run/${id}`);
    // Release b5c7c15 counted a run's waiting webhooks under these keys.
    this.#store.deleteUnder(`webhooks/${id}/`);
  }
}

export const catalogStub = (env: Env) => stubOf<CatalogObject>(env.CATALOG, "catalog");
