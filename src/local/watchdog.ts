// A killed process cleans nothing up, but the system closes its pipes. So a small process waits on one. A line tells it
// that workerd has ended; the end of the pipe with no line, that Node has.
import { type ChildProcess, spawn } from "node:child_process";
import { existsSync } from "node:fs";

const SHELL = "/bin/sh";
const IN_SHELL = `trap '' INT TERM HUP
read -r line && exit
kill -9 "$1"
[ -z "$2" ] || rm -rf -- "$2" || { sleep 1; rm -rf -- "$2"; }`;
/** For an image with no shell. It takes far more memory. */
const IN_NODE = `const [pid, folder] = process.argv.slice(1);
process.stdin.on("data", () => process.exit()).on("end", () => {
  try { process.kill(Number(pid), "SIGKILL"); } catch {}
  if (folder) require("node:fs").rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
});`;

/** Ends workerd, and removes the scratch folder, if this process ends first. */
export function guard(workerd: ChildProcess, scratch = ""): void {
  // There Node puts its children in a job that ends with it.
  if (process.platform === "win32") return;
  const [command, ...args] = existsSync(SHELL)
    ? ([SHELL, "-c", IN_SHELL, "edgemock-watchdog"] as const)
    : ([process.execPath, "-e", IN_NODE] as const);
  // In a group of its own, it also outlasts a signal to this process's whole group.
  const watchdog = spawn(command, [...args, String(workerd.pid), scratch], {
    detached: true,
    stdio: ["pipe", "ignore", "ignore"],
  });
  watchdog.on("error", ({ message }) => console.error(`workerd will go on if this process is killed: ${message}`));
  watchdog.stdin.on("error", () => {});
  watchdog.unref();
  workerd.once("exit", () => watchdog.stdin.end("\n"));
}
