/** What is held for longer is taken for lost: a request or object that the runtime ends runs no `finally`. */
const LOST_MS = 60_000;

interface Held {
  bytes: number;
  since: number;
}

/** Bytes that requests in one isolate hold at the same time, up to a budget. */
export class Allowance {
  readonly #held = new Set<Held>();
  #bytes = 0;

  constructor(readonly mostBytes: number) {}

  #release(held: Held): void {
    if (this.#held.delete(held)) this.#bytes -= held.bytes;
  }

  /** Returns a function that gives the bytes back, or undefined where there is no room for them now. */
  take(bytes: number): (() => void) | undefined {
    const since = Date.now();
    if (this.#bytes + bytes > this.mostBytes) {
      for (const held of this.#held) if (Math.abs(since - held.since) > LOST_MS) this.#release(held);
      if (this.#bytes > 0 && this.#bytes + bytes > this.mostBytes) return undefined;
    }
    const held = { bytes, since };
    this.#held.add(held);
    this.#bytes += bytes;
    return () => this.#release(held);
  }
}
