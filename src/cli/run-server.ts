// The life of a local server, from reading its folder to the signal that stops it.
import { setTimeout as sleep } from "node:timers/promises";
import type { CompiledService } from "../compiler/compile-service.ts";
import { writeShipped } from "../compiler/folder.ts";
import { messageOf } from "../core/errors.ts";
import type { Folder } from "../local/folder.ts";
import { Runtime, type RuntimeOptions } from "../local/runtime.ts";
import { LiveFolder } from "./live-folder.ts";
import { note, print, printError, warn } from "./output.ts";
import { onStopSignal } from "./signals.ts";

/**
 * How long to wait for a stop signal before reporting that workerd failed. A signal to the whole process group may end
 * workerd before this process receives it.
 */
const SIGNAL_LAG_MS = 100;

interface ServerPlan
  extends Pick<RuntimeOptions, "host" | "port" | "state" | "token" | "https" | "httpsPort" | "vars"> {
  read(): Folder | Promise<Folder>;
  /** Calls `reload` when the files change. Returns a function that stops watching. */
  watch(folder: Folder, reload: () => void): () => void;
  /** Whether changes that are saved in the dashboard are written into the folder. */
  savesToFolder?: true;
  /** Warnings to print once the server has started. */
  warnings: string[];
  /** Prints the server's addresses. It is called at the start, and again whenever the services have changed. */
  announce(runtime: Runtime, services: CompiledService[]): void;
  json?: boolean;
}

/** Serves a folder until a signal stops it, and reloads it when its files change. */
export async function runServer(plan: ServerPlan): Promise<undefined> {
  const { read, watch, savesToFolder, warnings, announce, json, ...listening } = plan;
  const folder = await read();
  const live = new LiveFolder(read, folder, async (services) => {
    await runtime?.reload(writeShipped(services));
    if (runtime) announce(runtime, services);
  });
  let isStopping = false;
  let stop = () => {};
  const stopped = new Promise<undefined>((resolve) => {
    stop = () => {
      isStopping = true;
      resolve(undefined);
    };
  });
  // Replaces Miniflare's signal handlers, which would exit before the runtime has stopped and unlocked the state.
  const takeSignals = () => onStopSignal(() => stop());
  takeSignals();
  const options: RuntimeOptions = {
    ...listening,
    onLog: (text, isError) => (isError || json ? note(text) : print(text)),
    onWarning: warn,
    onMiniflare: takeSignals,
    onFolderRequest: savesToFolder && ((request) => live.answer(request)),
  };
  const runtime = await Runtime.start(options, writeShipped(live.services)).catch(async (error) => {
    await Promise.race([stopped, sleep(SIGNAL_LAG_MS)]);
    if (!isStopping) throw error;
  });
  if (!runtime || isStopping) return void (await runtime?.close());
  for (const warning of warnings) warn(warning);

  const stopWatching = watch(folder, () =>
    live.reload().catch((error) => {
      if (!isStopping) printError(`${messageOf(error)}\nThe last good services are still being served.`);
    }),
  );
  announce(runtime, live.services);

  const failure = await Promise.race([stopped, runtime.crashed.then((error) => sleep(SIGNAL_LAG_MS, error))]);
  stopWatching();
  await runtime.close();
  if (failure) throw failure;
}
