const ignore = () => {};

/**
 * Keeps an object's tasks apart. Its input gate does so only until a task awaits another object or a timer, and
 * then lets the next request in. A task that *takes* a turn runs alone, after all that came before it. Tasks that
 * *share* one run beside each other, but never beside one that has taken it.
 */
export class Turns {
  #last: Promise<unknown> = Promise.resolve();
  readonly #sharing = new Set<Promise<unknown>>();

  take<T>(task: () => T | Promise<T>): Promise<T> {
    const before = this.#sharing.size > 0 ? Promise.all([this.#last, ...this.#sharing]) : this.#last;
    const result = before.then(task);
    // Without its result, which may be a large reply.
    this.#last = result.then(ignore, ignore);
    return result;
  }

  share<T>(task: () => T | Promise<T>): Promise<T> {
    const result = this.#last.then(task);
    const ended: Promise<unknown> = result.catch(ignore).then(() => this.#sharing.delete(ended));
    this.#sharing.add(ended);
    return result;
  }
}
