import { type AddressInfo, createServer } from "node:net";
import { InputError } from "../core/errors.ts";

/** Finds a port that is free, or says in one line why the given one is not. */
export function freePort(host: string, port: number): Promise<number> {
  return new Promise((resolve, reject) => {
    const probe = createServer();
    probe.once("error", ({ code, message }: NodeJS.ErrnoException) => {
      const reason =
        code === "EADDRINUSE"
          ? `Port ${port} is in use on ${host}. Stop what uses it, or pass --port.`
          : `Cannot listen on ${host}:${port}: ${message}`;
      reject(new InputError(reason));
    });
    probe.listen(port, host, () => {
      const { port: found } = probe.address() as AddressInfo;
      probe.close(() => resolve(found));
    });
  });
}
