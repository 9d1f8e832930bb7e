import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import type { CompiledService } from "../compiler/compile-service.ts";
import { compileSources, type FolderSource, findSources, folderWarnings, serviceNameOf } from "../compiler/folder.ts";
import { FileError, InputError } from "../core/errors.ts";
import { type Files, isStray, normalisePath } from "../files/paths.ts";
import { compileCached } from "./compile-cache.ts";
import { gatherContract } from "./gather.ts";
import { writeService } from "./write-service.ts";

/** Yields each file below `folder`, with its path relative to `root`. `ancestors` stops loops of symbolic links. */
export function* walk(root: string, folder: string, ancestors: string[] = []): Generator<[string, Uint8Array]> {
  const real = realpathSync(join(root, folder));
  if (ancestors.includes(real)) return;
  for (const name of readdirSync(real).sort()) {
    const path = join(folder, name);
    const stats = isStray(normalisePath(path)) ? undefined : statSync(join(root, path), { throwIfNoEntry: false });
    if (stats?.isDirectory()) yield* walk(root, path, [...ancestors, real]);
    else if (stats?.isFile()) yield [normalisePath(path), new Uint8Array(readFileSync(join(root, path)))];
  }
}

/**
 * Runs `read`. If that throws a `FileError`, the error's path is rewritten to start from the working directory, as the
 * user would type it.
 */
export function inFolder<T>(folder: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
    const path = join(folder, error.file);
    throw new FileError(relative(".", path).startsWith("..") ? path : relative(".", path), error.line, error.reason);
  }
}

const directoryTest = (root: string) => (name: string) => existsSync(join(root, name));

export interface Folder {
  /** The directory that the files' paths are relative to. */
  root: string;
  /** Every file in the folder. It is absent if a single contract is served. */
  files?: Files;
  sources: FolderSource[];
  /** Warnings about files that belong to no service. Each compiled service has its own warnings as well. */
  warnings: string[];
}

/** Reads the services at a path: a `responses/` folder, or a single contract with the files that it imports. */
export async function readFolder(path: string): Promise<Folder> {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats)
    throw new InputError(
      `"${path}" does not exist. Give a folder of services or a contract, or start one with: edgemock init`,
    );
  if (stats.isDirectory()) {
    const files = new Map(walk(path, ""));
    const sources = inFolder(path, () => findSources(files, directoryTest(path)));
    return { root: path, files, sources, warnings: folderWarnings(files, sources) };
  }
  if (basename(path).toLowerCase() === "ws-mock.properties") return readFolder(dirname(path));
  const { files, root } = await gatherContract(path, { fetches: false });
  return { root, sources: [{ name: serviceNameOf(basename(path)), folder: "", files }], warnings: [] };
}

export const compileFolder = ({ root, sources }: Folder): CompiledService[] =>
  inFolder(root, () => compileSources(sources, compileCached));

/**
 * Returns a service's subfolder and files. For a new service, it returns the subfolder that the service would get. It
 * throws if the service has no folder of its own, and so no place for a `service.yaml`.
 */
export function homeOf({ root, files, sources }: Folder, name: string): Pick<FolderSource, "folder" | "files"> {
  const source = sources.find((each) => each.name === name);
  if (!files || (source?.folder === "" && !source.preset))
    throw new InputError(`"${name}" has no folder of its own. Move its files into ${join(root, name)}.`);
  return source ?? { folder: `${name}/`, files: new Map() };
}

/**
 * Replaces a service's files on disk with `files`. It first checks that the folder would then be read as having this
 * service with all of these files, and writes nothing otherwise.
 */
export function saveInFolder(read: Folder, name: string, files: Files): void {
  const { folder, files: was } = homeOf(read, name);
  const all = new Map(read.files);
  for (const path of was.keys()) all.delete(folder + path);
  for (const [path, bytes] of files) if (!isStray(folder + path)) all.set(folder + path, bytes);
  const after = inFolder(read.root, () => findSources(all, directoryTest(read.root)));
  const isNew = was.size === 0;
  const isNameTaken = isNew && read.sources.some((each) => each.name.toLowerCase() === name.toLowerCase());
  if (isNameTaken || after.find((each) => each.name === name)?.files.size !== files.size)
    throw new InputError(`${join(read.root, folder)} would not be read as this service. Choose another name.`);
  writeService(read.root, folder, files, was);
}
