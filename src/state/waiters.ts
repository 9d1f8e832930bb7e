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
   * The first thing that `find` gives, asked now and at each `wake`; or undefined after the time-out. A wait with the
   * same id ends the one before it.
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
    // The request that began the wait may have no other reason to go on.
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
