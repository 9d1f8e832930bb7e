import { closeSync, existsSync, mkdirSync, openSync, realpathSync, rmSync, writeSync } from "node:fs";
import { join } from "node:path";
import { InputError, messageOf } from "../../core/errors.ts";
import { removeEmptyObjects } from "./empty-objects.ts";
import { isHeldByAnother } from "./holder.ts";

const lockOf = (state: string) => join(state, "edgemock.pid");

/** Whether a live server has this state folder. Two would corrupt each other's counts. */
export const isStateInUse = (state: string): boolean => isHeldByAnother(lockOf(state));

/** How many runtimes of this process have each folder, since the lock file only tells processes apart. */
const holders = new Map<string, number>();

/**
 * Locks a state folder, before workerd starts on it. Returns the function that unlocks it, to call once after workerd
 * has ended. Those are the two moments at which no database is open, so empty objects are removed then: at every stop
 * of a server that could use the state, and at a start only if the last server never reached its stop. An ordinary
 * start reads none of their files.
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
