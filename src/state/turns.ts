/**
 * Keeps an object's tasks apart. Its input gate does so only until a task awaits another object or a timer, and
 * then lets the next request in. A task that *takes* a turn runs alone, after all that came before it. Tasks that
 * *share* one run beside each other, but never beside one that has taken it.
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
    // Even a task that may start now begins only after its caller has gone on.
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
