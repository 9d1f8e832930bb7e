// Compiled services, kept between starts by all that goes into them: their files, and the code that compiles them.
// A cache that cannot be read or written costs only time.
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

function quietly<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

let code: Uint8Array | undefined;

function keyOf({ files, ...rest }: ServiceSource): string {
  // The Worker holds the whole compiler, and changes where a version number would not.
  code ??= digest(readFileSync(packageFile("dist/worker/index.js")));
  const lengths = [...files].map(([path, { length }]) => [path, length]);
  return digest(code, JSON.stringify([rest, lengths]), ...files.values()).toString("hex");
}

/** An entry is its own digest, a line of JSON, and the pack. */
function read(path: string): CompiledService | undefined {
  const bytes = readFileSync(path);
  if (!digest(bytes.subarray(DIGEST_BYTES)).equals(bytes.subarray(0, DIGEST_BYTES))) return undefined;
  quietly(() => utimesSync(path, new Date(), new Date()));
  const end = bytes.indexOf("\n", DIGEST_BYTES);
  return { ...JSON.parse(bytes.toString("utf8", DIGEST_BYTES, end)), pack: new Uint8Array(bytes.subarray(end + 1)) };
}

function write(path: string, { pack, ...entry }: CompiledService): void {
  const line = Buffer.from(`${JSON.stringify(entry)}\n`);
  const draft = `${path}.${randomUUID()}`;
  writeFileSync(draft, Buffer.concat([digest(line, pack), line, pack]), { mode: 0o600 });
  renameSync(draft, path);
}

/** Drops what was used longest ago. */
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
  const folder = quietly(cacheFolder);
  const path = folder && quietly(() => join(folder, `${keyOf(source)}.pack`));
  const cached = path && quietly(() => read(path));
  if (cached) return cached;
  const compiled = compileService(source);
  if (folder && path) {
    quietly(() => {
      // A pack holds the service's settings, passwords included.
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      write(path, compiled);
      trim(folder);
    });
  }
  return compiled;
}
