import { concat, fromUtf8 } from "../../core/bytes.ts";
import { STORAGE_FORMAT } from "../../core/version.ts";
import { pastPrefix, type Row, type RowHead, type Rows, Store } from "../store.ts";

/** Values are stored in pieces of this size. A row may hold 2 MB on Cloudflare, though local workerd allows more. */
const PIECE_BYTES = 1024 * 1024;

/** SQLite takes a whole ArrayBuffer, not a view of one. */
function toBuffer(bytes: Uint8Array): ArrayBuffer {
  return (bytes.byteLength === bytes.buffer.byteLength ? bytes.buffer : bytes.slice().buffer) as ArrayBuffer;
}

const PIECES = "CREATE TABLE pieces (key TEXT, part INTEGER, bytes BLOB, PRIMARY KEY (key, part))";

/** An INTEGER PRIMARY KEY is the row id, so an insert is billed as one row and needs no index. */
const BATCHES =
  "CREATE TABLE batches (last_stamp INTEGER PRIMARY KEY, count INTEGER, size INTEGER, counters TEXT, calls TEXT, bodies BLOB)";

/**
 * The tables of each kind of object. WITHOUT ROWID needs no separate index, which halves the rows billed for a new key.
 * But it is slow with large values.
 */
export const TABLES = { catalog: PIECES, run: `${PIECES} WITHOUT ROWID`, operation: `${PIECES}; ${BATCHES}` };

const HEAD = "last_stamp AS lastStamp, count, size";
const ROWS = `SELECT ${HEAD}, counters, calls, bodies FROM batches`;

function rowsIn(store: SqlStore): Rows {
  const run = <T>(query: string, ...values: unknown[]) =>
    (store.exists ? store.sql.exec(query, ...values).toArray() : []) as T[];
  const read = (query: string, ...values: unknown[]): Row[] =>
    run<Row>(`${ROWS} ${query}`, ...values).map((row) => ({ ...row, bodies: new Uint8Array(row.bodies) }));
  const rowWith = "(SELECT min(last_stamp) FROM batches WHERE last_stamp >= ?)";
  return {
    add: ({ lastStamp, count, size, counters, calls }, bodies) =>
      store.sql.exec(
        "INSERT INTO batches VALUES (?, ?, ?, ?, ?, ?)",
        lastStamp,
        count,
        size,
        counters,
        calls,
        concat(bodies).buffer,
      ),
    oldest: () => run<RowHead>(`SELECT ${HEAD} FROM batches ORDER BY last_stamp LIMIT 1`)[0],
    after: (stamp) => read("WHERE last_stamp > ? ORDER BY last_stamp LIMIT 1", stamp)[0],
    newest: (count) => read("ORDER BY last_stamp DESC LIMIT ?", count),
    holding: (text, after) => read("WHERE last_stamp > ? AND instr(calls, ?) > 0", after, text),
    grow: (stamp, bytes) => run(`UPDATE batches SET size = size + ? WHERE last_stamp = ${rowWith}`, bytes, stamp),
    deleteThrough: (stamp) => run("DELETE FROM batches WHERE last_stamp <= ?", stamp),
  };
}

/** A store in a Durable Object's SQLite. */
export class SqlStore extends Store {
  #exists: boolean;
  readonly sql: SqlStorage;
  readonly rows = rowsIn(this);

  constructor(
    readonly storage: DurableObjectStorage,
    readonly tables: string,
  ) {
    super();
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

  bytesOf(key: string): number {
    const query = "SELECT total(length(bytes)) AS bytes FROM pieces WHERE key = ?";
    return this.#exists ? this.sql.exec<{ bytes: number }>(query, key).one().bytes : 0;
  }

  create(): void {
    if (this.#exists) return;
    this.sql.exec(this.tables);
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

  protected keysBetween(first: string, end: string): string[] {
    const query = "SELECT key FROM pieces WHERE key >= ? AND key < ? AND part = 0 ORDER BY key";
    return this.#exists ? Array.from(this.sql.exec<{ key: string }>(query, first, end), ({ key }) => key) : [];
  }

  /** Reads the values in one query, as the catalog may list many thousands of runs. */
  override list<T>(prefix: string): T[] {
    if (!this.#exists) return [];
    const query = "SELECT key, bytes FROM pieces WHERE key >= ? AND key < ? AND part = 0 ORDER BY key";
    const pieces = this.sql.exec<{ key: string; bytes: ArrayBuffer }>(query, prefix, pastPrefix(prefix));
    return Array.from(pieces, ({ key, bytes }) =>
      bytes.byteLength < PIECE_BYTES ? JSON.parse(fromUtf8(new Uint8Array(bytes))) : this.json(key),
    );
  }

  delete(key: string): void {
    if (this.#exists) this.sql.exec("DELETE FROM pieces WHERE key = ?", key);
  }

  protected deleteBetween(first: string, end: string): void {
    if (this.#exists) this.sql.exec("DELETE FROM pieces WHERE key >= ? AND key < ?", first, end);
  }

  atomically(write: () => void): void {
    this.create();
    this.storage.transactionSync(write);
  }

  /** Only `deleteAll` stops Cloudflare billing for an object's storage. It drops the tables too. */
  async destroy(): Promise<void> {
    this.#exists = false;
    await this.storage.deleteAll();
  }
}
