// A disk cache of compiled services, which makes the next start faster. An entry's key is a hash of the service's files
// and of the compiler's code. If the cache cannot be read or written, the service is simply compiled again.
import { createHash, randomUUID } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { type CompiledService, compileService } from "../compiler/compile-service.ts";
import type { ServiceSource } from "../protocols/service.ts";
import { packageFile } from "./package.ts";

const MOST_ENTRIES = 500;
const MOST_BYTES = 256 * 1024 * 1024;
const DIGEST_BYTES = 32;
const ENTRY_NAME = /^[\da-f]{64}\.pack/;

const digest = (...pieces: (string | Uint8Array)[]) =>
  pieces.reduce((hash, piece) => hash.update(piece), createHash("sha256")).digest();

function cacheFolder(): string | undefined {
  const { EDGEMOCK_CACHE, XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  if (EDGEMOCK_CACHE === "off") return undefined;
  return EDGEMOCK_CACHE || join(XDG_CACHE_HOME || LOCALAPPDATA || join(homedir(), ".cache"), "edgemock");
}

function ignoringErrors<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

let compilerHash: Uint8Array | undefined;

function keyOf({ files, ...rest }: ServiceSource): string {
  // The Worker's bundle contains the whole compiler. Unlike the version number, it changes with every change of code.
  compilerHash ??= digest(readFileSync(packageFile("dist/worker/index.js")));
  const lengths = [...files].map(([path, { length }]) => [path, length]);
  return digest(compilerHash, JSON.stringify([rest, lengths]), ...files.values()).toString("hex");
}

/** An entry's file holds a SHA-256 digest of the rest of the file, then a line of JSON, then the pack. */
function read(path: string): CompiledService | undefined {
  const bytes = readFileSync(path);
  if (!digest(bytes.subarray(DIGEST_BYTES)).equals(bytes.subarray(0, DIGEST_BYTES))) return undefined;
  ignoringErrors(() => utimesSync(path, new Date(), new Date()));
  const end = bytes.indexOf("\n", DIGEST_BYTES);
  return { ...JSON.parse(bytes.toString("utf8", DIGEST_BYTES, end)), pack: new Uint8Array(bytes.subarray(end + 1)) };
}

function write(path: string, { pack, ...entry }: CompiledService): void {
  const line = Buffer.from(`${JSON.stringify(entry)}\n`);
  const temporary = `${path}.${randomUUID()}`;
  writeFileSync(temporary, Buffer.concat([digest(line, pack), line, pack]), { mode: 0o600 });
  renameSync(temporary, path);
}

/** Deletes the least recently used entries, until the cache is within its limits. */
function trim(folder: string): void {
  const entries = readdirSync(folder)
    .filter((name) => ENTRY_NAME.test(name))
    .map((name) => ({ path: join(folder, name), stats: statSync(join(folder, name)) }))
    .sort((a, b) => b.stats.mtimeMs - a.stats.mtimeMs);
  let bytes = 0;
  for (const [index, { path, stats }] of entries.entries()) {
    bytes += stats.size;
    if (index >= MOST_ENTRIES || bytes > MOST_BYTES) rmSync(path, { force: true });
  }
}

export function compileCached(source: ServiceSource): CompiledService {
  const folder = ignoringErrors(cacheFolder);
  const path = folder && ignoringErrors(() => join(folder, `${keyOf(source)}.pack`));
  const cached = path && ignoringErrors(() => read(path));
  if (cached) return cached;
  const compiled = compileService(source);
  if (folder && path) {
    ignoringErrors(() => {
      // Only the owner may read the cache, since a pack holds the service's settings, passwords included.
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      write(path, compiled);
      trim(folder);
    });
  }
  return compiled;
}
