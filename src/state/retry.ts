import { messageOf } from "../core/errors.ts";

/**
 * The pauses between attempts: about five seconds in all, in few enough requests for a small subrequest limit.
 * Cloudflare's own retries are turned off (see `rpc.ts`). They cover only requests that never arrived, and ours cover all.
 */
export const PAUSES_MS = [20, 60, 150, 350, 700, 1000, 1200, 1500];
/** Attempts that are slow to fail, as when the object asked is itself retrying, end after this long. */
const LONGEST_RETRYING_MS = 6000;

/** What Cloudflare says of an error of its own. */
export interface Trouble {
  retryable?: boolean;
  overloaded?: boolean;
}

/** SQLite's code for a full disk, or for an object that is at Cloudflare's limit on its size. */
export const isStorageFull = (error: unknown): boolean => messageOf(error).includes("SQLITE_FULL");

/** Where an error is the platform's, and the same request may succeed later: what kind it is. */
export function troubleOf(error: unknown): Trouble | undefined {
  const { retryable, overloaded, durableObjectReset } = (error ?? {}) as Trouble & { durableObjectReset?: boolean };
  return (retryable || overloaded || durableObjectReset) && !isStorageFull(error)
    ? { retryable: true, overloaded }
    : undefined;
}

export const isTransient = (error: unknown): boolean => troubleOf(error) !== undefined;

export const troubled = (trouble: Trouble): Error => Object.assign(new Error("An object did not answer."), trouble);

/** Spread out, so that requests that failed together do not all come back together. */
export const pause = (ms: number): Promise<void> => scheduler.wait(ms * (0.75 + Math.random() / 2));

/** Retries a request that is safe to repeat. */
export async function retrying<T>(request: () => Promise<T>): Promise<T> {
  let failedAt: number | undefined;
  for (let attempt = 0; ; attempt++) {
    try {
      return await request();
    } catch (error) {
      const trouble = troubleOf(error);
      const pauseMs = PAUSES_MS[attempt];
      failedAt ??= Date.now();
      if (!trouble || trouble.overloaded || !pauseMs || Date.now() - failedAt > LONGEST_RETRYING_MS) throw error;
      await pause(pauseMs);
    }
  }
}

/**
 * What a promise gives, or undefined after a time. This is also how one request waits for another's work: that request
 * may be ended at any moment, and workerd ends one that waits with no timer or I/O of its own.
 */
export function within<T>(promise: Promise<T>, ms: number): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => resolve(undefined), ms);
    promise.finally(() => clearTimeout(timer)).then(resolve, reject);
  });
}
