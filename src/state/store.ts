import { fromUtf8, toUtf8 } from "../core/bytes.ts";

export interface RowHead {
  /** The stamp of its newest call. */
  lastStamp: number;
  /** The number of calls in the row. */
  count: number;
  /** The row's size in bytes, including what its calls have stored under separate keys, such as large bodies. */
  size: number;
}

/** A group of calls in an operation's journal. `operation/batch.ts` writes and reads `calls` and `bodies`. */
export interface Row extends RowHead {
  counters: string;
  calls: string;
  bodies: Uint8Array;
}

/** A journal's rows, in the order of their stamps. */
export interface Rows {
  /** The store joins `bodies` end to end to make the row's `bodies`. */
  add(row: Omit<Row, "bodies">, bodies: Uint8Array[]): void;
  oldest(): RowHead | undefined;
  /** The first row that has calls after a stamp. */
  after(stamp: number): Row | undefined;
  /** Newest first. */
  newest(count: number): Row[];
  /** The rows after the stamp `after` whose `calls` contain `text`. */
  holding(text: string, after: number): Row[];
  /** Adds to the size of the row that has the call with this stamp. */
  grow(stamp: number, bytes: number): void;
  deleteThrough(stamp: number): void;
}

/** An object's storage: values of any size by key, and journal rows. Nothing is stored until the first write. */
export abstract class Store {
  abstract readonly rows: Rows;
  abstract readonly exists: boolean;
  abstract create(): void;
  abstract get(key: string): Uint8Array | undefined;
  /** The size of a value, without reading it. */
  abstract bytesOf(key: string): number;
  abstract put(key: string, bytes: Uint8Array): void;
  abstract delete(key: string): void;
  /** In order, from `first` up to but not including `end`. */
  protected abstract keysBetween(first: string, end: string): string[];
  protected abstract deleteBetween(first: string, end: string): void;
  /** Makes all of these writes or none. */
  abstract atomically(write: () => void): void;
  abstract destroy(): Promise<void>;

  json<T>(key: string): T | undefined {
    const bytes = this.get(key);
    return bytes && JSON.parse(fromUtf8(bytes));
  }

  putJson(key: string, value: unknown): void {
    this.put(key, toUtf8(JSON.stringify(value)));
  }

  /** The keys that start with `prefix`, in order. The prefix must end in "/". Keys below `first` are left out. */
  keys(prefix: string, first = prefix): string[] {
    return this.keysBetween(first, pastPrefix(prefix));
  }

  list<T>(prefix: string): T[] {
    return this.keys(prefix).map((key) => this.json<T>(key) as T);
  }

  /** Deletes the keys with a prefix, or only those below `before`. */
  deleteUnder(prefix: string, before = pastPrefix(prefix)): void {
    this.deleteBetween(prefix, before);
  }
}

/** The first key after all the keys with this prefix. "0" follows "/" in ASCII, so "rule/" gives "rule0". */
export const pastPrefix = (prefix: string) => `${prefix.slice(0, -1)}0`;

/** Pads a number for use in a key, so that keys sort in numeric order. */
export const sortable = (number: number): string => String(number).padStart(16, "0");
