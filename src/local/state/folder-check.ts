// Checks whether a state folder can be used. Each server leaves a note in the folder, `edgemock.json`. The note has the
// server's versions, and the time at which it last knew the databases to be intact. The next start then checks only the
// databases that have changed since that time.
import { closeSync, existsSync, openSync, readdirSync, readFileSync, readSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../core/errors.ts";
import { STORAGE_FORMAT, VERSION } from "../../core/version.ts";

interface Note {
  edgemock?: string;
  format?: number;
  miniflare?: string;
  /** When the databases were last known to be intact, in milliseconds since 1970. */
  soundAt?: number;
}

const SQLITE_HEADER = "SQLite format 3\0";
const SMALLEST_PAGE_BYTES = 512;
/** Matches a database that only one run needs. Every call needs the remaining databases, such as the catalog's. */
const RUN_DATABASE = /(Run|Operation)Object[\\/][0-9a-f]{64}\.sqlite$/;
const START_AFRESH = "move the folder away to start afresh, or pass another --state. Nothing was deleted.";

const noteOf = (state: string) => join(state, "edgemock.json");
const isNewer = (version = "", than: string) => version.localeCompare(than, "en", { numeric: true }) > 0;

function readNote(state: string): Note {
  try {
    return { ...JSON.parse(readFileSync(noteOf(state), "utf8")) };
  } catch {
    return {};
  }
}

function isDamaged(path: string, soundAt: number): boolean {
  try {
    const { size, ctimeMs } = statSync(path);
    if (size === 0 || ctimeMs < soundAt) return false;
    const header = Buffer.alloc(SQLITE_HEADER.length);
    const descriptor = openSync(path, "r");
    readSync(descriptor, header);
    closeSync(descriptor);
    return size % SMALLEST_PAGE_BYTES !== 0 || header.toString("latin1") !== SQLITE_HEADER;
  } catch {
    return true;
  }
}

function databasesIn(state: string): string[] {
  const root = join(state, "do");
  const paths = existsSync(root) ? readdirSync(root, { recursive: true, encoding: "utf8" }) : [];
  return paths.filter((path) => /^edgemock-.*\.sqlite$/.test(path)).map((path) => join(root, path));
}

export class StateFolderCheck {
  readonly #note: Note;
  readonly hasObjects: boolean;
  /** Damaged files that only one run needs. */
  readonly damaged: string[];

  /** Runs before workerd touches the folder. Throws if a newer version wrote it, or a shared database is damaged. */
  constructor(
    readonly state: string,
    readonly miniflare: string,
  ) {
    const note = readNote(state);
    this.#note = note;
    if ((note.format ?? 0) > STORAGE_FORMAT) {
      throw new InputError(
        `The state in ${state} is from a newer edgemock, ${note.edgemock}. Upgrade edgemock, ${START_AFRESH}`,
      );
    }
    if (Number.parseInt(note.miniflare ?? "", 10) > Number.parseInt(miniflare, 10)) throw this.unusable("");
    const databases = databasesIn(state);
    this.hasObjects = databases.length > 0;
    this.damaged = databases.filter((path) => isDamaged(path, note.soundAt ?? 0));
    const needed = this.damaged.find((path) => !RUN_DATABASE.test(path));
    if (needed) {
      throw new InputError(
        `The state in ${state} is corrupt: ${needed} is not a complete database. Restore that file, ${START_AFRESH}`,
      );
    }
  }

  /** The error for a folder that workerd could not open. */
  unusable(cause: string): InputError {
    const { state, miniflare } = this;
    return new InputError(
      isNewer(this.#note.miniflare, miniflare)
        ? `The state in ${state} is from a newer Miniflare, ${this.#note.miniflare}, and this is ${miniflare}. ` +
            `Install that Miniflare with a Node that supports it, ${START_AFRESH}`
        : `The state in ${state} is corrupt, or from a newer Miniflare or edgemock (${cause}). ` +
            `Use the version that wrote it, ${START_AFRESH}`,
    );
  }

  /** Writes `edgemock.json`. It is called once workerd has opened the folder, and again when workerd has ended. */
  writeNote(): void {
    const soundAt = this.damaged.length > 0 ? this.#note.soundAt : Date.now();
    const note: Note = { edgemock: VERSION, format: STORAGE_FORMAT, miniflare: this.miniflare, soundAt };
    if (existsSync(this.state)) writeFileSync(noteOf(this.state), `${JSON.stringify(note)}\n`);
  }
}
