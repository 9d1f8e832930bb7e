import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { promisify } from "node:util";

export const CONNECTIONS = 32;
export const scratch = mkdtempSync(join(tmpdir(), "edgemock-bench-"));
const running = new Set();

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

function family(pid) {
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean);
  return [pid, ...children.flatMap(family)];
}

/** Starts a server whose output goes to a file, as a service's would. */
export function launch(command, args) {
  const log = openSync(join(scratch, "servers.log"), "a");
  const child = spawn(command, args, { cwd: scratch, stdio: ["ignore", log, log] });
  const exited = once(child, "exit");
  const server = {
    /** Resident memory of the process and its children. */
    memoryMB: () =>
      family(child.pid).reduce(
        (sum, pid) => sum + Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1] ?? 0),
        0,
      ) / 1024,
    async stop() {
      running.delete(server);
      child.kill();
      await exited;
    },
  };
  running.add(server);
  return server;
}

export const stopAll = () => Promise.all([...running].map((server) => server.stop()));

export async function untilAnswered(ask) {
  const deadline = Date.now() + 60_000;
  for (;;) {
    try {
      return await ask();
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await setTimeout(10);
    }
  }
}

export async function send(method, url, body, type = "application/json") {
  const response = await fetch(url, {
    method,
    headers: { "Content-Type": type },
    body: typeof body === "object" ? JSON.stringify(body) : body || undefined,
  });
  const text = await response.text();
  if (!response.ok) throw new Error(`${method} ${url} answered ${response.status}: ${text.slice(0, 200)}`);
  return text;
}

export const json = async (...request) => JSON.parse(await send(...request));

/** Drives a URL with wrk, and throws if any reply was wrong. */
export async function drive(url, { method, type, body, expected, runs = 1 }, seconds) {
  const file = join(scratch, "body");
  writeFileSync(file, body);
  const script = new URL("load.lua", import.meta.url).pathname;
  const args = [
    "-t1",
    `-c${CONNECTIONS}`,
    `-d${seconds}s`,
    "--timeout",
    "30s",
    "-s",
    script,
    url,
    "--",
    method,
    type,
    file,
    expected,
    runs,
  ];
  const { stdout } = await promisify(execFile)("wrk", args.map(String));
  const result = JSON.parse(/RESULT (.*)/.exec(stdout)[1]);
  if (result.failed > 0) throw new Error(`${result.failed} of ${result.calls} replies from ${url} were wrong.`);
  return { ...result, rate: result.calls / result.seconds };
}

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export async function timed(action) {
  const start = performance.now();
  await action();
  return performance.now() - start;
}
