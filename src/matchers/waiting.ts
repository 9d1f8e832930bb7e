import type { Count } from "../client/types.ts";
import { DEFAULT_WAIT_MS } from "../client/verdict.ts";
import { timeLeftMs } from "./deadline.ts";

/**
 * Adjusts the `waitMs` in a matcher's options. A wait for calls is shortened so that it ends before the test times out.
 * Under `.not` the default is no wait, so only the calls so far count. A wait for calls that must not come is never
 * shortened, since the check could then pass wrongly.
 */
export function waiting<Options extends Count>({ isNot }: { isNot?: boolean }, options: Options): Options {
  if (isNot) return { waitMs: 0, ...options };
  const { times, atLeast, atMost, waitMs = DEFAULT_WAIT_MS } = options;
  const needsCalls = (times ?? atLeast ?? (atMost === undefined ? 1 : 0)) > 0;
  const leftMs = timeLeftMs();
  return needsCalls && leftMs < waitMs ? { ...options, waitMs: leftMs } : options;
}
