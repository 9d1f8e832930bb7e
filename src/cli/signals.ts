const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** Makes `stop` the only handler of the signals that end a server. */
export function onStopSignal(stop: () => void): void {
  for (const signal of SIGNALS) {
    // The new one comes first, since a signal that finds no handler ends the process.
    const others = process.listeners(signal);
    process.on(signal, stop);
    for (const other of others) process.off(signal, other);
  }
}
