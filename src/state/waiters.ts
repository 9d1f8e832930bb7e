import { waitUntil } from "cloudflare:workers";
import { within } from "./retry.ts";

interface Waiter {
  check(): void;
  end(): void;
}

/** Requests that an object holds until something happens. */
export class Waiters {
  readonly #waiting = new Map<string, Waiter>();

  /**
   * Calls `find` now and at each `wake`, and resolves to the first value that is not undefined. Resolves to undefined
   * after the time-out. A new wait ends any earlier wait with the same id.
   */
  wait<T>(id: string, timeoutMs: number, find: () => T | undefined): Promise<T | undefined> {
    this.end(id);
    const { promise, resolve, reject } = Promise.withResolvers<T | undefined>();
    const end = (found?: T) => {
      if (this.#waiting.get(id)?.end === end) this.#waiting.delete(id);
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
    this.#waiting.set(id, { check, end });
    check();
    const ended = within(promise, timeoutMs).finally(end);
    // Keeps the request that began the wait alive, as it may have nothing else left to do.
    waitUntil(ended.catch(() => {}));
    return ended;
  }

  end(id: string): void {
    this.#waiting.get(id)?.end();
  }

  wake(): void {
    for (const { check } of this.#waiting.values()) check();
  }
}
