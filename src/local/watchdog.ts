// If Node is killed, it cannot stop workerd, but the operating system does close its pipes. So a small watchdog process
// reads from a pipe that Node holds. A line on the pipe means that workerd has ended, and the watchdog just exits. If
// the pipe closes without a line, Node has died, and the watchdog kills workerd.
import { type ChildProcess, spawn } from "node:child_process";
import { existsSync } from "node:fs";

const SHELL = "/bin/sh";
const IN_SHELL = `trap '' INT TERM HUP
read -r line && exit
kill -9 "$1"
[ -z "$2" ] || rm -rf -- "$2" || { sleep 1; rm -rf -- "$2"; }`;
/** The same watchdog in Node, for a container image that has no shell. It takes far more memory. */
const IN_NODE = `const [pid, folder] = process.argv.slice(1);
process.stdin.on("data", () => process.exit()).on("end", () => {
  try { process.kill(Number(pid), "SIGKILL"); } catch {}
  if (folder) require("node:fs").rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
});`;

/** Starts a watchdog that kills workerd, and removes the scratch folder, if this process ends before workerd does. */
export function startWatchdog(workerd: ChildProcess, scratch = ""): void {
  // Windows needs no watchdog: Node puts its children in a job object, which ends them when Node ends.
  if (process.platform === "win32") return;
  const [command, ...args] = existsSync(SHELL)
    ? ([SHELL, "-c", IN_SHELL, "edgemock-watchdog"] as const)
    : ([process.execPath, "-e", IN_NODE] as const);
  // `detached` gives the watchdog its own process group, so it survives a signal that is sent to this process's group.
  const watchdog = spawn(command, [...args, String(workerd.pid), scratch], {
    detached: true,
    stdio: ["pipe", "ignore", "ignore"],
  });
  watchdog.on("error", ({ message }) =>
    console.error(`Cannot start the watchdog, so workerd will keep running if this process is killed: ${message}`),
  );
  watchdog.stdin.on("error", () => {});
  watchdog.unref();
  workerd.once("exit", () => watchdog.stdin.end("\n"));
}
