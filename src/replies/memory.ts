import { LRUCache } from "lru-cache";

/**
 * The cache of compiled rules and built replies. All objects in an isolate share its memory, so they share this cache.
 */
export const ruleMemory = new LRUCache<object | string, object>({ maxSize: 24 * 1024 * 1024 });

/** Returns the value that is cached under `key`. On a miss, it calls `make` and caches the result. */
export function remembered<T extends object>(key: object | string, make: () => T, bytesOf: (value: T) => number): T {
  let value = ruleMemory.get(key) as T | undefined;
  if (value === undefined) {
    value = make();
    ruleMemory.set(key, value, { size: Math.ceil(bytesOf(value)) || 1 });
  }
  return value;
}

let owners = 0;

/** Makes a unique prefix for the cache keys of one owner, such as a rule. */
export const newOwner = (): string => `${++owners} `;

/** A compiled template takes about this many times the memory of its text. */
export const COMPILED_TIMES = 8;
