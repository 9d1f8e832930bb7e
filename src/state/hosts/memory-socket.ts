import { waitUntil } from "cloudflare:workers";
import { FEED_ONLY_SENDS, type FeedSocket } from "../host.ts";

/**
 * A feed's socket for an object in memory. workerd lets only the request that opened a socket use it, but the object
 * runs in whichever request calls it. So `send` and `close` queue their work, and the opening request carries it out.
 */
export class MemorySocket implements FeedSocket {
  readyState: number = WebSocket.OPEN;
  #attachment: unknown;
  readonly #queue: ((socket: WebSocket) => void)[] = [];
  #wake = () => {};

  constructor(socket: WebSocket, onClosed: () => void) {
    socket.accept();
    socket.addEventListener("message", () => this.send(FEED_ONLY_SENDS));
    for (const event of ["close", "error"] as const) socket.addEventListener(event, () => this.close(1000));
    waitUntil(this.#serve(socket).finally(onClosed));
  }

  async #serve(socket: WebSocket): Promise<void> {
    while (this.readyState === WebSocket.OPEN) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
      for (const use of this.#queue.splice(0)) if (socket.readyState !== WebSocket.CLOSED) use(socket);
    }
  }

  send(message: string): void {
    this.#queue.push((socket) => socket.readyState === WebSocket.OPEN && socket.send(message));
    this.#wake();
  }

  close(code?: number, reason?: string): void {
    if (this.readyState !== WebSocket.OPEN) return;
    this.readyState = WebSocket.CLOSING;
    this.#queue.push((socket) => socket.close(code, reason));
    this.#wake();
  }

  serializeAttachment(attachment: unknown): void {
    this.#attachment = attachment;
  }

  deserializeAttachment(): unknown {
    return this.#attachment;
  }
}
