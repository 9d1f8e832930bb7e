// The deployed shape on one machine: two Worker isolates, and each kind of object in an isolate of its own. Each has
// its own module-level caches, clock and bundle. `isolate.js` puts production's limits on them.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { onTestFinished, vi } from "vitest";
import { httpClient } from "../../support/http.ts";
import { folderWith, inRepository } from "../../support/server.ts";
import { bundle } from "./bundles.ts";

export const TOKEN = "rig-token";
const ISOLATES = ["a", "b", "operations", "runs", "catalog"];

const current = await bundle();

function workerOptions(name, { worker, shipped }, vars) {
  const object = (className, scriptName) => ({ className, scriptName, useSQLite: true });
  const wasm = readdirSync(worker).filter((file) => file.endsWith(".wasm"));
  return {
    name,
    compatibilityDate: "2026-04-01",
    modulesRoot: worker,
    modules: [
      {
        type: "ESModule",
        path: join(worker, "isolate.js"),
        contents: readFileSync(inRepository("test/edge/rig/isolate.js"), "utf8"),
      },
      { type: "ESModule", path: join(worker, "index.js") },
      ...wasm.map((file) => ({ type: "CompiledWasm", path: join(worker, file) })),
      { type: "Data", path: join(worker, "edgemock-shipped"), contents: shipped },
    ],
    durableObjects: {
      OPERATIONS: object("OperationObject", "operations"),
      RUNS: object("RunObject", "runs"),
      CATALOG: object("CatalogObject", "catalog"),
    },
    kvNamespaces: ["CONTRACTS"],
    bindings: { ADMIN_TOKEN: TOKEN, ...vars },
    unsafeDirectSockets: [{ host: "127.0.0.1", port: 0 }],
  };
}

/** Starts a rig that ends with the test. `bundles` gives some isolates another bundle than the checkout's. */
export async function startRig({ bundles = {}, vars = {} } = {}) {
  const state = folderWith();
  const errors = [];
  const optionsFor = (chosen) =>
    convertV4MiniflareOptions({
      workers: ISOLATES.map((name) => workerOptions(name, chosen[name] ?? chosen.all ?? current, vars)),
      host: "127.0.0.1",
      port: 0,
      cf: false,
      resourcePersistencePath: state,
      handleStructuredLogs: ({ level, message }) => level === "error" && errors.push(message),
    });
  const miniflare = new Miniflare(optionsFor(bundles));
  onTestFinished(() => miniflare.dispose());

  const urls = {};
  const control = async (name, knobs) =>
    (await fetch(`${urls[name]}/__rig`, { method: "POST", body: JSON.stringify(knobs) })).json();
  const asAdmin = { Authorization: `Bearer ${TOKEN}` };
  let turn = 0;
  const inTurn = (request) =>
    fetch(new Request(request.url.replace("http://either", urls[turn++ % 2 ? "b" : "a"]), request));

  const rig = {
    errors,
    /** Sends requests through the two Worker isolates in turn. `a` and `b` each use one. */
    either: httpClient("http://either", inTurn, asAdmin),

    /** Sets knobs in one isolate, or in `all`. */
    async set(name, knobs) {
      await Promise.all((name === "all" ? ISOLATES : [name]).map((each) => control(each, knobs)));
    },

    /** The object requests and rows written during `work`. */
    async count(work) {
      await rig.set("all", {});
      await work();
      return rig.counted();
    },

    /** The same, since they were last asked for or a knob was set. */
    async counted() {
      const counts = await Promise.all(ISOLATES.map((name) => control(name, {})));
      return {
        requests: counts.flatMap(({ requests }) => requests),
        rows: counts.reduce((sum, { rows }) => sum + rows, 0),
      };
    },

    /** Waits until a request that `slowIn` held back has had its effect. */
    lateArrival: (name) => vi.waitUntil(async () => (await control(name, {})).late > 0, 20_000),

    turnedAway: async (name) => (await control(name, {})).turnedAway,

    async open(through = rig.either) {
      return (await through.must("POST", "/api/runs")).json.id;
    },

    /** Restarts every isolate with these bundles. State is kept. */
    async deploy(chosen) {
      await miniflare.setOptions(optionsFor(chosen));
      await connect();
    },

    /** A run's live feed, through the isolate `a`. */
    async feed(run, query = "") {
      const socket = new WebSocket(`${urls.a.replace("http", "ws")}/api/runs/${run}/events?token=${TOKEN}${query}`);
      const events = [];
      socket.addEventListener("message", ({ data }) => events.push(JSON.parse(data)));
      await new Promise((resolve, reject) => Object.assign(socket, { onopen: resolve, onerror: reject }));
      return { socket, events };
    },
  };

  async function connect() {
    for (const name of ISOLATES) urls[name] = (await miniflare.unsafeGetDirectURL(name)).origin;
    Object.assign(rig, {
      a: httpClient(urls.a, undefined, asAdmin),
      b: httpClient(urls.b, undefined, asAdmin),
      stranger: httpClient(urls.a),
    });
  }
  await connect();
  return rig;
}
