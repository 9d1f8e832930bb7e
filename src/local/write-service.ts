// Writes a service into a folder of services. A reader never sees a half-written file, and sees all the files of a new
// service appear at once.
import * as fs from "node:fs";
import { dirname, join, sep } from "node:path";
import { InputError } from "../core/errors.ts";
import type { Files } from "../files/paths.ts";

const nearestExisting = (path: string): string =>
  fs.lstatSync(path, { throwIfNoEntry: false }) ? path : nearestExisting(dirname(path));

export const isSameFile = (a?: Uint8Array, b?: Uint8Array): boolean => (a && b ? Buffer.compare(a, b) === 0 : a === b);

/** The real path that a write to `path` would change. Throws if it is outside `root`, or is read-only. */
export function writableTarget(root: string, path: string): string {
  const existing = nearestExisting(path);
  const real = fs.realpathSync(existing);
  if (!join(real, sep).startsWith(join(fs.realpathSync(root), sep)))
    throw new InputError(`${path} leads out of ${root}, so it is not written.`);
  fs.accessSync(real, fs.constants.W_OK);
  return real + path.slice(existing.length);
}

/**
 * Replaces the files of `folder`, which is relative to `root`, with `files`. `was` has the folder's files as they were
 * last read. Only the files that differ from `was` are written or deleted. If any of those has changed on disk since it
 * was read, nothing is written.
 */
export function writeService(root: string, folder: string, files: Files, was: Files = new Map()): void {
  fs.mkdirSync(root, { recursive: true });
  const home = writableTarget(root, join(root, folder));
  const paths = [...new Set([...files.keys(), ...was.keys()])];
  const changes = paths
    .filter((path) => !isSameFile(files.get(path), was.get(path)))
    .map((path) => ({ path, bytes: files.get(path), target: writableTarget(root, join(home, path)) }));
  // The files are first written to a staging folder. Its name starts with a dot, so `readFolder` skips it. It is on the
  // same file system as the target, so each rename is atomic.
  const staging = fs.mkdtempSync(join(nearestExisting(home), ".edgemock-"));
  const staged = (path = "") => join(staging, "files", path);
  try {
    for (const { path, bytes, target } of changes) {
      if (!bytes) continue;
      fs.mkdirSync(dirname(staged(path)), { recursive: true });
      fs.writeFileSync(staged(path), bytes, { flush: true });
      if (fs.existsSync(target)) fs.chmodSync(staged(path), fs.statSync(target).mode);
    }
    for (const { path, target } of changes) {
      if (!isSameFile(fs.existsSync(target) ? fs.readFileSync(target) : undefined, was.get(path)))
        throw new InputError(`${target} has changed meanwhile, so nothing is written. Try again.`);
    }
    if (!fs.existsSync(home)) return void fs.renameSync(staged(), home);
    for (const { path, bytes, target } of changes) {
      fs.mkdirSync(dirname(target), { recursive: true });
      if (bytes) fs.renameSync(staged(path), target);
      else fs.rmSync(join(home, path));
    }
  } finally {
    fs.rmSync(staging, { recursive: true, force: true });
  }
}
