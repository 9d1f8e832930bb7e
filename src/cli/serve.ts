import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type CompiledService, loadService } from "../compiler/compile-service.ts";
import { writeShipped } from "../compiler/folder.ts";
import { BUILT_IN_VARIABLES } from "../compiler/service-kinds.ts";
import { messageOf } from "../core/errors.ts";
import { readPublicUrl } from "../inputs/public-url.ts";
import { readFolder } from "../local/folder.ts";
import { Runtime } from "../local/runtime.ts";
import { isStateInUse } from "../local/state/lock.ts";
import { command, DIR, RESOURCES, UsageError } from "./command.ts";
import { LiveFolder } from "./live-folder.ts";
import { counted, note, paint, print, printError, printJson, warn } from "./output.ts";
import { onStopSignal } from "./signals.ts";
import { watchFiles } from "./watch.ts";

const DEFAULT_STATE = ".edgemock/state";
/** A signal to the whole process group may end workerd before this process hears of it. */
const SIGNAL_LAG_MS = 100;
/** The Worker's settings that the environment may give. */
const SETTINGS = ["RUN_TTL_SECONDS", "APP_CONTEXT", ...BUILT_IN_VARIABLES];

function announce({ url, certificate }: Runtime, compiled: CompiledService[], asJson: boolean | undefined): void {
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
    printJson({ url, certificate: certificate?.path, services });
    return;
  }
  print(`edgemock is ready at ${paint("bold", url)}`);
  if (certificate) print(`  Its certificate, for clients to trust: ${certificate.path}`);
  for (const { type, endpoint, paths, operations } of services) {
    print(`  ${type}  ${endpoint} ${paint("dim", `(${counted(operations, "operation")})`)}`);
    for (const path of paths) print(`        ${url}${path}`);
  }
  if (services.length === 0) print("  It has no service yet. Add one with: edgemock add NAME FILE");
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
      help: "An origin that upstreams, callouts and webhooks may reach",
    },
    "public-url": {
      type: "string",
      value: "URL",
      help: "The address that clients use, behind a proxy (default: $PUBLIC_URL)",
    },
    https: { type: "boolean", help: "Serve HTTPS, with a self-signed certificate unless --cert gives one" },
    cert: { type: "string", value: "FILE", help: "A PEM certificate, with any chain after it" },
    key: { type: "string", value: "FILE", help: "Its PEM private key" },
    resources: RESOURCES,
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
    const { "public-url": publicUrl = process.env.PUBLIC_URL } = flags;
    try {
      if (publicUrl) readPublicUrl(publicUrl, flags["public-url"] ? "--public-url" : "PUBLIC_URL");
    } catch (error) {
      throw new UsageError(messageOf(error));
    }
    if (flags.memory && flags.state !== undefined)
      throw new UsageError("--memory keeps no state, and --state keeps it. Pass one of them.");
    const { cert, key } = flags;
    if ((cert === undefined) !== (key === undefined))
      throw new UsageError("--cert and --key go together. Pass both, or only --https for a self-signed certificate.");
    const https = cert !== undefined && key !== undefined ? { cert, key } : flags.https;

    const folder = await readFolder(path);
    const live = new LiveFolder(path, folder, async (services) => {
      await runtime?.reload(writeShipped(services));
      if (runtime) announce(runtime, services, json);
    });
    const isShared = !flags.memory && flags.state === undefined && isStateInUse(DEFAULT_STATE);
    const state = isShared || flags.memory ? undefined : resolve(flags.state ?? DEFAULT_STATE);
    const inherited = SETTINGS.flatMap((name) => (process.env[name] === undefined ? [] : [[name, process.env[name]]]));
    const vars = {
      ...Object.fromEntries(inherited),
      ...(publicUrl && { PUBLIC_URL: publicUrl }),
      ALLOWED_UPSTREAMS: upstreams.join(","),
      RESOURCES: String(Boolean(flags.resources)),
      LOCAL_WARNINGS: "true",
      LOG_CALLS: String(!flags.quiet),
    };
    const onLog = (text: string, isError: boolean) => (isError || json ? note(text) : print(text));
    let isStopping = false;
    let stop = () => {};
    const stopped = new Promise<undefined>((resolve) => {
      stop = () => {
        isStopping = true;
        resolve(undefined);
      };
    });
    // Miniflare's own handlers would exit at once, before the runtime has stopped and the state is released.
    const takeSignals = () => onStopSignal(() => stop());
    takeSignals();
    const options = {
      host,
      port,
      state,
      token,
      https,
      vars,
      onLog,
      onWarning: warn,
      onMiniflare: takeSignals,
      onFolderRequest: (request: Request) => live.answer(request),
    };
    const runtime = await Runtime.start(options, writeShipped(live.services)).catch(async (error) => {
      await Promise.race([stopped, sleep(SIGNAL_LAG_MS)]);
      if (!isStopping) throw error;
    });
    if (!runtime || isStopping) return void (await runtime?.close());
    if (isShared) warn(`Another edgemock uses ${DEFAULT_STATE}, so this one keeps no state. Pass --state to keep it.`);
    if (!token && process.env.ADMIN_TOKEN)
      warn("ADMIN_TOKEN is for a deployed mock, so control is open here. Pass --token, or set EDGEMOCK_TOKEN.");
    if (!token && !/^(127\.|localhost$|::1$)/.test(host))
      warn(`Anyone who can reach ${host} can control this mock. Pass --token.`);

    const stopWatching = watchFiles(path, folder, () =>
      live.reload().catch((error) => {
        if (!isStopping) printError(`${messageOf(error)}\nThe last good services are still being served.`);
      }),
    );
    announce(runtime, live.services, json);

    const failure = await Promise.race([stopped, runtime.crashed.then((error) => sleep(SIGNAL_LAG_MS, error))]);
    stopWatching();
    await runtime.close();
    if (failure) throw failure;
    return 0;
  },
});
