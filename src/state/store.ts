import { fromUtf8, toUtf8 } from "../core/bytes.ts";
import { STORAGE_FORMAT } from "../core/version.ts";

/** A row may hold 2 MB on Cloudflare, though local workerd allows more. */
const PIECE_BYTES = 1024 * 1024;

/** SQLite takes a whole ArrayBuffer, not a view of one. */
function toBuffer(bytes: Uint8Array): ArrayBuffer {
  return (bytes.byteLength === bytes.buffer.byteLength ? bytes.buffer : bytes.slice().buffer) as ArrayBuffer;
}

const PIECES = "CREATE TABLE pieces (key TEXT, part INTEGER, bytes BLOB, PRIMARY KEY (key, part))";

interface Layout {
  /** More tables to create with the first write. */
  tables?: string;
  /** Halves the rows that a new key is billed for, by doing without an index. It is slow with large values. */
  hasSmallValues?: boolean;
}

/** Values of any size by key, in an object's SQLite. It creates nothing until the first write. */
export class Store {
  #exists: boolean;
  readonly sql: SqlStorage;

  constructor(
    readonly storage: DurableObjectStorage,
    readonly layout: Layout = {},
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
    const rows = this.sql.exec<{ bytes: ArrayBuffer }>("SELECT bytes FROM pieces WHERE key = ? ORDER BY part", key);
    let whole: Uint8Array | undefined;
    let offset = 0;
    for (const { bytes } of rows) {
      const piece = new Uint8Array(bytes);
      if (!whole && piece.length < PIECE_BYTES) whole = piece;
      else {
        whole ??= new Uint8Array(this.bytesOf(key));
        whole.set(piece, offset);
        offset += piece.length;
      }
    }
    return whole;
  }

  json<T>(key: string): T | undefined {
    const bytes = this.get(key);
    return bytes && JSON.parse(fromUtf8(bytes));
  }

  /** The size of a value, without reading it. */
  bytesOf(key: string): number {
    const query = "SELECT total(length(bytes)) AS bytes FROM pieces WHERE key = ?";
    return this.#exists ? this.sql.exec<{ bytes: number }>(query, key).one().bytes : 0;
  }

  create(): void {
    if (this.#exists) return;
    const { tables = "", hasSmallValues } = this.layout;
    this.sql.exec(`${PIECES}${hasSmallValues ? " WITHOUT ROWID" : ""}; ${tables}`);
    this.#exists = true;
    this.putJson("format", STORAGE_FORMAT);
  }

  /** Writing over a value is billed as one row, where deleting and inserting it would be three. */
  put(key: string, bytes: Uint8Array): void {
    this.create();
    const query = "INSERT INTO pieces VALUES (?, ?, ?) ON CONFLICT (key, part) DO UPDATE SET bytes = excluded.bytes";
    const parts = Math.ceil(bytes.length / PIECE_BYTES) || 1;
    for (let part = 0; part < parts; part++)
      this.sql.exec(query, key, part, toBuffer(bytes.subarray(part * PIECE_BYTES, (part + 1) * PIECE_BYTES)));
    this.sql.exec("DELETE FROM pieces WHERE key = ? AND part >= ?", key, parts);
  }

  putJson(key: string, value: unknown): void {
    this.put(key, toUtf8(JSON.stringify(value)));
  }

  /** The keys that start with a prefix that ends in "/", in order; or only those from `first` on. */
  keys(prefix: string, first = prefix): string[] {
    if (!this.#exists) return [];
    const query = "SELECT key FROM pieces WHERE key >= ? AND key < ? AND part = 0 ORDER BY key";
    return this.sql
      .exec<{ key: string }>(query, first, pastPrefix(prefix))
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
