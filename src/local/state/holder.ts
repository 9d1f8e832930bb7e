// A lock file names a process id, which may since have gone to another program.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, readlinkSync, realpathSync, statSync } from "node:fs";

/** `ps` gives whole seconds. */
const CLOCK_SLACK_MS = 2000;

function orElse<T>(read: () => T, fallback: T): T {
  try {
    return read();
  } catch {
    return fallback;
  }
}

/** A holder keeps the file open. A server of c84aa41, whose lock has no line break, is known by its workerd child. */
function holdsOnLinux(pid: number, lock: string, isOldLock: boolean): boolean {
  const folder = `/proc/${pid}`;
  const descriptors = orElse(() => readdirSync(`${folder}/fd`), undefined);
  if (!descriptors) {
    const isZombie = /\) Z /.test(readFileSync(`${folder}/stat`, "utf8"));
    return !isZombie && statSync(folder).uid === statSync(lock).uid;
  }
  const path = realpathSync(lock);
  if (descriptors.some((each) => orElse(() => readlinkSync(`${folder}/fd/${each}`), "") === path)) return true;
  const children = isOldLock ? (readFileSync(`${folder}/task/${pid}/children`, "utf8").match(/\d+/g) ?? []) : [];
  return children.some((child) => readFileSync(`/proc/${child}/comm`, "utf8").startsWith("workerd"));
}

/** A process that began after the file was written did not write it. */
function holdsElsewhere(pid: number, lock: string): boolean {
  process.kill(pid, 0);
  const [command, ...args] =
    process.platform === "win32"
      ? (["powershell", "-NoProfile", "-Command", `(Get-Process -Id ${pid}).StartTime.ToString('o')`] as const)
      : (["ps", "-o", "lstart=", "-p", String(pid)] as const);
  const env = { ...process.env, LC_ALL: "C" };
  const began = orElse(() => Date.parse(execFileSync(command, args, { env, encoding: "utf8" }).trim()), 0);
  return !(began > statSync(lock).mtimeMs + CLOCK_SLACK_MS);
}

/** Whether the process that wrote this lock file is another one, and alive. */
export const isHeldByAnother = (lock: string): boolean =>
  orElse(() => {
    const text = readFileSync(lock, "utf8");
    const pid = Number(text);
    if (!(pid > 0) || pid === process.pid) return false;
    return process.platform === "linux" ? holdsOnLinux(pid, lock, !text.endsWith("\n")) : holdsElsewhere(pid, lock);
  }, false);
