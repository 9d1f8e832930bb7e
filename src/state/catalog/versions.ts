// A cache of the service versions that are open in this isolate, by hash. The Worker and all the objects in the isolate
// share it.
import { waitUntil } from "cloudflare:workers";
import { LRUCache } from "lru-cache";
import { compileService, loadService } from "../../compiler/compile-service.ts";
import type { ServiceEntry } from "../../compiler/folder.ts";
import { releaseService } from "../../compiler/open.ts";
import { builtInNamed } from "../../compiler/service-kinds.ts";
import type { Service } from "../../protocols/service.ts";
import type { Env } from "../env.ts";
import { within } from "../retry.ts";
import { catalogStub } from "./catalog-object.ts";
import { shippedVersion } from "./shipped.ts";

const MiB = 1024 * 1024;
const BUDGET_BYTES = 32 * MiB;
/** A service's inflated and parsed parts are estimated at this many times the size of its pack. */
const PARSED_TIMES = 8;
const MOST_PARSED_BYTES = 8 * MiB;
const LEAST_BYTES = 64 * 1024;
/** A request waits this long for a fetch that another request began, and then fetches the pack itself. */
const LOST_MS = 15_000;

const opened = new LRUCache<string, Service>({ maxSize: BUDGET_BYTES, dispose: releaseService });
const packs = new WeakMap<Service, Uint8Array>();
const fetching = new Map<string, Promise<{ service?: Service }>>();

export function openPack(pack: Uint8Array): Service {
  const loaded = loadService(pack);
  const service = opened.get(loaded.hash) ?? loaded;
  if (service !== loaded) return service;
  // During a deploy both versions are in use, so the other version stays open and only frees its schemas.
  for (const other of opened.values()) if (other.name === service.name) releaseService(other);
  packs.set(service, pack);
  const bytes = LEAST_BYTES + pack.length + Math.min(pack.length * PARSED_TIMES, MOST_PARSED_BYTES);
  opened.set(service.hash, service, { size: Math.min(bytes, BUDGET_BYTES) });
  return service;
}

/** The pack that a service was opened from. It is sent to an object that lacks this version. */
export const packOf = (service: Service): Uint8Array | undefined => packs.get(service);

/**
 * A built-in service's "hash" is its name, a space, and the value of the environment variable that configures it. So
 * any isolate can build the service from the hash alone.
 */
function openBuiltIn(hash: string): Service | undefined {
  const [, name = "", value] = /^(\S+) (.*)$/s.exec(hash) ?? [];
  const builtIn = builtInNamed(name);
  if (!builtIn) return undefined;
  const preset = { kind: builtIn.kind, settings: value ? builtIn.variable?.settings(value) : undefined };
  const service = Object.assign(loadService(compileService({ name, preset, files: new Map() }).pack), { hash });
  opened.set(hash, service, { size: LEAST_BYTES });
  return service;
}

export function findBuiltIn(env: Env, name: string): Service | undefined {
  const builtIn = builtInNamed(name);
  return builtIn && knownVersion(`${name} ${(builtIn.variable && Reflect.get(env, builtIn.variable.name)) ?? ""}`);
}

/** Opens a version without any request. That works if the version is cached, built in or shipped. */
export function knownVersion(hash: string): Service | undefined {
  const known = opened.get(hash) ?? openBuiltIn(hash);
  if (known) return known;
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
