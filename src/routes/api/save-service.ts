// Saves a change to a service: in the folder of `edgemock serve` if that is writable, and otherwise as an upload. Both
// places refuse the change if someone else has changed the service first. It is then redone on the new version.
import { type CompiledService, compileService, SERVICE_NAME } from "../../compiler/compile-service.ts";
import { checkPathsAreFree } from "../../compiler/folder.ts";
import { Pack } from "../../compiler/pack.ts";
import { builtInNamed } from "../../compiler/service-kinds.ts";
import { InputError } from "../../core/errors.ts";
import type { Files } from "../../files/paths.ts";
import type { ServiceSummary } from "../../inputs/api.ts";
import type { Service, ServiceSource } from "../../protocols/service.ts";
import { currentCatalog } from "../../state/catalog/catalog-copy.ts";
import { putService } from "../../state/catalog/services.ts";
import { openPack, openVersion, packOf } from "../../state/catalog/versions.ts";
import type { Env } from "../../state/env.ts";
import { RPC_BYTES } from "../../state/rpc.ts";
import { checkRuleWebhooks } from "./webhooks.ts";

const MOST_ATTEMPTS = 20;

export function checkServiceName(name: string): void {
  const isReserved = builtInNamed(name)?.isNameReserved;
  if (SERVICE_NAME.test(name) && !isReserved) return;
  const remedy = isReserved
    ? "A built-in service has that name."
    : "Use up to 100 letters, digits, spaces, dots and dashes.";
  throw new InputError(`A service cannot be named "${name}". ${remedy}`, { field: "name", value: name });
}

/**
 * Compiles a service, and checks its size, its paths and its rules' webhooks against this mock. A rule that the `old`
 * version also has is not checked again.
 */
export async function compileFor(env: Env, source: ServiceSource, old?: Service) {
  const compiled = compileService(source);
  if (compiled.pack.length > RPC_BYTES)
    throw new InputError("The service is too large once compiled. Upload fewer files.", { status: 413 });
  checkPathsAreFree(compiled, (await currentCatalog(env)).entries);
  // The opened pack is cached, so this isolate need not ask the catalog for a pack that it has just made.
  const service = openPack(compiled.pack);
  const known = new Set(old?.settings.rules?.map((rule) => JSON.stringify(rule)));
  for (const [index, rule] of (service.settings.rules ?? []).entries()) {
    if (known.has(JSON.stringify(rule))) continue;
    const operation = rule.operation === undefined ? service.operations[0] : service.operation(rule.operation);
    await checkRuleWebhooks(env, service, operation, rule, `rules[${index}].`);
  }
  return { compiled, service };
}

/** Returns a service's files. It throws for a built-in or classic service, which has no folder of its own. */
export function filesOf(service: Service): Map<string, Uint8Array> {
  const pack = service.classic ? undefined : packOf(service);
  if (pack) return new Pack(pack).files();
  const cause = service.classic ? "is described by ws-mock.properties" : "is built in";
  throw new InputError(`"${service.name}" ${cause}, so it has no folder of its own.`, { status: 409 });
}

const inFolder = (name: string) => `http://folder/${encodeURIComponent(name)}`;

/** Where a change to this service is kept. */
export async function saveLocationOf(env: Env, name: string): Promise<NonNullable<ServiceSummary["savesTo"]>> {
  const isUpload = (await currentCatalog(env)).entry(name)?.uploaded;
  if (!isUpload && (await env.LOCAL_FOLDER?.fetch(inFolder(name)))?.ok) return "folder";
  return env.LOCAL_MEMORY ? "memory" : "storage";
}

async function putInFolder(env: Env, { name, pack }: CompiledService, replaces = ""): Promise<boolean> {
  const init = { method: "PUT", headers: { "If-Match": replaces }, body: pack };
  const response = await (env.LOCAL_FOLDER as Fetcher).fetch(inFolder(name), init);
  if (response.status === 409) throw new InputError(await response.text(), { status: 409 });
  return response.ok;
}

/**
 * `change` gets the service's current files and version, and returns the complete new set of files. For a new service
 * it gets no files and no version. It is called again after a conflict.
 */
export async function saveService(
  env: Env,
  name: string,
  change: (files: Files, old: Service | undefined) => Files,
  warnings?: string[],
): Promise<Service> {
  for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
    const entry = (await currentCatalog(env)).entry(name);
    const old = entry && (await openVersion(env, entry));
    if (!old) checkServiceName(name);
    const files = change(old ? filesOf(old) : new Map(), old);
    const { compiled, service } = await compileFor(env, { name, files, preset: old?.preset, warnings }, old);
    if (old?.keyFile && service.fileNames.includes(old.keyFile)) {
      const cause = `signReplies no longer names ${old.keyFile}, so that private key could be given away.`;
      throw new InputError(`${cause} Keep the setting, or delete the service first.`, { status: 409 });
    }
    const isSaved =
      (await saveLocationOf(env, name)) === "folder"
        ? await putInFolder(env, compiled, entry?.hash)
        : await putService(env, compiled, entry?.uploaded ? entry.hash : null);
    if (isSaved) return service;
  }
  throw new InputError(`"${name}" kept being changed by other requests, so this change was not saved. Try again.`, {
    status: 409,
  });
}
