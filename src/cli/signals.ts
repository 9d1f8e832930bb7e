const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** Makes `stop` the only handler of the signals that end a server. */
export function onStopSignal(stop: () => void): void {
  for (const signal of SIGNALS) {
    // The new handler is added before the old ones are removed, since a signal that has no handler ends the process.
    const others = process.listeners(signal);
    process.on(signal, stop);
    for (const other of others) process.off(signal, other);
  }
}
