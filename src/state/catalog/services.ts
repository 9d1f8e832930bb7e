// The services as the Worker finds and changes them.
import type { CompiledService } from "../../compiler/compile-service.ts";
import { hiddenByUpload } from "../../compiler/hidden.ts";
import type { Service } from "../../protocols/service.ts";
import type { Env } from "../env.ts";
import type { Catalog } from "./catalog.ts";
import { catalogChanged, currentCatalog } from "./catalog-copy.ts";
import { catalogStub } from "./catalog-object.ts";
import { isShipped } from "./shipped.ts";
import { findBuiltIn, openVersion } from "./versions.ts";

export async function findService(env: Env, name: string): Promise<Service | undefined> {
  const entry = (await currentCatalog(env)).entry(name);
  return entry ? openVersion(env, entry) : findBuiltIn(env, name);
}

/** Yields every service. They are opened one at a time, since they may not all fit into memory together. */
export async function* allServices(env: Env): AsyncGenerator<{ service: Service; uploaded: boolean }> {
  for (const entry of (await currentCatalog(env)).entries) {
    const service = await openVersion(env, entry);
    if (service) yield { service, uploaded: entry.uploaded };
  }
}

const declared = new WeakMap<Catalog, string[]>();

/** The names of the variables to which any service's settings give a value. */
export async function declaredVariables(env: Env): Promise<string[]> {
  const catalog = await currentCatalog(env);
  let names = declared.get(catalog);
  if (!names) {
    names = [];
    for (const entry of catalog.entries)
      names = names.concat(entry.variables ?? Object.keys((await openVersion(env, entry))?.settings.variables ?? {}));
    declared.set(catalog, names);
  }
  return names;
}

/**
 * This and `deleteService` return once the change holds in every isolate. With `replaces`, this stores nothing and
 * returns false if another upload came first: see `CatalogObject.putService`.
 */
export async function putService(env: Env, { pack, ...entry }: CompiledService, replaces?: string | null) {
  const isStored = await catalogStub(env)
    .putService(entry, pack, replaces)
    .finally(() => catalogChanged(env));
  if (isStored && env.LOCAL_WARNINGS && isShipped(entry.name)) console.warn(`warning: ${hiddenByUpload(entry.name)}`);
  return isStored;
}

export async function deleteService(env: Env, name: string): Promise<void> {
  await catalogStub(env)
    .deleteService(name)
    .finally(() => catalogChanged(env));
}
