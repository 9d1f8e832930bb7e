// Miniflare offers TLS only on its own port, which is slower and changes headers. So Node terminates TLS here, and
// passes the decrypted bytes to the Worker's plain socket on loopback.
import { once } from "node:events";
import { type AddressInfo, connect, type Socket } from "node:net";
import { createServer } from "node:tls";
import type { KeyPair } from "./certificate.ts";

/** Returns the port that it listens on, and a function that stops the listener and ends its connections. */
export async function listenWithTls({ cert, key }: KeyPair, host: string, port: number, workerPort: number) {
  const open = new Set<Socket>();
  const server = createServer({ cert, key, noDelay: true, allowHalfOpen: true }, (client) => {
    const worker = connect({ host: "127.0.0.1", port: workerPort, noDelay: true, allowHalfOpen: true });
    client.pipe(worker).pipe(client);
    // A socket closes itself after an error. `destroySoon` lets what the Worker has already sent reach the client.
    client.on("error", () => {}).on("close", () => worker.destroy());
    worker.on("error", () => {}).on("close", () => client.destroySoon());
  });
  server.on("connection", (socket: Socket) => open.add(socket.on("close", () => open.delete(socket))));
  await once(server.listen(port, host), "listening");
  const stop = () => {
    server.close();
    for (const socket of open) socket.destroy();
  };
  return { port: (server.address() as AddressInfo).port, stop };
}
