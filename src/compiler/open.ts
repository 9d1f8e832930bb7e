import type { ServiceOperation } from "../contracts/operation.ts";
import { findFile } from "../files/paths.ts";
import { isClassicFile, isSettingsFile } from "../files/roles.ts";
import { filePart } from "../protocols/reply-files.ts";
import type { Parts, Service, ServiceDefinition } from "../protocols/service.ts";
import { operationOfElement } from "../protocols/soap/dispatch.ts";
import { kindNamed } from "./service-kinds.ts";

/**
 * Raise this whenever a compiled part changes shape. A stored service of another format is compiled again from its
 * files.
 */
export const SERVICE_FORMAT = 5;
export const MANIFEST = "manifest";

/** `format`, `name`, `hash`, `classic`, `preset` and `fileNames` keep their meaning in every format. */
export interface Manifest extends Omit<ServiceDefinition, "parts"> {
  format: number;
  hash: string;
  fileNames: string[];
}

export function openService(manifest: Manifest, parts: Parts): Service {
  const definition = { ...manifest, parts };
  const byName = new Map<string, ServiceOperation>();
  for (const operation of manifest.operations.toReversed())
    for (const alias of operation.aliases ?? []) byName.set(alias, operation);
  for (const operation of manifest.operations) byName.set(operation.id, operation);
  // Settings and a signing key hold credentials, so no reply may send them.
  const { key } = manifest.settings.signReplies ?? {};
  const keyFile = key === undefined ? key : findFile(new Set(manifest.fileNames), key);
  const fileNames = manifest.fileNames.filter(
    (path) => path !== keyFile && !isClassicFile(path) && (manifest.classic || !isSettingsFile(path)),
  );
  const known = new Set(fileNames);
  const service: Service = {
    ...definition,
    fileNames,
    keyFile,
    settingsFile: manifest.fileNames.find(isSettingsFile),
    ruleHooks: {},
    operation: (name) => byName.get(name) ?? (manifest.takesAnyOperation ? operationOfElement(name) : undefined),
    file(path) {
      const found = findFile(known, path);
      return found === undefined ? undefined : parts.bytes(filePart(found));
    },
    ...kindNamed(manifest.kind).open(definition, () => service),
  };
  return service;
}

/**
 * Frees a service's compiled contract in wasm memory. Call it when the service is replaced or evicted. The service can
 * still be used afterwards. Its XPaths and its validators of simple types are not freed here: they are small, and
 * `xml/heap.ts` evicts them once they go unused.
 */
export function releaseService(service: Service): void {
  service.protocol.release?.();
}
