import { messageOf } from "../core/errors.ts";

/**
 * The pauses between attempts. They add up to about five seconds, and are few enough for a small subrequest limit.
 * Cloudflare's own retries are turned off in `rpc.ts`, because they cover only requests that never arrived. Our retries
 * also cover requests whose answer was lost.
 */
export const PAUSES_MS = [20, 60, 150, 350, 700, 1000, 1200, 1500];
/**
 * Retrying stops this long after the first failure. That matters when each attempt is slow to fail, for example because
 * the object is itself retrying a request.
 */
const LONGEST_RETRYING_MS = 6000;

/** The flags that Cloudflare sets on an error of the platform. */
export interface TransientFlags {
  retryable?: boolean;
  overloaded?: boolean;
}

/** SQLite reports this code for a full disk, and for an object that has reached Cloudflare's size limit. */
export const isStorageFull = (error: unknown): boolean => messageOf(error).includes("SQLITE_FULL");

/** Returns the flags of a transient error: a failure of the platform, after which the same request may succeed. */
export function transientFlagsOf(error: unknown): TransientFlags | undefined {
  const { retryable, overloaded, durableObjectReset } = (error ?? {}) as TransientFlags & {
    durableObjectReset?: boolean;
  };
  return (retryable || overloaded || durableObjectReset) && !isStorageFull(error)
    ? { retryable: true, overloaded }
    : undefined;
}

export const isTransient = (error: unknown): boolean => transientFlagsOf(error) !== undefined;

export const transientError = (flags: TransientFlags): Error =>
  Object.assign(new Error("An object did not answer."), flags);

/** Waits for `ms` with 25% jitter, so that requests that failed together are not all retried together. */
export const pause = (ms: number): Promise<void> => scheduler.wait(ms * (0.75 + Math.random() / 2));

/** Retries a request that is safe to repeat. */
export async function retrying<T>(request: () => Promise<T>): Promise<T> {
  let failedAt: number | undefined;
  for (let attempt = 0; ; attempt++) {
    try {
      return await request();
    } catch (error) {
      const flags = transientFlagsOf(error);
      const pauseMs = PAUSES_MS[attempt];
      failedAt ??= Date.now();
      if (!flags || flags.overloaded || !pauseMs || Date.now() - failedAt > LONGEST_RETRYING_MS) throw error;
      await pause(pauseMs);
    }
  }
}

/**
 * Resolves to the promise's value, or to undefined after `ms`.
 *
 * Use this whenever one request waits for work that another request started. The other request may be ended at any
 * moment, and workerd ends a request that waits with no timer or I/O of its own.
 */
export function within<T>(promise: Promise<T>, ms: number): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => resolve(undefined), ms);
    promise.finally(() => clearTimeout(timer)).then(resolve, reject);
  });
}
