import { existsSync, mkdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../core/errors.ts";
import { removeEmptyObjects } from "./empty-objects.ts";

const lockOf = (state: string) => join(state, "edgemock.pid");

/** Whether a live server has this state folder. Two would corrupt each other's counts. */
export function isStateInUse(state: string): boolean {
  try {
    const pid = Number(readFileSync(lockOf(state), "utf8"));
    // In a container a restarted server often gets the same id, and a killed one may linger as a zombie.
    const isZombie = process.platform === "linux" && /\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
    return pid !== process.pid && !isZombie && process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** How many runtimes of this process have each folder, since the lock file only tells processes apart. */
const holders = new Map<string, number>();

/**
 * Locks a state folder, before workerd starts on it. Returns the function that unlocks it, to call once after workerd
 * has ended. Those are the two moments at which no database is open, so empty objects are removed then: at every stop,
 * and at a start only if the last server never reached its stop. An ordinary start reads none of their files.
 */
export function holdState(state: string): () => void {
  if (isStateInUse(state))
    throw new InputError(`Another edgemock uses the state in ${state}. Stop it, or pass another --state.`);
  mkdirSync(state, { recursive: true });
  const folder = realpathSync(state);
  const others = holders.get(folder) ?? 0;
  const wasKilled = others === 0 && existsSync(lockOf(folder));
  writeFileSync(lockOf(folder), String(process.pid));
  holders.set(folder, others + 1);
  if (wasKilled) removeEmptyObjects(folder);

  return () => {
    const left = (holders.get(folder) ?? 1) - 1;
    holders.set(folder, left);
    if (left > 0 || isStateInUse(folder)) return;
    removeEmptyObjects(folder);
    rmSync(lockOf(folder), { force: true });
  };
}
