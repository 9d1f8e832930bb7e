import { resolve } from "node:path";
import { type CompiledService, loadService } from "../compiler/compile-service.ts";
import { BUILT_IN_VARIABLES } from "../compiler/service-kinds.ts";
import { messageOf } from "../core/errors.ts";
import { readPublicUrl } from "../inputs/public-url.ts";
import { readFolder } from "../local/folder.ts";
import type { Runtime } from "../local/runtime.ts";
import { isStateInUse } from "../local/state/lock.ts";
import { command, DIR, RESOURCES, UsageError } from "./command.ts";
import { counted, paint, print, printJson, warn } from "./output.ts";
import { runServer } from "./run-server.ts";
import { inheritedSettings, isLoopback, keyFilesIn, originsIn, portIn, SERVER_FLAGS } from "./server-flags.ts";
import { watchFiles } from "./watch.ts";

const DEFAULT_STATE = ".edgemock/state";
/** The environment variables that `serve` passes on to the Worker. */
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
    port: { type: "string", value: "PORT", default: "8787", help: "The port to listen on. 0 picks a free port" },
    host: { type: "string", value: "HOST", default: "127.0.0.1", help: "The address to listen on" },
    state: { type: "string", value: "DIR", help: `Where runs and uploads are kept (default: ${DEFAULT_STATE})` },
    memory: { type: "boolean", help: "Keep no state after exit, and answer faster" },
    "public-url": {
      type: "string",
      value: "URL",
      help: "The address that clients use, behind a proxy (default: $PUBLIC_URL)",
    },
    https: { type: "boolean", help: "Serve HTTPS, with a self-signed certificate unless --cert gives one" },
    ...SERVER_FLAGS,
    resources: RESOURCES,
    quiet: { type: "boolean", help: "Do not log each call" },
  },
  async run(flags, [path = flags.dir]) {
    const { host, json, token = process.env.EDGEMOCK_TOKEN || undefined } = flags;
    const port = portIn("port", flags.port);
    const upstreams = originsIn("allow-upstream", flags["allow-upstream"]);
    const { "public-url": publicUrl = process.env.PUBLIC_URL } = flags;
    try {
      if (publicUrl) readPublicUrl(publicUrl, flags["public-url"] ? "--public-url" : "PUBLIC_URL");
    } catch (error) {
      throw new UsageError(messageOf(error));
    }
    if (flags.memory && flags.state !== undefined)
      throw new UsageError("--memory keeps no state, and --state keeps it. Pass one of them.");
    const https = keyFilesIn(flags) ?? flags.https;

    const isDefaultStateTaken = !flags.memory && flags.state === undefined && isStateInUse(DEFAULT_STATE);
    const warnings = [
      isDefaultStateTaken &&
        `Another edgemock uses ${DEFAULT_STATE}, so this one keeps no state. Pass --state to keep it.`,
      !token &&
        process.env.ADMIN_TOKEN &&
        "ADMIN_TOKEN is for a deployed mock, so control is open here. Pass --token, or set EDGEMOCK_TOKEN.",
      !token && !isLoopback(host) && `Anyone who can reach ${host} can control this mock. Pass --token.`,
    ];
    return runServer({
      host,
      port,
      state: isDefaultStateTaken || flags.memory ? undefined : resolve(flags.state ?? DEFAULT_STATE),
      token,
      https,
      vars: {
        ...inheritedSettings(SETTINGS),
        ...(publicUrl && { PUBLIC_URL: publicUrl }),
        ALLOWED_UPSTREAMS: upstreams.join(","),
        RESOURCES: String(Boolean(flags.resources)),
        LOCAL_WARNINGS: "true",
        LOG_CALLS: String(!flags.quiet),
      },
      read: () => readFolder(path),
      watch: (folder, reload) => watchFiles(path, folder, reload),
      savesToFolder: true,
      warnings: warnings.flatMap((warning) => warning || []),
      announce: (runtime, services) => announce(runtime, services, json),
      json,
    });
  },
});
