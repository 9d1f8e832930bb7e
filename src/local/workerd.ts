// Miniflare starts workerd, but does not expose the child process. This module finds the process on the diagnostics
// channel where Node announces every child. Several runtimes may start at once, so AsyncLocalStorage tells which
// runtime a child belongs to.
import { AsyncLocalStorage } from "node:async_hooks";
import type { ChildProcess } from "node:child_process";
import { subscribe, unsubscribe } from "node:diagnostics_channel";

type Spawning = ChildProcess & { spawn(options: { args: string[]; envPairs: string[] }): unknown };

/** Runs `start`, and calls `onSpawn` with the workerd that it starts. */
export async function interceptWorkerd(
  start: () => Promise<void>,
  onSpawn: (child: ChildProcess) => void,
): Promise<void> {
  const context = new AsyncLocalStorage<true>();
  const onChild = (message: unknown) => {
    if (!context.getStore()) return;
    const { process: child } = message as { process: Spawning };
    const { spawn } = child;
    child.spawn = (options) => {
      if (!options.args.includes("--control-fd=3")) return spawn.call(child, options);
      // A Worker on Cloudflare is in UTC. Miniflare 4 would leave it in this machine's time zone.
      const envPairs = [...options.envPairs.filter((pair) => !pair.startsWith("TZ=")), "TZ=UTC"];
      const result = spawn.call(child, { ...options, envPairs });
      if (child.pid) onSpawn(child);
      return result;
    };
  };
  subscribe("child_process", onChild);
  try {
    await context.run(true, start);
  } finally {
    unsubscribe("child_process", onChild);
    context.disable();
  }
}
