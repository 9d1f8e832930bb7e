import { NO_BYTES } from "../../core/bytes.ts";
import { type Row, type Rows, Store } from "../store.ts";

/** About how much memory a row takes besides its contents. */
const ROW_BYTES = 300;
/**
 * Buffers are slow to allocate and to collect, so small rows share one. Each new shared buffer is larger than the last,
 * up to this size.
 */
const SHARED_BUFFER_BYTES = 256 * 1024;

/** Binary search in a sorted list: the first index from `start` on at which `isBefore` is false. */
function search<T>(list: T[], isBefore: (item: T) => boolean, start = 0): number {
  let [low, high] = [start, list.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isBefore(list[middle] as T)) low = middle + 1;
    else high = middle;
  }
  return low;
}

export class MemoryRows implements Rows {
  /** The memory that the rows of all stores take together. */
  static totalBytes = 0;
  /** The entries before `#first` are deleted rows. Removing each from a long array straight away would be slow. */
  #rows: (Row | undefined)[] = [];
  #first = 0;
  #buffer = NO_BYTES;
  #filled = 0;

  #indexAfter(stamp: number): number {
    return search(this.#rows as Row[], ({ lastStamp }) => lastStamp <= stamp, this.#first);
  }

  #from(index: number): Row[] {
    return this.#rows.slice(Math.max(index, this.#first)) as Row[];
  }

  add({ lastStamp, count, size, counters, calls }: Omit<Row, "bodies">, bodies: Uint8Array[]): void {
    const bytes = bodies.reduce((sum, { length }) => sum + length, 0);
    if (this.#filled + bytes > this.#buffer.length) {
      this.#buffer = new Uint8Array(
        bytes > SHARED_BUFFER_BYTES / 16 ? bytes : Math.min(this.#buffer.length * 2 + bytes, SHARED_BUFFER_BYTES),
      );
      this.#filled = 0;
    }
    for (const body of bodies) {
      this.#buffer.set(body, this.#filled);
      this.#filled += body.length;
    }
    const joined = this.#buffer.subarray(this.#filled - bytes, this.#filled);
    this.#rows.push({ lastStamp, count, size, counters, calls, bodies: joined });
    MemoryRows.totalBytes += ROW_BYTES + size;
  }

  oldest(): Row | undefined {
    return this.#rows[this.#first];
  }

  after(stamp: number): Row | undefined {
    return this.#rows[this.#indexAfter(stamp)];
  }

  newest(count: number): Row[] {
    return this.#from(this.#rows.length - count).reverse();
  }

  holding(text: string, after: number): Row[] {
    return this.#from(this.#indexAfter(after)).filter(({ calls }) => calls.includes(text));
  }

  grow(stamp: number, bytes: number): void {
    (this.after(stamp - 1) as Row).size += bytes;
    MemoryRows.totalBytes += bytes;
  }

  /** The memory that the rows up to a stamp take. Counting stops once the total exceeds `enough`. */
  bytesThrough(stamp: number, enough: number): number {
    let bytes = 0;
    for (let index = this.#first, end = this.#indexAfter(stamp); index < end && bytes <= enough; index++)
      bytes += ROW_BYTES + (this.#rows[index] as Row).size;
    return bytes;
  }

  deleteThrough(stamp: number): void {
    MemoryRows.totalBytes -= this.bytesThrough(stamp, Number.POSITIVE_INFINITY);
    const end = this.#indexAfter(stamp);
    this.#rows.fill(undefined, this.#first, end);
    this.#first = end;
    if (end * 2 >= this.#rows.length) [this.#rows, this.#first] = [this.#from(end), 0];
  }
}

/** A store that lasts as long as its isolate. */
export class MemoryStore extends Store {
  readonly rows = new MemoryRows();
  exists = false;
  readonly #values = new Map<string, Uint8Array>();
  /** In order. */
  #keys: string[] = [];

  #indexOf(key: string): number {
    return search(this.#keys, (other) => other < key);
  }

  create(): void {
    this.exists = true;
  }

  get(key: string): Uint8Array | undefined {
    return this.#values.get(key);
  }

  bytesOf(key: string): number {
    return this.#values.get(key)?.length ?? 0;
  }

  put(key: string, bytes: Uint8Array): void {
    this.create();
    if (!this.#values.has(key)) this.#keys.splice(this.#indexOf(key), 0, key);
    // A view would keep the whole buffer behind it in memory.
    this.#values.set(key, bytes.length < bytes.buffer.byteLength ? bytes.slice() : bytes);
  }

  delete(key: string): void {
    if (this.#values.delete(key)) this.#keys.splice(this.#indexOf(key), 1);
  }

  protected keysBetween(first: string, end: string): string[] {
    return this.#keys.slice(this.#indexOf(first), this.#indexOf(end));
  }

  protected deleteBetween(first: string, end: string): void {
    const start = this.#indexOf(first);
    for (const key of this.#keys.splice(start, this.#indexOf(end) - start)) this.#values.delete(key);
  }

  /** A write to memory cannot fail. */
  atomically(write: () => void): void {
    write();
  }

  async destroy(): Promise<void> {
    this.exists = false;
    this.#keys = [];
    this.#values.clear();
    this.rows.deleteThrough(Number.POSITIVE_INFINITY);
  }
}
