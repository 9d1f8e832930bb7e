import { FileError, InputError } from "../../core/errors.ts";
import { groupBy } from "../../core/group-by.ts";
import { linesOfPaths } from "../../files/lines.ts";
import type { Files } from "../../files/paths.ts";

export const MOST_WARNINGS = 100;

export interface ContractMistake {
  file: string;
  path: readonly string[];
  reason: string;
}

/**
 * A mistake in a contract whose line is not known yet. Finding lines takes a pass over the file, so `locate` finds them
 * for all mistakes at once.
 */
export class FaultError extends InputError {
  constructor(readonly fault: ContractMistake) {
    super(fault.reason);
  }
}

/** Turns mistakes into errors with file and line. If the line cannot be found, the error gives the path of keys. */
export function locate(files: Files, faults: ContractMistake[]): FileError[] {
  return [...groupBy(faults, ({ file }) => file)].flatMap(([file, group]) => {
    const paths = group.map(({ path }) => path);
    const lines = linesOfPaths(files.get(file) ?? new Uint8Array(), paths);
    return group.map(
      ({ path, reason }, index) => new FileError(file, lines?.[index], lines ? reason : `${path.join(".")}: ${reason}`),
    );
  });
}

/** Collects the mistakes in a contract that do not stop it from loading. */
export class Warnings {
  readonly #faults: ContractMistake[] = [];
  readonly #seen = new Set<string>();

  /** Each reason is reported once per file, at the first place where it applies. */
  add(fault: ContractMistake): void {
    const key = `${fault.file}\n${fault.reason}`;
    if (this.#seen.has(key)) return;
    if (this.#seen.add(key).size <= MOST_WARNINGS) this.#faults.push(fault);
  }

  list(files: Files): string[] {
    const listed = locate(files, this.#faults).map(({ message }) => message);
    const more = this.#seen.size - listed.length;
    return more > 0 ? [...listed, `${more} more warnings about the contract are left out.`] : listed;
  }
}
