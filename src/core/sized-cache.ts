import { LRUCache } from "lru-cache";

/**
 * A least-recently-used cache with a limit on its total size. Each key is a user's text, such as a pattern, from which
 * the value can be built again.
 */
export class SizedCache<Value extends {}> {
  readonly #values: LRUCache<string, Value>;

  constructor(
    readonly mostBytes: number,
    /** Estimates the memory that one entry takes. */
    readonly bytesOf: (key: string, value: Value) => number,
  ) {
    this.#values = new LRUCache({ maxSize: mostBytes });
  }

  get(key: string, make: (key: string) => Value): Value {
    const known = this.#values.get(key);
    if (known !== undefined) return known;
    // A substring of a body keeps the whole body in memory, and so would a value built from that substring. So the key
    // is copied first.
    const ownKey = structuredClone(key);
    const value = make(ownKey);
    this.#values.set(ownKey, value, { size: Math.min(Math.ceil(this.bytesOf(ownKey, value)) || 1, this.mostBytes) });
    return value;
  }
}
