import type { Count } from "../client/types.ts";
import { DEFAULT_WAIT_MS } from "../client/verdict.ts";
import { timeLeftMs } from "./deadline.ts";

/**
 * A matcher's options, with a wait for calls that ends before the test does. Under `.not` there is nothing to wait for:
 * only the calls so far count. A watch for calls that must not come is never cut short, as it could then pass wrongly.
 */
export function waiting<Options extends Count>({ isNot }: { isNot?: boolean }, options: Options): Options {
  if (isNot) return { waitMs: 0, ...options };
  const { times, atLeast, atMost, waitMs = DEFAULT_WAIT_MS } = options;
  const needsCalls = (times ?? atLeast ?? (atMost === undefined ? 1 : 0)) > 0;
  const leftMs = timeLeftMs();
  return needsCalls && leftMs < waitMs ? { ...options, waitMs: leftMs } : options;
}
