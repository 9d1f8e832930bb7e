import { statSync, watch } from "node:fs";
import { join, resolve } from "node:path";
import { type CompiledService, loadService } from "../compiler/compile-service.ts";
import { writeShipped } from "../compiler/folder.ts";
import { messageOf } from "../core/errors.ts";
import { compileFolder, type Folder, readFolder } from "../local/folder.ts";
import { Runtime } from "../local/runtime.ts";
import { isStateInUse } from "../local/state/lock.ts";
import { command, DIR, UsageError } from "./command.ts";
import { counted, note, paint, print, printError, printJson, warn } from "./output.ts";

const DEFAULT_STATE = ".edgemock/state";
/** An editor saves a file in several steps. */
const SETTLE_MS = 100;
/** The Worker's settings that the environment may give. */
const SETTINGS = ["RUN_TTL_SECONDS", "APP_CONTEXT", "INVOKE_UPSTREAM"];

function announce(url: string, compiled: CompiledService[], asJson: boolean | undefined): void {
  const services = compiled.map(({ pack }) => {
    const { name, type, operations, warnings, paths } = loadService(pack);
    for (const warning of warnings) warn(`${name}: ${warning}`);
    return {
      name,
      type,
      endpoint: `${url}/services/${type}/${encodeURIComponent(name)}/endpoint`,
      paths,
      operations: operations.length,
    };
  });
  if (asJson) {
    printJson({ url, services });
    return;
  }
  print(`edgemock is ready at ${paint("bold", url)}`);
  for (const { type, endpoint, paths, operations } of services) {
    print(`  ${type}  ${endpoint} ${paint("dim", `(${counted(operations, "operation")})`)}`);
    for (const path of paths) print(`        ${url}${path}`);
  }
  if (services.length === 0) print("  It has no service yet. Add one with: edgemock add NAME FILE");
}

/** Calls `reload` after the files change, never twice at once. Returns a function that stops watching. */
function watchFiles(path: string, { root, sources }: Folder, reload: () => Promise<void>): () => void {
  let timer: NodeJS.Timeout | undefined;
  let reloading = Promise.resolve();
  const onChange = (_event: string, file: string | null) => {
    if (file?.includes(".edgemock")) return;
    clearTimeout(timer);
    timer = setTimeout(() => {
      reloading = reloading.then(reload);
    }, SETTLE_MS);
  };
  // A single contract may sit in a home folder, which is too large to watch whole.
  const isFolder = statSync(path).isDirectory();
  const folders = isFolder
    ? [path]
    : new Set(sources.flatMap(({ files }) => [...files.keys()].map((file) => join(root, file, ".."))));
  const watchers = [...folders].map((folder) => watch(folder, { recursive: isFolder }, onChange).on("error", () => {}));
  return () => {
    clearTimeout(timer);
    for (const watcher of watchers) watcher.close();
  };
}

export const serve = command({
  usage: "[CONTRACT]",
  summary: "Serve a folder of services, or one contract, and reload when files change",
  arguments: [0, 1],
  flags: {
    dir: DIR,
    port: { type: "string", value: "PORT", default: "8787", help: "0 picks a free one" },
    host: { type: "string", value: "HOST", default: "127.0.0.1", help: "The address to listen on" },
    state: { type: "string", value: "DIR", help: `Where runs and uploads are kept (default: ${DEFAULT_STATE})` },
    memory: { type: "boolean", help: "Keep no state after exit, and answer faster" },
    token: { type: "string", value: "TOKEN", help: "Require this token for control (default: $EDGEMOCK_TOKEN)" },
    "allow-upstream": {
      type: "string",
      value: "ORIGIN",
      multiple: true,
      help: "An origin that upstreams and callouts may reach",
    },
    quiet: { type: "boolean", help: "Do not log each call" },
  },
  async run(flags, [path = flags.dir]) {
    const { host, json, token = process.env.EDGEMOCK_TOKEN || undefined, "allow-upstream": upstreams = [] } = flags;
    const port = Number(flags.port);
    if (!/^\d+$/.test(flags.port) || port > 65535)
      throw new UsageError(`--port is "${flags.port}". Give a number from 0 to 65535.`);
    const badOrigin = upstreams.find((origin) => !/^https?:\/\/./.test(origin));
    if (badOrigin)
      throw new UsageError(`--allow-upstream is "${badOrigin}". Give an origin such as https://api.example.com.`);
    if (flags.memory && flags.state !== undefined)
      throw new UsageError("--memory keeps no state, and --state keeps it. Pass one of them.");

    const folder = await readFolder(path);
    let services = compileFolder(folder);
    let { warnings } = folder;
    for (const warning of warnings) warn(warning);
    const isShared = !flags.memory && flags.state === undefined && isStateInUse(DEFAULT_STATE);
    const state = isShared || flags.memory ? undefined : resolve(flags.state ?? DEFAULT_STATE);
    const inherited = SETTINGS.flatMap((name) => (process.env[name] === undefined ? [] : [[name, process.env[name]]]));
    const vars = {
      ...Object.fromEntries(inherited),
      ALLOWED_UPSTREAMS: upstreams.join(","),
      LOG_CALLS: String(!flags.quiet),
    };
    const onLog = (text: string, isError: boolean) => (isError || json ? note(text) : print(text));
    const runtime = await Runtime.start({ host, port, state, token, vars, onLog }, writeShipped(services));
    if (isShared) warn(`Another edgemock uses ${DEFAULT_STATE}, so this one keeps no state. Pass --state to keep it.`);
    if (!token && !/^(127\.|localhost$|::1$)/.test(host))
      warn(`Anyone who can reach ${host} can control this mock. Pass --token.`);

    let isBroken = false;
    const stopWatching = watchFiles(path, folder, async () => {
      try {
        const read = await readFolder(path);
        const changed = compileFolder(read);
        for (const warning of read.warnings) if (!warnings.includes(warning)) warn(warning);
        warnings = read.warnings;
        const isSame = changed.map(({ hash }) => hash).join() === services.map(({ hash }) => hash).join();
        if (!isSame) await runtime.load(writeShipped(changed));
        if (!isSame || isBroken) announce(runtime.url, changed, json);
        services = changed;
        isBroken = false;
      } catch (error) {
        isBroken = true;
        printError(`${messageOf(error)}\nThe last good services are still being served.`);
      }
    });
    announce(runtime.url, services, json);

    // Miniflare's own handlers would exit at once, before the runtime has stopped and the state is released.
    const signals = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
    await new Promise((stop) => {
      for (const signal of signals) process.removeAllListeners(signal).on(signal, stop);
    });
    stopWatching();
    await runtime.close();
    return 0;
  },
});
