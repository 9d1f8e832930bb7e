import { DurableObject } from "cloudflare:workers";
import type { ServiceEntry } from "../compiler/folder.ts";
import type { Stage } from "../schemas/rule.ts";
import type { Env } from "./env.ts";
import { Store } from "./store.ts";

/** What the run `all` has for one operation, so that other runs ask it only when they must. */
export interface SharedNotice {
  service: string;
  operation: string | null;
  stages: Stage[];
  usesVariables: boolean;
}

export interface CatalogSnapshot {
  uploads: ServiceEntry[];
  shared: SharedNotice[];
}

export interface RunRecord {
  id: string;
  createdAt: number;
  /** null for a run that never expires. */
  ttlSeconds: number | null;
}

/** The one object that lists uploaded services and open runs. No call waits on it: isolates cache its snapshot. */
export class CatalogObject extends DurableObject<Env> {
  readonly #store = new Store(this.ctx.storage);

  snapshot(): CatalogSnapshot {
    return { uploads: this.#store.list("service/"), shared: this.#store.list("shared/") };
  }

  pack(name: string): Uint8Array | undefined {
    return this.#store.get(`pack/${name}`);
  }

  putService(entry: ServiceEntry, pack: Uint8Array): void {
    this.ctx.storage.transactionSync(() => {
      this.#store.put(`pack/${entry.name}`, pack);
      this.#store.putJson(`service/${entry.name}`, entry);
    });
  }

  deleteService(name: string): void {
    this.#store.delete(`service/${name}`);
    this.#store.delete(`pack/${name}`);
  }

  announce(notice: SharedNotice): void {
    const key = `shared/${JSON.stringify([notice.service, notice.operation])}`;
    if (notice.stages.length > 0) this.#store.putJson(key, notice);
    else this.#store.delete(key);
  }

  runs(): RunRecord[] {
    return this.#store.list("run/");
  }

  putRun(run: RunRecord): void {
    this.#store.putJson(`run/${run.id}`, run);
  }

  deleteRun(id: string): void {
    this.#store.delete(`run/${id}`);
  }
}
