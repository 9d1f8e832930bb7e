import { createServer } from "node:net";
import { InputError } from "../core/errors.ts";

/** Checks that a server can listen at this address. If not, it rejects with a one-line reason for the user. */
export function checkAddress(host: string, port: number, flag = "--port"): Promise<void> {
  return new Promise((resolve, reject) => {
    const probe = createServer();
    probe.once("error", ({ code, message }: NodeJS.ErrnoException) => {
      const reason =
        code === "EADDRINUSE"
          ? `Port ${port} is in use on ${host}. Stop what uses it, or pass ${flag}.`
          : `Cannot listen on ${host}:${port}: ${message}`;
      reject(new InputError(reason));
    });
    probe.listen(port, host, () => probe.close(() => resolve()));
  });
}
