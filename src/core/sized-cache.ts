/** Values that can be made again, kept by key up to a total size. The oldest go first. */
export class SizedCache<Value> {
  readonly #entries = new Map<string, { value: Value; bytes: number }>();
  #bytes = 0;

  constructor(
    readonly mostBytes: number,
    /** About what an entry holds in memory. */
    readonly bytesOf: (key: string, value: Value) => number,
  ) {}

  get(key: string, make: (key: string) => Value): Value {
    const known = this.#entries.get(key);
    if (known) return known.value;
    // A key that was cut from a body would keep the whole body in memory, and so would a value made from it.
    const ownKey = structuredClone(key);
    const value = make(ownKey);
    const bytes = this.bytesOf(ownKey, value);
    this.#entries.set(ownKey, { value, bytes });
    this.#bytes += bytes;
    for (const [oldest, entry] of this.#entries) {
      if (this.#bytes <= this.mostBytes || oldest === ownKey) break;
      this.#entries.delete(oldest);
      this.#bytes -= entry.bytes;
    }
    return value;
  }
}
