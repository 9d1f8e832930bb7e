import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import type { CompiledService } from "../compiler/compile-service.ts";
import { compileSources, type FolderSource, findSources, folderWarnings, serviceNameOf } from "../compiler/folder.ts";
import { FileError, InputError } from "../core/errors.ts";
import { isStray, normalisePath } from "../files/paths.ts";
import { NO_MAPPINGS } from "../wiremock/layout.ts";
import { compileCached } from "./compile-cache.ts";
import { gatherContract } from "./gather.ts";

function* walk(root: string, folder: string, ancestors: string[]): Generator<[string, Uint8Array]> {
  const real = realpathSync(join(root, folder));
  if (ancestors.includes(real)) return;
  for (const name of readdirSync(real).sort()) {
    const path = join(folder, name);
    const stats = isStray(normalisePath(path)) ? undefined : statSync(join(root, path), { throwIfNoEntry: false });
    if (stats?.isDirectory()) yield* walk(root, path, [...ancestors, real]);
    else if (stats?.isFile()) yield [normalisePath(path), new Uint8Array(readFileSync(join(root, path)))];
  }
}

/** Runs `read`, and has a `FileError` name its file as the user would type it. */
export function inFolder<T>(folder: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
    const path = join(folder, error.file);
    throw new FileError(relative(".", path).startsWith("..") ? path : relative(".", path), error.line, error.reason);
  }
}

export interface Folder {
  /** What the files' paths are relative to. */
  root: string;
  sources: FolderSource[];
  /** About files that belong to no service. Each service has its own besides. */
  warnings: string[];
}

/** The services at a path: a `responses/` folder, or a single contract with the files that it imports. */
export async function readFolder(path: string): Promise<Folder> {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats)
    throw new InputError(
      `"${path}" does not exist. Give a folder of services or a contract, or start one with: edgemock init`,
    );
  if (stats.isDirectory()) {
    const files = new Map(walk(path, "", []));
    // A WireMock root may have no file yet.
    if (files.size === 0 && existsSync(join(path, "mappings"))) files.set(...NO_MAPPINGS);
    const sources = inFolder(path, () => findSources(files));
    return { root: path, sources, warnings: folderWarnings(files, sources) };
  }
  if (basename(path).toLowerCase() === "ws-mock.properties") return readFolder(dirname(path));
  const { files, root } = await gatherContract(path, { fetches: false });
  return { root, sources: [{ name: serviceNameOf(basename(path)), folder: "", files }], warnings: [] };
}

export const compileFolder = ({ root, sources }: Folder): CompiledService[] =>
  inFolder(root, () => compileSources(sources, compileCached));
