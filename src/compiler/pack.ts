import { strFromU8, unzipSync, type Zippable, zipSync } from "fflate";
import { toUtf8 } from "../core/bytes.ts";
import { readExactJson, writeExactJson } from "../core/exact-json.ts";
import type { Files } from "../files/paths.ts";
import { filePart } from "../protocols/reply-files.ts";
import type { Parts } from "../protocols/service.ts";

// A pack is a zip of named parts. Each part is inflated when first used, so a large service costs nothing until then.

const FIXED_TIME = new Date(2020, 0, 1);

export function writePack(parts: ReadonlyMap<string, unknown>, level: 0 | 1 = 1): Uint8Array {
  const entries: Zippable = {};
  for (const [key, part] of parts) entries[key] = part instanceof Uint8Array ? part : toUtf8(writeExactJson(part));
  return zipSync(entries, { level, mtime: FIXED_TIME });
}

/** A zip that holds a service's folder. */
export const zipService = (name: string, files: Files): Uint8Array =>
  writePack(new Map([...files].map(([path, bytes]) => [`${name}/${path}`, bytes])));

/**
 * Wraps a pack so that its files are read from `parts` in memory, and not from the zip. This is for a pack that is read
 * many times during compilation, because each look-up in a zip scans all of its entries.
 */
export function withFilesInMemory(pack: Pack, parts: ReadonlyMap<string, unknown>): Parts {
  return {
    has: (key) => pack.has(key),
    json: (key) => pack.json(key),
    bytes(key) {
      const part = parts.get(key);
      return part instanceof Uint8Array ? part : pack.bytes(key);
    },
  };
}

export class Pack implements Parts {
  readonly keys = new Set<string>();
  readonly #parsed = new Map<string, unknown>();

  constructor(readonly zip: Uint8Array) {
    unzipSync(zip, { filter: ({ name }) => !this.keys.add(name) });
  }

  has(key: string): boolean {
    return this.keys.has(key);
  }

  bytes(key: string): Uint8Array {
    const bytes = unzipSync(this.zip, { filter: ({ name }) => name === key })[key];
    if (!bytes) throw new Error(`The compiled service has no part "${key}".`);
    return bytes;
  }

  /** The files that the service was compiled from, in their order. */
  files(): Map<string, Uint8Array> {
    const prefix = filePart("");
    const parts = unzipSync(this.zip, { filter: ({ name }) => name.startsWith(prefix) });
    return new Map(Object.entries(parts).map(([key, bytes]) => [key.slice(prefix.length), bytes]));
  }

  json<T>(key: string): T {
    if (!this.#parsed.has(key)) this.#parsed.set(key, readExactJson(strFromU8(this.bytes(key))));
    return this.#parsed.get(key) as T;
  }
}
