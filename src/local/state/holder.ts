// Finds out whether the process that wrote a lock file still holds it. The process id in the file is not proof, since
// the system may have given that id to another program.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, readlinkSync, realpathSync, statSync } from "node:fs";

/** The tolerance for a process's start time, since `ps` gives only whole seconds. */
const CLOCK_SLACK_MS = 2000;

function unlessItThrows<T>(read: () => T, fallback: T): T {
  try {
    return read();
  } catch {
    return fallback;
  }
}

/**
 * A server keeps its lock file open, so this looks for the file among the process's descriptors. The release at commit
 * c84aa41 does not keep it open. Its lock file has no line break, and its server is recognised by a workerd child.
 */
function holdsOnLinux(pid: number, lock: string): boolean {
  const folder = `/proc/${pid}`;
  const descriptors = unlessItThrows(() => readdirSync(`${folder}/fd`), undefined);
  if (!descriptors) {
    const isZombie = /\) Z /.test(readFileSync(`${folder}/stat`, "utf8"));
    return !isZombie && statSync(folder).uid === statSync(lock).uid;
  }
  const path = realpathSync(lock);
  if (descriptors.some((each) => unlessItThrows(() => readlinkSync(`${folder}/fd/${each}`), "") === path)) return true;
  const isOldLock = !readFileSync(lock, "utf8").endsWith("\n");
  const children = isOldLock ? (readFileSync(`${folder}/task/${pid}/children`, "utf8").match(/\d+/g) ?? []) : [];
  return children.some((child) => readFileSync(`/proc/${child}/comm`, "utf8").startsWith("workerd"));
}

/** The check for systems without `/proc`. A process that started after the lock file was written is not its holder. */
function holdsElsewhere(pid: number, lock: string): boolean {
  process.kill(pid, 0);
  const [command, ...args] =
    process.platform === "win32"
      ? (["powershell", "-NoProfile", "-Command", `(Get-Process -Id ${pid}).StartTime.ToString('o')`] as const)
      : (["ps", "-o", "lstart=", "-p", String(pid)] as const);
  const env = { ...process.env, LC_ALL: "C" };
  const began = unlessItThrows(() => Date.parse(execFileSync(command, args, { env, encoding: "utf8" }).trim()), 0);
  return !(began > statSync(lock).mtimeMs + CLOCK_SLACK_MS);
}

/** The process ids in a lock file, in the order in which they were written. A missing file has none. */
export const idsIn = (lock: string): number[] =>
  unlessItThrows(() => readFileSync(lock, "utf8").match(/[1-9]\d*/g) ?? [], []).map(Number);

/** Whether `pid` is a running process, other than this one, that holds the lock file. */
export const isHeldBy = (lock: string, pid: number | undefined): boolean =>
  unlessItThrows(() => {
    if (pid === undefined || pid === process.pid) return false;
    return process.platform === "linux" ? holdsOnLinux(pid, lock) : holdsElsewhere(pid, lock);
  }, false);
