import { heap } from "./heap.ts";
import { stringAt } from "./structs.ts";

/** The bytes of a file that a schema includes or imports, by its name. */
export type SchemaFiles = ReadonlyMap<string, Uint8Array>;

const NO_FILES: SchemaFiles = new Map();

let files = NO_FILES;
/** The unread bytes of each open file. A file's handle is its index here plus 1. */
let unread: Uint8Array[] = [];

const match = (name: number) => Number(files.has(stringAt(name)));
const close = () => 0;

function open(name: number): number {
  const bytes = files.get(stringAt(name));
  return bytes ? unread.push(bytes) : 0;
}

function read(handle: number, buffer: number, most: number): number {
  const bytes = unread[handle - 1];
  if (!bytes) return -1;
  heap.bytes.set(bytes.subarray(0, most), buffer);
  unread[handle - 1] = bytes.subarray(most);
  return Math.min(most, bytes.length);
}

/** Lets libxml2 read these files, and no others, while `use` runs. */
export function withSchemaFiles<T>(given: SchemaFiles, use: () => T): T {
  if (!heap.hasPointerTo(match)) {
    heap.c.xmlRegisterInputCallbacks(
      heap.pointerTo(match, "ii"),
      heap.pointerTo(open, "ii"),
      heap.pointerTo(read, "iiii"),
      heap.pointerTo(close, "ii"),
    );
  }
  files = given;
  try {
    return use();
  } finally {
    files = NO_FILES;
    unread = [];
  }
}
