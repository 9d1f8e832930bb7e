interface Waiter {
  check(): void;
  end(): void;
}

/** Requests that an object holds until something happens. */
export class Waiters {
  readonly #waiting = new Map<string, Waiter>();

  get size(): number {
    return this.#waiting.size;
  }

  /**
   * The first thing that `find` gives, asked now and at each `wake`; or undefined after the time-out. A wait with the
   * same id ends the one before it, so a time-out of 0 cancels.
   */
  wait<T>(id: string, timeoutMs: number, find: () => T | undefined): Promise<T | undefined> {
    this.#waiting.get(id)?.end();
    if (timeoutMs <= 0) return Promise.resolve(undefined);
    return new Promise((resolve, reject) => {
      const end = (found?: T) => {
        clearTimeout(timer);
        this.#waiting.delete(id);
        resolve(found);
      };
      const check = () => {
        try {
          const found = find();
          if (found !== undefined) end(found);
        } catch (error) {
          reject(error);
          end();
        }
      };
      const timer = setTimeout(() => end(), timeoutMs);
      this.#waiting.set(id, { check, end });
      check();
    });
  }

  wake(): void {
    for (const { check } of this.#waiting.values()) check();
  }
}
