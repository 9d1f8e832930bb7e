import { decompress, readBytes } from "../calls/body.ts";
import { Allowance } from "../core/allowance.ts";
import { InputError } from "../core/errors.ts";
import { LIMITS } from "../core/limits.ts";

/** A body up to this size is read without waiting for memory. */
const LARGE_BYTES = 256 * 1024;
const largeBodies = new Allowance(LIMITS.bodyBytes);
/** In workerd one request cannot wake another, so a request that waits for memory has to poll. */
const POLL_MS = 10;
const LONGEST_WAIT_MS = 40_000;

/**
 * Reads one request's body. All requests in an isolate share its memory, so a large body first reserves its size from a
 * shared budget, and waits if the budget is used up.
 */
export class BodyReader {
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

  /** Reads the body as it was sent, without decompressing it. */
  read(limitBytes?: number): Promise<Uint8Array> {
    return readBytes(this.request, limitBytes, (bytes, most) => (this.#needs(bytes) ? this.#take(most) : undefined));
  }

  /**
   * Undoes the request's Content-Encoding. If the result is large, it is discarded while the request waits for memory,
   * and the body is then decompressed again.
   */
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
