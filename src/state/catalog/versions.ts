// The versions of services that are open in this isolate, by hash. The Worker and all objects here share them.
import { waitUntil } from "cloudflare:workers";
import { LRUCache } from "lru-cache";
import { emptyStubService, loadService } from "../../compiler/compile-service.ts";
import type { ServiceEntry } from "../../compiler/folder.ts";
import { releaseService } from "../../compiler/open.ts";
import { INVOKE, invokeService } from "../../protocols/invoke/invoke-service.ts";
import type { Service } from "../../protocols/service.ts";
import type { Env } from "../env.ts";
import { within } from "../retry.ts";
import { catalogStub } from "./catalog-object.ts";
import { shippedVersion } from "./shipped.ts";

const MiB = 1024 * 1024;
const BUDGET_BYTES = 32 * MiB;
/** What a service may add to its pack once its parts are inflated and parsed. */
const PARSED_TIMES = 8;
const MOST_PARSED_BYTES = 8 * MiB;
const LEAST_BYTES = 64 * 1024;
/** A fetch that another request began is taken for lost after this long. */
const LOST_MS = 15_000;

const opened = new LRUCache<string, Service>({ maxSize: BUDGET_BYTES, dispose: releaseService });
const packs = new WeakMap<Service, Uint8Array>();
const fetching = new Map<string, Promise<{ service?: Service }>>();

export function openPack(pack: Uint8Array): Service {
  const loaded = loadService(pack);
  const service = opened.get(loaded.hash) ?? loaded;
  if (service !== loaded) return service;
  // During a deploy both versions are in use, so the other one stays open, and only gives up its schemas.
  for (const other of opened.values()) if (other.name === service.name) releaseService(other);
  packs.set(service, pack);
  const bytes = LEAST_BYTES + pack.length + Math.min(pack.length * PARSED_TIMES, MOST_PARSED_BYTES);
  opened.set(service.hash, service, { size: Math.min(bytes, BUDGET_BYTES) });
  return service;
}

/** The pack that a service was opened from, for an object that lacks it. */
export const packOf = (service: Service): Uint8Array | undefined => packs.get(service);

/** The version of the service behind `/invoke` that has this upstream. */
export const invokeHash = (upstream: string | undefined): string => `${INVOKE} ${upstream}`;

/** The version of the service `wiremock` that exists where the user has none. */
export const EMPTY_STUBS_HASH = "no stubs";

/** A version that this isolate can open without asking for it. */
export function knownVersion(hash: string): Service | undefined {
  const known = opened.get(hash);
  if (known) return known;
  if (hash.startsWith(INVOKE)) {
    const service = invokeService(hash === invokeHash(undefined) ? undefined : hash.slice(invokeHash("").length));
    opened.set(hash, service, { size: LEAST_BYTES });
    return service;
  }
  if (hash === EMPTY_STUBS_HASH) {
    const service = Object.assign(emptyStubService(), { hash });
    opened.set(hash, service, { size: LEAST_BYTES });
    return service;
  }
  const pack = shippedVersion(hash);
  return pack && openPack(pack);
}

async function fetchVersion(env: Env, { name, hash }: Pick<ServiceEntry, "name" | "hash">) {
  const begun = fetching.get(hash);
  const shared = begun && (await within(begun, LOST_MS));
  if (shared) return shared.service;
  const fetched = catalogStub(env)
    .pack(name)
    .then((pack) => ({ service: pack && openPack(pack) }))
    .finally(() => fetching.delete(hash));
  fetching.set(hash, fetched);
  waitUntil(fetched.catch(() => {}));
  return (await fetched).service;
}

/** Opens one version of a service. Where an upload has since been replaced, it opens the replacement. */
export function openVersion(
  env: Env,
  entry: Pick<ServiceEntry, "name" | "hash">,
): Service | Promise<Service | undefined> {
  return knownVersion(entry.hash) ?? fetchVersion(env, entry);
}
