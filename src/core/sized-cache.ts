import { LRUCache } from "lru-cache";

/** Values that can be made again from their keys, which are users' text, kept up to a total size. */
export class SizedCache<Value extends {}> {
  readonly #values: LRUCache<string, Value>;

  constructor(
    readonly mostBytes: number,
    /** About what an entry holds in memory. */
    readonly bytesOf: (key: string, value: Value) => number,
  ) {
    this.#values = new LRUCache({ maxSize: mostBytes });
  }

  get(key: string, make: (key: string) => Value): Value {
    const known = this.#values.get(key);
    if (known !== undefined) return known;
    // A key that was cut from a body would keep the whole body in memory, and so would a value made from it.
    const ownKey = structuredClone(key);
    const value = make(ownKey);
    this.#values.set(ownKey, value, { size: Math.min(Math.ceil(this.bytesOf(ownKey, value)) || 1, this.mostBytes) });
    return value;
  }
}
