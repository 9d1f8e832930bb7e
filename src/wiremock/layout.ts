// Where a WireMock root keeps its files, and how one is told from a service of ours.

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

/** Whether these files have stubs in `mappings/`, or only `__files/`. A folder of that name may also be a resource of ours. */
export function hasStubs(files: Files): boolean {
  const mappings = [...files].filter(([path]) => /^mappings\//i.test(path));
  if (mappings.some(([path, bytes]) => isResourceFile(path) || kindOf(bytes) === "wsdl")) return false;
  if (mappings.length === 0) return [...files.keys()].some(isInStubFolders);
  return mappings.some(([path, bytes]) => isMappingFile(path) && STUB_KEY.test(decodeText(bytes)));
}

const describesService = (path: string, bytes: Uint8Array) =>
  isResourceFile(path) || (!isDocumentation(path) && ["wsdl", "openapi"].includes(kindOf(bytes) ?? ""));

/** The file beside a folder's stubs that makes it a service of another kind, if there is one. */
export const rivalOfStubs = (files: Files): string | undefined =>
  [...files].find(([path, bytes]) => !isInStubFolders(path) && describesService(path, bytes))?.[0];

/** The folder of an archive that is a WireMock root, if that is what the archive holds: "" or a path that ends in "/". */
export function stubRootOf(files: Files): string | undefined {
  const roots = new Set([...files.keys()].flatMap((path) => /^(|.*?\/)mappings\//i.exec(path)?.[1] ?? []));
  const [root] = [...roots].sort((a, b) => a.length - b.length);
  if (root === undefined || [...roots].some((other) => !other.startsWith(root))) return undefined;
  const moved = new Map(
    [...files].map(([path, bytes]) => [path.startsWith(root) ? path.slice(root.length) : `../${path}`, bytes]),
  );
  return hasStubs(moved) && rivalOfStubs(moved) === undefined ? root : undefined;
}

/** A file of `__files/`. A name may come from a call, so it cannot lead out of that folder. */
export function bodyFile(service: Service, name: string): Uint8Array | undefined {
  const path = normalisePath(BODY_FOLDER + name);
  return path.startsWith(BODY_FOLDER) ? service.file(path) : undefined;
}
