import { closeSync, mkdirSync, openSync, realpathSync, rmSync, truncateSync, writeFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import { InputError, messageOf } from "../../core/errors.ts";
import { removeEmptyObjects } from "./empty-objects.ts";
import { idsIn, isHeldBy } from "./holder.ts";

const lockOf = (state: string) => join(state, "edgemock.pid");

/** Whether a server in another process is using this state folder. Two servers would corrupt each other's counts. */
export const isStateInUse = (state: string): boolean => isHeldBy(lockOf(state), idsIn(lockOf(state))[0]);

/**
 * Tries to take a lock file whose `previous` holder, if it had one, is gone. Returns the open file, or undefined if
 * another server was faster. Each server appends its process id, and the first one wins. The system puts appends in
 * order, so servers that start at the same moment agree on the winner.
 */
function tryToLock(lock: string, previous: number | undefined): number | undefined {
  const descriptor = openSync(lock, "a");
  const line = `${process.pid}\n`;
  writeSync(descriptor, `\n${line}`);
  const winner = idsIn(lock).find((pid) => pid === process.pid || (pid !== previous && isHeldBy(lock, pid)));
  if (winner !== process.pid) {
    closeSync(descriptor);
    return undefined;
  }
  // Leave only the winner's id. The file is overwritten and then cut, so that no other server can find it empty.
  writeFileSync(lock, line, { flag: "r+" });
  truncateSync(lock, line.length);
  return descriptor;
}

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
  const [previous] = idsIn(lockOf(state));
  if (isHeldBy(lockOf(state), previous)) throw inUse;
  let folder: string;
  let descriptor: number | undefined;
  try {
    mkdirSync(state, { recursive: true });
    folder = realpathSync(state);
    descriptor = tryToLock(lockOf(folder), previous);
  } catch (error) {
    throw new InputError(`Cannot keep state in ${state}: ${messageOf(error)}. Pass another --state, or --memory.`);
  }
  if (descriptor === undefined) throw inUse;
  const wasKilled = previous !== undefined && !holders.get(folder);
  holders.set(folder, (holders.get(folder) ?? 0) + 1);
  if (wasKilled) removeEmptyObjects(folder);

  return (wasUsable) => {
    const left = (holders.get(folder) ?? 1) - 1;
    holders.set(folder, left);
    const isLast = left === 0 && !isStateInUse(folder);
    if (isLast && wasUsable) removeEmptyObjects(folder);
    // Remove the file while it is still open. Once it is closed, another server may take it over.
    if (isLast) rmSync(lockOf(folder), { force: true });
    closeSync(descriptor);
  };
}
