/** Values by key, up to a total size in bytes. Those that were used longest ago go first. */
export class Lru<Key, Value> {
  readonly #entries = new Map<Key, { key: Key; value: Value; bytes: number }>();
  #bytes = 0;

  constructor(
    readonly mostBytes: number,
    /** Told of each value that is pushed out. */
    readonly onEvicted?: (value: Value) => void,
  ) {}

  get(key: Key): Value | undefined {
    const entry = this.#entries.get(key);
    if (!entry) return undefined;
    this.#entries.delete(key);
    // The stored key, since the given one may be a slice that holds a whole body in memory.
    this.#entries.set(entry.key, entry);
    return entry.value;
  }

  /** A value that is larger than the whole budget is not kept. */
  set(key: Key, value: Value, bytes: number): void {
    this.delete(key);
    if (bytes > this.mostBytes) return;
    this.#entries.set(key, { key, value, bytes });
    this.#bytes += bytes;
    for (const [oldest, entry] of this.#entries) {
      if (this.#bytes <= this.mostBytes) return;
      this.delete(oldest);
      this.onEvicted?.(entry.value);
    }
  }

  delete(key: Key): void {
    this.#bytes -= this.#entries.get(key)?.bytes ?? 0;
    this.#entries.delete(key);
  }

  *values(): Generator<Value> {
    for (const { value } of this.#entries.values()) yield value;
  }
}
