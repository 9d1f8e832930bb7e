/**
 * Bytes that are held for longer than this count as leaked, and are reclaimed. They can leak because no `finally` block
 * runs when the runtime ends a request or an object.
 */
const LEAKED_AFTER_MS = 60_000;

interface Held {
  bytes: number;
  since: number;
}

/** Limits how many bytes the requests in one isolate may hold at the same time. */
export class Allowance {
  readonly #held = new Set<Held>();
  #bytes = 0;

  constructor(readonly mostBytes: number) {}

  #release(held: Held): void {
    if (this.#held.delete(held)) this.#bytes -= held.bytes;
  }

  /**
   * Reserves bytes, and returns a function that releases them. Returns undefined if there is no room at the moment.
   * When nothing else is held, even a request that is larger than the budget is accepted.
   */
  take(bytes: number): (() => void) | undefined {
    const since = Date.now();
    if (this.#bytes + bytes > this.mostBytes) {
      for (const held of this.#held) if (Math.abs(since - held.since) > LEAKED_AFTER_MS) this.#release(held);
      if (this.#bytes > 0 && this.#bytes + bytes > this.mostBytes) return undefined;
    }
    const held = { bytes, since };
    this.#held.add(held);
    this.#bytes += bytes;
    return () => this.#release(held);
  }
}
