import { concat, fromUtf8, toUtf8 } from "../core/bytes.ts";

/**
 * The version of all that objects store: tables, keys and the JSON in them. A release that changes any of it raises
 * this and migrates in `Store`'s constructor. `test/fixtures/stored-v1` must keep opening.
 */
const STORAGE_FORMAT = 1;

/** A row may hold 2 MB on Cloudflare, though local workerd allows more. */
const PIECE_BYTES = 1024 * 1024;

/** SQLite takes a whole ArrayBuffer, not a view of one. */
function toBuffer(bytes: Uint8Array): ArrayBuffer {
  return (bytes.byteLength === bytes.buffer.byteLength ? bytes.buffer : bytes.slice().buffer) as ArrayBuffer;
}

/** Values of any size by key, in an object's SQLite. It creates nothing until the first write. */
export class Store {
  #exists: boolean;
  readonly sql: SqlStorage;

  constructor(
    readonly storage: DurableObjectStorage,
    /** More tables to create with the first write. */
    readonly moreTables = "",
  ) {
    this.sql = storage.sql;
    this.#exists = this.sql.exec("SELECT 1 FROM sqlite_master WHERE name = 'pieces'").toArray().length > 0;
    const format = this.json<number>("format") ?? STORAGE_FORMAT;
    if (format > STORAGE_FORMAT)
      throw new Error(`This state has format ${format}, from a newer edgemock. Upgrade edgemock.`);
  }

  get exists(): boolean {
    return this.#exists;
  }

  get(key: string): Uint8Array | undefined {
    if (!this.#exists) return undefined;
    const rows = this.sql
      .exec<{ bytes: ArrayBuffer }>("SELECT bytes FROM pieces WHERE key = ? ORDER BY part", key)
      .toArray();
    const pieces = rows.map(({ bytes }) => new Uint8Array(bytes));
    return pieces.length > 1 ? concat(pieces) : pieces[0];
  }

  json<T>(key: string): T | undefined {
    const bytes = this.get(key);
    return bytes && JSON.parse(fromUtf8(bytes));
  }

  put(key: string, bytes: Uint8Array): void {
    if (!this.#exists) {
      this.sql.exec(
        `CREATE TABLE pieces (key TEXT, part INTEGER, bytes BLOB, PRIMARY KEY (key, part)); ${this.moreTables}`,
      );
      this.#exists = true;
      this.putJson("format", STORAGE_FORMAT);
    }
    this.delete(key);
    for (let part = 0; part === 0 || part * PIECE_BYTES < bytes.length; part++) {
      const piece = bytes.subarray(part * PIECE_BYTES, (part + 1) * PIECE_BYTES);
      this.sql.exec("INSERT INTO pieces VALUES (?, ?, ?)", key, part, toBuffer(piece));
    }
  }

  putJson(key: string, value: unknown): void {
    this.put(key, toUtf8(JSON.stringify(value)));
  }

  /** The keys that start with a prefix that ends in "/", in order. */
  keys(prefix: string): string[] {
    if (!this.#exists) return [];
    const query = "SELECT key FROM pieces WHERE key >= ? AND key < ? AND part = 0 ORDER BY key";
    return this.sql
      .exec<{ key: string }>(query, prefix, pastPrefix(prefix))
      .toArray()
      .map(({ key }) => key);
  }

  list<T>(prefix: string): T[] {
    return this.keys(prefix).map((key) => this.json<T>(key) as T);
  }

  delete(key: string): void {
    if (this.#exists) this.sql.exec("DELETE FROM pieces WHERE key = ?", key);
  }

  /** Deletes the keys with a prefix, or only those below `before`. */
  deleteUnder(prefix: string, before = pastPrefix(prefix)): void {
    if (this.#exists) this.sql.exec("DELETE FROM pieces WHERE key >= ? AND key < ?", prefix, before);
  }

  /** Only this stops Cloudflare billing for an object's storage. It drops the tables too. */
  async destroy(): Promise<void> {
    this.#exists = false;
    await this.storage.deleteAll();
  }
}

/** "0" is the character after "/". */
const pastPrefix = (prefix: string) => `${prefix.slice(0, -1)}0`;

/** A number in a key, so that keys sort as their numbers do. */
export const sortable = (number: number): string => String(number).padStart(16, "0");

/** JSON followed by raw bytes, as one value. JSON text holds no line feed of its own. */
export const joinRecord = (head: unknown, body: Uint8Array): Uint8Array =>
  concat([toUtf8(`${JSON.stringify(head)}\n`), body]);

export function splitRecord<Head>(record: Uint8Array): [Head, Uint8Array] {
  const end = record.indexOf(0x0a);
  return [JSON.parse(fromUtf8(record.subarray(0, end))), record.slice(end + 1)];
}
