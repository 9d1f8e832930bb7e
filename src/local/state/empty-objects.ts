// Deletes the databases of Durable Objects that store nothing. workerd keeps a SQLite database for every object that
// was ever touched, even after `deleteAll()`.
// Node 20 cannot open SQLite databases, so this module reads their bytes. SQLite stores each table's CREATE statement
// as plain text, in the database or, until a checkpoint, in its write-ahead log. An object with no such text in any of
// its files has no table. In any doubt (a large file, an unknown format, a failed read), the object is kept.
import { closeSync, existsSync, openSync, readdirSync, readSync, unlinkSync } from "node:fs";
import { join } from "node:path";

/** An object's id is 64 hex digits. This leaves out `metadata.sqlite`, in which workerd keeps a class's alarms. */
const DATABASE = /^[0-9a-f]{64}\.sqlite$/;
const SQLITE_HEADER = "SQLite format 3\0";
/** Finds any table except `_cf_METADATA`, which workerd creates for itself even in an object that stores nothing. */
const TABLE = /CREATE TABLE (?!_cf_METADATA\b)/;
/** An empty object's database or log is a few pages of 4 KiB. */
const LARGEST_EMPTY_BYTES = 64 * 1024;

const buffer = Buffer.alloc(LARGEST_EMPTY_BYTES + 1);

/** Reads a file as Latin-1, one character for each byte. Returns undefined if it is too large for an empty object. */
function readIfSmall(path: string): string | undefined {
  const descriptor = openSync(path, "r");
  try {
    let length = 0;
    for (let read = -1; read !== 0 && length < buffer.length; length += read)
      read = readSync(descriptor, buffer, length, buffer.length - length, length);
    return length > LARGEST_EMPTY_BYTES ? undefined : buffer.toString("latin1", 0, length);
  } finally {
    closeSync(descriptor);
  }
}

function mayHoldData(path: string): boolean {
  if (path.endsWith("-shm")) return false;
  const text = readIfSmall(path);
  if (text === undefined || TABLE.test(text)) return true;
  return path.endsWith(".sqlite") && text !== "" && !text.startsWith(SQLITE_HEADER);
}

function removeFromClass(folder: string): void {
  const names = new Set(readdirSync(folder));
  for (const name of names) {
    if (!DATABASE.test(name)) continue;
    // The write-ahead log is checked first, since it usually shows whether there is a table. The database is deleted
    // last, so that the next clean-up finds the object again if this one is interrupted.
    const paths = ["-wal", "-journal", "-shm", ""].flatMap((suffix) =>
      names.has(name + suffix) ? join(folder, name + suffix) : [],
    );
    try {
      if (!paths.some(mayHoldData)) for (const path of paths) unlinkSync(path);
    } catch {
      // A file that cannot be read or removed stays, which costs only its space.
    }
  }
}

/** Removes the files of the objects that hold nothing. workerd must not be running on this state. */
export function removeEmptyObjects(state: string): void {
  const root = join(state, "do");
  if (!existsSync(root)) return;
  for (const entry of readdirSync(root, { withFileTypes: true }))
    if (entry.isDirectory() && entry.name.startsWith("edgemock-")) removeFromClass(join(root, entry.name));
}
