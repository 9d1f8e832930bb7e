// Where a WireMock root folder keeps its files, and how to tell such a folder from an ordinary service folder.

import { decodeText } from "../core/text.ts";
import { kindOf } from "../files/kinds.ts";
import { type Files, normalisePath } from "../files/paths.ts";
import { isDocumentation, isResourceFile } from "../files/roles.ts";
import type { Settings } from "../inputs/settings.ts";
import type { Service } from "../protocols/service.ts";

export const BODY_FOLDER = "__files/";

export type StubSettings = Settings & { templateStubs?: boolean };

const STUB_KEY = /["'](request|response|mappings)["']\s*:/;

export const isMappingFile = (path: string): boolean => /^mappings\/.*\.json$/i.test(path);
export const isInStubFolders = (path: string): boolean => /^(mappings|__files)\//i.test(path);

/**
 * Whether these files are a WireMock root: they have stubs in `mappings/`, or they have `__files/` and no `mappings/`.
 * The name alone is not enough, because an ordinary service may have a REST resource or a WSDL in `mappings/`.
 */
export function hasStubs(files: Files): boolean {
  const mappings = [...files].filter(([path]) => /^mappings\//i.test(path));
  if (mappings.some(([path, bytes]) => isResourceFile(path) || kindOf(bytes) === "wsdl")) return false;
  if (mappings.length === 0) return [...files.keys()].some(isInStubFolders);
  return mappings.some(([path, bytes]) => isMappingFile(path) && STUB_KEY.test(decodeText(bytes)));
}

const describesService = (path: string, bytes: Uint8Array) =>
  isResourceFile(path) || (!isDocumentation(path) && ["wsdl", "openapi"].includes(kindOf(bytes) ?? ""));

/** The path of a contract or resource file outside the stub folders. Such a file makes this an ordinary service. */
export const conflictingFileOf = (files: Files): string | undefined =>
  [...files].find(([path, bytes]) => !isInStubFolders(path) && describesService(path, bytes))?.[0];

/**
 * Finds the WireMock root in an archive: "" for the top, or a path that ends in "/". Returns undefined if the archive
 * holds anything other than one WireMock root.
 */
export function stubRootOf(files: Files): string | undefined {
  const roots = new Set([...files.keys()].flatMap((path) => /^(|.*?\/)mappings\//i.exec(path)?.[1] ?? []));
  const [root] = [...roots].sort((a, b) => a.length - b.length);
  if (root === undefined || [...roots].some((other) => !other.startsWith(root))) return undefined;
  const moved = new Map(
    [...files].map(([path, bytes]) => [path.startsWith(root) ? path.slice(root.length) : `../${path}`, bytes]),
  );
  return hasStubs(moved) && conflictingFileOf(moved) === undefined ? root : undefined;
}

/**
 * Reads a file from `__files/`. The name may come from a call, so a name that leads out of that folder finds nothing.
 */
export function bodyFile(service: Service, name: string): Uint8Array | undefined {
  const path = normalisePath(BODY_FOLDER + name);
  return path.startsWith(BODY_FOLDER) ? service.file(path) : undefined;
}
