import { LRUCache } from "lru-cache";

/** Compiled rules and built replies. The objects of every run in an isolate share its memory, and so this one budget. */
export const ruleMemory = new LRUCache<object | string, object>({ maxSize: 24 * 1024 * 1024 });

/** What `make` gave for this key, if that is still in the budget. */
export function remembered<T extends object>(key: object | string, make: () => T, bytesOf: (value: T) => number): T {
  let value = ruleMemory.get(key) as T | undefined;
  if (value === undefined) {
    value = make();
    ruleMemory.set(key, value, { size: Math.ceil(bytesOf(value)) || 1 });
  }
  return value;
}

let owners = 0;

/** Starts the keys of one owner's values. */
export const newOwner = (): string => `${++owners} `;

/** A compiled template takes about this many times the memory of its text. */
export const COMPILED_TIMES = 8;
