import { closeSync, existsSync, mkdirSync, openSync, realpathSync, rmSync, writeSync } from "node:fs";
import { join } from "node:path";
import { InputError, messageOf } from "../../core/errors.ts";
import { removeEmptyObjects } from "./empty-objects.ts";
import { isHeldByAnother } from "./holder.ts";

const lockOf = (state: string) => join(state, "edgemock.pid");

/** Whether a server in another process is using this state folder. Two servers would corrupt each other's counts. */
export const isStateInUse = (state: string): boolean => isHeldByAnother(lockOf(state));

/** How many runtimes in this process use each folder. The lock file cannot say, as it only tells processes apart. */
const holders = new Map<string, number>();

/**
 * Locks a state folder, before workerd starts on it. Returns a function that unlocks the folder, to be called once
 * after workerd has ended.
 * No database is open at these two moments, so they are when empty objects can be removed. Unlocking removes them if
 * the server was able to use the state. Locking removes them only if the previous server was killed before it could
 * unlock, so an ordinary start does not read their files.
 */
export function holdState(state: string): (wasUsable: boolean) => void {
  const inUse = new InputError(`Another edgemock uses the state in ${state}. Stop it, or pass another --state.`);
  if (isStateInUse(state)) throw inUse;
  let folder: string;
  let wasKilled: boolean;
  let descriptor: number;
  try {
    mkdirSync(state, { recursive: true });
    folder = realpathSync(state);
    const isOurs = Boolean(holders.get(folder));
    wasKilled = !isOurs && existsSync(lockOf(folder));
    // Of two servers that start at once, only one can create the file.
    descriptor = openSync(lockOf(folder), isOurs || wasKilled ? "w" : "wx");
  } catch (error) {
    if (existsSync(lockOf(state)) && (error as NodeJS.ErrnoException).code === "EEXIST") throw inUse;
    throw new InputError(`Cannot keep state in ${state}: ${messageOf(error)}. Pass another --state, or --memory.`);
  }
  writeSync(descriptor, `${process.pid}\n`);
  holders.set(folder, (holders.get(folder) ?? 0) + 1);
  if (wasKilled) removeEmptyObjects(folder);

  return (wasUsable) => {
    const left = (holders.get(folder) ?? 1) - 1;
    holders.set(folder, left);
    const isLast = left === 0 && !isStateInUse(folder);
    if (isLast && wasUsable) removeEmptyObjects(folder);
    closeSync(descriptor);
    if (isLast) rmSync(lockOf(folder), { force: true });
  };
}
