import shippedBytes from "edgemock-shipped";
import { type CompiledService, loadService } from "../compiler/compile.ts";
import { type ServiceEntry, SHIPPED_INDEX } from "../compiler/folder.ts";
import { Pack } from "../compiler/pack.ts";
import { INVOKE, invokeService } from "../services/invoke/service.ts";
import type { Service } from "../services/service.ts";
import type { SharedNotice } from "./catalog-object.ts";
import type { Env } from "./env.ts";
import { catalogStub, retrying } from "./stubs.ts";

/** How stale an isolate's view may be. A change made through this isolate shows at once. */
const CACHE_MS = 4000;
const MOST_OPEN_SERVICES = 64;

export type CatalogEntry = ServiceEntry & { uploaded: boolean };

/** An isolate's view of the services: those shipped, with uploads on top. */
export class Catalog {
  readonly #entries: Map<string, CatalogEntry>;
  readonly #shared: SharedNotice[];
  readonly readAt = Date.now();

  constructor(uploads: ServiceEntry[], shared: SharedNotice[]) {
    const entries = [
      ...shippedEntries().map((entry) => ({ ...entry, uploaded: false })),
      ...uploads.map((entry) => ({ ...entry, uploaded: true })),
    ];
    this.#entries = new Map(entries.map((entry) => [entry.name, entry]));
    this.#shared = shared;
  }

  get entries(): CatalogEntry[] {
    return [...this.#entries.values()];
  }

  entry(name: string): CatalogEntry | undefined {
    return this.#entries.get(name);
  }

  sharedRules(service: string, operation: string | null): SharedNotice | undefined {
    return this.#shared.find((notice) => notice.service === service && notice.operation === operation);
  }

  /** The service with the longest extra path that starts this one, and the resource that follows it. */
  atPath(path: string): { entry: CatalogEntry; resource: string } | undefined {
    let found: { entry: CatalogEntry; resource: string } | undefined;
    for (const entry of this.#entries.values()) {
      for (const prefix of entry.paths) {
        const resource = path.slice(prefix.length);
        const fits = path.startsWith(prefix) && (resource === "" || resource[0] === "/");
        if (fits && (!found || resource.length < found.resource.length)) found = { entry, resource };
      }
    }
    return found;
  }
}

let shipped: Pack | undefined;
const shippedPack = () => (shipped ??= new Pack(new Uint8Array(shippedBytes)));
const shippedEntries = (): ServiceEntry[] => shippedPack().json(SHIPPED_INDEX);

// Only values are cached: workerd does not let one request wait on another's I/O.
let cached: Catalog | undefined;
let changes = 0;
const opened = new Map<string, Service>();

export function forgetCatalog(): void {
  cached = undefined;
  changes++;
}

export async function freshCatalog(env: Env): Promise<Catalog> {
  const changesBefore = changes;
  const { uploads, shared } = await retrying(() => catalogStub(env).snapshot());
  const catalog = new Catalog(uploads, shared);
  if (changes === changesBefore) cached = catalog;
  return catalog;
}

export function currentCatalog(env: Env): Catalog | Promise<Catalog> {
  return cached && Date.now() - cached.readAt < CACHE_MS ? cached : freshCatalog(env);
}

/** Opens one version of a service. Where an upload has since been replaced, it opens the replacement. */
export async function openVersion(
  env: Env,
  { name, hash }: Pick<ServiceEntry, "name" | "hash">,
): Promise<Service | undefined> {
  const known = opened.get(hash);
  if (known) return known;
  let service: Service | undefined;
  if (hash.startsWith(INVOKE)) service = invokeService(env.INVOKE_UPSTREAM);
  else {
    const pack = shippedPack().has(hash)
      ? shippedPack().bytes(hash)
      : await retrying(() => catalogStub(env).pack(name));
    service = opened.get(hash) ?? (pack && loadService(pack));
  }
  if (!service) return undefined;
  for (const [key, other] of opened) if (other.name === name || opened.size >= MOST_OPEN_SERVICES) opened.delete(key);
  opened.set(service.hash, service);
  return service;
}

/** A name that the cached catalog lacks is asked for again, so that a new upload is visible everywhere at once. */
export async function findService(env: Env, name: string): Promise<Service | undefined> {
  const entry = (await currentCatalog(env)).entry(name);
  if (!entry && name === INVOKE) return findInvokeService(env);
  const found = entry ?? (await freshCatalog(env)).entry(name);
  return found && openVersion(env, found);
}

export async function findInvokeService(env: Env): Promise<Service> {
  return (await openVersion(env, { name: INVOKE, hash: `${INVOKE} ${env.INVOKE_UPSTREAM}` })) as Service;
}

export async function putService(env: Env, { pack, ...entry }: CompiledService): Promise<void> {
  await retrying(() => catalogStub(env).putService(entry, pack)).finally(forgetCatalog);
}

export async function deleteService(env: Env, name: string): Promise<void> {
  await retrying(() => catalogStub(env).deleteService(name)).finally(forgetCatalog);
}

/** Every service, opened one after another, so that only one pack is in transit at a time. */
export async function allServices(env: Env): Promise<{ service: Service; uploaded: boolean }[]> {
  const services = [];
  for (const entry of (await freshCatalog(env)).entries) {
    const service = await openVersion(env, entry);
    if (service) services.push({ service, uploaded: entry.uploaded });
  }
  return services;
}
