/**
 * A first-in, first-out read-write lock for an object's tasks. A task that *takes* a turn runs alone, after all earlier
 * tasks. Tasks that *share* a turn run concurrently with each other, but never with a task that has taken a turn.
 *
 * Cloudflare's input gate is not enough, because it lets the next request in as soon as a task awaits another object or
 * a timer.
 */
export class Turns {
  readonly #waiting: { isAlone: boolean; start(): void }[] = [];
  #running = 0;
  #isTaken = false;

  take<T>(task: () => T | Promise<T>): Promise<T> {
    return this.#run(true, task);
  }

  share<T>(task: () => T | Promise<T>): Promise<T> {
    return this.#run(false, task);
  }

  /** Counts a task as running, if it may start now. */
  #admit(isAlone: boolean): boolean {
    if (this.#running > 0 && (isAlone || this.#isTaken)) return false;
    this.#running++;
    this.#isTaken = isAlone;
    return true;
  }

  async #run<T>(isAlone: boolean, task: () => T | Promise<T>): Promise<T> {
    const waiting = this.#waiting;
    // Even a task that need not wait starts asynchronously, after `take` or `share` has returned.
    await (waiting.length === 0 && this.#admit(isAlone)
      ? undefined
      : new Promise<void>((start) => waiting.push({ isAlone, start })));
    try {
      return await task();
    } finally {
      this.#running--;
      while (waiting[0] && this.#admit(waiting[0].isAlone)) waiting.shift()?.start();
    }
  }
}
