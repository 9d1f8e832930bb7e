// State that is thrown away. workerd syncs each commit to disk, which costs next to nothing on a RAM-backed folder.
import { existsSync, mkdtempSync, readdirSync, rmSync, statfsSync } from "node:fs";
import { hostname, tmpdir } from "node:os";
import { join } from "node:path";

const RAM_FOLDER = "/dev/shm";
const TMPFS = 0x01021994;
/** A container's has 64 MB, which a test suite would fill. */
const LEAST_ROOM_BYTES = 512 * 1024 * 1024;

/** Containers may share the folder, and have process ids of their own. */
const prefix = () => `edgemock-${hostname().replace(/\W/g, "")}-`;

function hasRoom(folder: string): boolean {
  const { type, bavail, bsize } = statfsSync(folder);
  return type === TMPFS && bavail * bsize >= LEAST_ROOM_BYTES;
}

const remove = (folder: string) => rmSync(folder, { recursive: true, force: true, maxRetries: 3 });

/** Those of servers that were killed would hold their memory until the machine restarts. */
function removeAbandoned(parent: string): void {
  for (const name of readdirSync(parent)) {
    const pid = name.startsWith(prefix()) && /^\d+(?=-)/.exec(name.slice(prefix().length))?.[0];
    try {
      if (pid && !existsSync(`/proc/${pid}`)) remove(join(parent, name));
    } catch {
      // It is another user's.
    }
  }
}

export interface Scratch {
  folder: string;
  isInRam: boolean;
  remove(): void;
}

/** A new folder, in RAM where the system has room there. It goes when the process exits, if not before. */
export function makeScratch(ramFolder = RAM_FOLDER): Scratch {
  const make = (parent: string) => mkdtempSync(join(parent, `${prefix()}${process.pid}-`));
  let inRam: string | undefined;
  try {
    removeAbandoned(ramFolder);
    if (hasRoom(ramFolder)) inRam = make(ramFolder);
  } catch {
    // Only Linux has the folder, and it may be read-only.
  }
  const folder = inRam ?? make(tmpdir());
  const removeIt = () => {
    process.off("exit", removeIt);
    remove(folder);
  };
  process.on("exit", removeIt);
  return { folder, isInRam: inRam !== undefined, remove: removeIt };
}
