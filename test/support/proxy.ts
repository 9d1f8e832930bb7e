import { once } from "node:events";
import { createServer, request as httpRequest } from "node:http";
import { connect } from "node:net";
import { buffer } from "node:stream/consumers";

/**
 * A loopback proxy in front of a server that a test started. `http(request, pass)` gives each response as
 * `{status, headers, body}`, where `pass(changes)` asks the server. `upgrade(socket, pass)` takes each WebSocket, where
 * `pass(onChunk)` connects it to the server, whose output then goes to `onChunk`.
 */
export async function proxyTo(target, { http = (_request, pass) => pass(), upgrade = (_socket, pass) => pass() } = {}) {
  const { hostname, port } = new URL(target);
  const sockets = new Set();
  const requests = [];

  async function ask({ method, path, headers: { "content-length": _length, ...headers }, body }) {
    const [response] = await once(httpRequest({ hostname, port, method, path, headers }).end(body), "response");
    const { "content-length": _size, "transfer-encoding": _framing, ...kept } = response.headers;
    return { status: response.statusCode, headers: kept, body: String(await buffer(response)) };
  }

  const server = createServer(async (incoming, response) => {
    const { "accept-encoding": _encoding, ...headers } = incoming.headers;
    try {
      const request = { method: incoming.method, path: incoming.url, headers, body: String(await buffer(incoming)) };
      requests.push(request);
      const reply = await http(request, (changes) => ask({ ...request, ...changes }));
      response.writeHead(reply.status, reply.headers).end(reply.body);
    } catch {
      response.destroy();
    }
  });
  server.on("connection", (socket) => sockets.add(socket.on("error", () => {})));
  // With no listener, Node treats an upgrade as an ordinary request.
  if (upgrade)
    server.on("upgrade", ({ url, headers }, socket) =>
      upgrade(socket, (onChunk = (chunk) => socket.write(chunk)) => {
        const behind = connect(Number(port), hostname).on("error", () => socket.destroy());
        const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
        behind.on("data", onChunk).write(`GET ${url} HTTP/1.1\r\n${lines.join("")}\r\n`);
        sockets.add(socket.pipe(behind));
      }),
    );
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    requests,
    [Symbol.dispose]() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
