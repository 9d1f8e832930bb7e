import { decompress, readBytes } from "../calls/body.ts";
import { Allowance } from "../core/allowance.ts";
import { InputError } from "../core/errors.ts";
import { LIMITS } from "../core/limits.ts";

/** A smaller body is read at once. */
const LARGE_BYTES = 256 * 1024;
const largeBodies = new Allowance(LIMITS.bodyBytes);
/** One request cannot wake another, so one that waits for room asks again. */
const POLL_MS = 10;
const LONGEST_WAIT_MS = 40_000;

/** Reads one request's body. Large ones take turns, since all the requests in an isolate share its memory. */
export class BodyRoom {
  #bytes = 0;
  #release?: () => void;

  constructor(readonly request: Request) {}

  #needs(bytes: number): boolean {
    return bytes > Math.max(LARGE_BYTES, this.#bytes);
  }

  async #take(bytes: number): Promise<void> {
    this.release();
    for (let waitedMs = 0; waitedMs < LONGEST_WAIT_MS; waitedMs += POLL_MS) {
      this.#release = largeBodies.take(bytes);
      if (this.#release) {
        this.#bytes = bytes;
        return;
      }
      await scheduler.wait(POLL_MS);
    }
    throw new InputError("The mock is busy with other large bodies. Try again.", { status: 503 });
  }

  /** The bytes as they were sent. */
  read(limitBytes?: number): Promise<Uint8Array> {
    return readBytes(this.request, limitBytes, (bytes, most) => (this.#needs(bytes) ? this.#take(most) : undefined));
  }

  /** Undoes the request's Content-Encoding. What turns out to be large is dropped, and made again once there is room. */
  async decompress(sent: Uint8Array, limitBytes?: number): Promise<Uint8Array> {
    const expand = () => decompress(sent, this.request.headers.get("content-encoding") ?? "", limitBytes);
    let body: Uint8Array | undefined = expand();
    const { length } = body;
    if (!this.#needs(length)) return body;
    body = undefined;
    await this.#take(length);
    return expand();
  }

  release(): void {
    this.#release?.();
    this.#bytes = 0;
  }
}
