import { createRequire } from "node:module";
import { join } from "node:path";
import type { Miniflare, MiniflareOptions } from "miniflare";
import { InputError } from "../core/errors.ts";
import { CUT_ON_PURPOSE } from "../rules/answer.ts";
import { packageFile } from "./package.ts";

export interface WorkerOptions {
  host: string;
  port: number;
  /** The folder in which the Durable Objects are stored. Without it, the objects live in the Worker's memory. */
  state?: string;
  token?: string;
  vars: Record<string, string>;
  onLog(text: string, isError: boolean): void;
  /** Answers the requests that the Worker sends to its `LOCAL_FOLDER` binding, to save a service on disk. */
  onFolderRequest?(request: Request): Promise<Response>;
}

export function loadMiniflare(): { library: typeof import("miniflare"); version: string } {
  // `require` is faster here, since `import` would first scan megabytes of Miniflare's CommonJS for exports.
  const require = createRequire(import.meta.url);
  const { version, engines } = require("miniflare/package.json");
  // npm picks the version of Miniflare that suits the Node which runs the install. An older Node would crash inside it.
  const needed = Number(/\d+/.exec(engines?.node)?.[0]);
  if (Number.parseInt(process.versions.node, 10) < needed) {
    throw new InputError(
      `The installed Miniflare ${version} needs Node ${needed} or later, and this is Node ${process.versions.node}. ` +
        "Use a newer Node, or reinstall edgemock with this Node and no lockfile. In a clone, use npm start.",
    );
  }
  return { library: require("miniflare"), version };
}

/** Starts the Worker on these sockets, with these services. Miniflare keeps its own files in `folder`. */
export function newMiniflare(
  { host, state, token, vars, onLog, onFolderRequest }: WorkerOptions,
  sockets: { host: string; port: number; entrypoint?: string }[],
  folder: string,
  shipped: Uint8Array,
): Miniflare {
  // By default V8 lets short-lived garbage grow to over 100 MB under load, for no gain in speed. These flags set its
  // young generation's semi-spaces to 16 MB. A much smaller size is slower.
  process.env.MINIFLARE_WORKERD_V8_FLAGS ??= "--min-semi-space-size=16 --max-semi-space-size=16";
  const { library } = loadMiniflare();
  const worker = packageFile("dist/worker");
  const object = (className: string) => ({ className, useSQLite: true });
  const options = {
    name: "edgemock",
    compatibilityDate: "2026-04-01",
    modulesRoot: worker,
    modules: [
      { type: "ESModule", path: join(worker, "index.js") },
      { type: "CompiledWasm", path: join(worker, "libxml2.wasm") },
      { type: "CompiledWasm", path: join(worker, "callbacks.wasm") },
      { type: "Data", path: join(worker, "edgemock-shipped"), contents: shipped },
    ],
    durableObjects: state && {
      OPERATIONS: object("OperationObject"),
      RUNS: object("RunObject"),
      CATALOG: object("CatalogObject"),
    },
    kvNamespaces: ["CONTRACTS"],
    serviceBindings: {
      ASSETS: { disk: { path: packageFile("dist/dashboard") } },
      ...(onFolderRequest && { LOCAL_FOLDER: onFolderRequest }),
    },
    bindings: {
      ...vars,
      ...(!state && { LOCAL_MEMORY: "true" }),
      ...(token ? { ADMIN_TOKEN: token } : { OPEN_ACCESS: "true", LOCAL_HOSTS: host }),
    },
    // Miniflare's own port is slower, and changes the headers that the journal must record.
    unsafeDirectSockets: sockets,
    host: "127.0.0.1",
    port: 0,
    // Without this, Miniflare 4 downloads sample metadata for `request.cf`.
    cf: false,
    // The same setting, by its names in Miniflare 4 and 5.
    defaultPersistRoot: folder,
    resourcePersistencePath: folder,
    handleStructuredLogs: ({ level, message }: { level: string; message: string }) => {
      // workerd reports a connection that a reply cuts on purpose as an uncaught error.
      if (!message.includes(CUT_ON_PURPOSE)) onLog(message, level !== "log");
    },
  };
  // Miniflare 5 needs these options converted. Miniflare 4, which Node 20 needs, takes them as they are.
  const convert = library.convertV4MiniflareOptions as ((options: object) => MiniflareOptions) | undefined;
  const converted = convert?.(options) ?? (options as unknown as MiniflareOptions);
  return new library.Miniflare(converted);
}
