// Each peer starts on loopback, sets a case up, says how many calls it recorded, and forgets them.
import { execSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { LOADS, ORDER_JSON, orderReply, XPATH_RULE } from "./messages.mjs";
import { freePort, json, launch, scratch, send, untilAnswered } from "./process.mjs";

export const VERSIONS = { wiremock: "3.13.2", "@mbtest/mountebank": "2.9.2", "@stoplight/prism-cli": "5.16.0" };

const inRepository = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const PEERS = inRepository(".edgemock/peers");
const installed = (path) => join(PEERS, "node_modules", path);
const runsOf = (name) => Array.from({ length: LOADS[name].runs ?? 1 }, (_run, index) => index + 1);

export function installPeers() {
  if (Object.keys(VERSIONS).every((name) => existsSync(installed(name)))) return;
  mkdirSync(PEERS, { recursive: true });
  writeFileSync(join(PEERS, "package.json"), JSON.stringify({ private: true, dependencies: VERSIONS }));
  execSync("npm install --ignore-scripts --no-audit --no-fund --loglevel=error", {
    cwd: PEERS,
    stdio: ["ignore", 2, 2],
  });
}

async function start(name, command, argsFor, readyPath) {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const server = launch(command, argsFor(String(port)));
  await untilAnswered(() => send("GET", url + readyPath));
  return { name, url, ...server };
}

export async function edgemock({ inMemory = false, dir = inRepository("responses") } = {}) {
  const state = mkdtempSync(join(scratch, "state-"));
  const args = (port) => [
    inRepository("dist/cli/index.js"),
    "serve",
    dir,
    "--port",
    port,
    ...(inMemory ? ["--memory"] : ["--state", state]),
  ];
  const peer = await start(inMemory ? "edgemock --memory" : "edgemock", process.execPath, args, "/api/health");
  const { url } = peer;

  const jsonRule = {
    service: "orders",
    operation: "createOrder",
    when: [{ jsonpath: "$.sku", equals: "MUG-01" }],
    reply: { status: 200, json: JSON.parse(ORDER_JSON) },
  };
  const paths = { json: "REST/orders/endpoint/orders", openapi: "REST/orders/endpoint/orders/1001" };
  return {
    ...peer,
    state,
    async prepare(name) {
      if (name === "stubs") return `${url}/runs/rRUN/items/150`;
      for (const run of runsOf(name)) {
        if (name === "plain" || name === "openapi") await send("POST", `${url}/api/runs`, { id: `r${run}` });
        else await send("POST", `${url}/api/runs/r${run}/rules`, name === "json" ? jsonRule : XPATH_RULE);
      }
      return `${url}/runs/rRUN/services/${paths[name] ?? "SOAP/quotes/endpoint"}`;
    },
    async recorded(name) {
      const summaries = await Promise.all(runsOf(name).map((run) => json("GET", `${url}/api/runs/r${run}`)));
      return summaries.reduce((sum, { calls }) => sum + calls, 0);
    },
    reset: (name) => Promise.all(runsOf(name).map((run) => send("DELETE", `${url}/api/runs/r${run}`))),
    async cycle() {
      const run = await json("POST", `${url}/api/runs`);
      await send(
        "POST",
        `${run.url}/services/SOAP/quotes/operations/PlaceOrder/responses`,
        orderReply("QUEUED"),
        "text/xml",
      );
      const reply = await send("POST", `${run.url}/services/SOAP/quotes/endpoint`, LOADS.xpath.body, "text/xml");
      const { count } = await json("POST", `${url}/api/runs/${run.id}/verify`, {
        service: "quotes",
        operation: "PlaceOrder",
        times: 1,
      });
      await send("DELETE", `${url}/api/runs/${run.id}`);
      return { reply, count };
    },
  };
}

export async function wiremock({ dir = mkdtempSync(join(scratch, "wiremock-")) } = {}) {
  const folder = installed("wiremock/build");
  const jar = join(
    folder,
    readdirSync(folder).find((file) => file.endsWith(".jar")),
  );
  const args = (port) => [
    "-jar",
    jar,
    "--port",
    port,
    "--bind-address",
    "127.0.0.1",
    "--disable-banner",
    "--root-dir",
    dir,
  ];
  const peer = await start("WireMock", "java", args, "/__admin/health");
  const admin = `${peer.url}/__admin`;
  const stub = (request, body, type = "text/xml") =>
    json("POST", `${admin}/mappings`, { request, response: { status: 200, headers: { "Content-Type": type }, body } });
  const xpath = [{ matchesXPath: { expression: "//*[local-name()='symbol']/text()", equalTo: "ACME" } }];
  const counted = async (request) => (await json("POST", `${admin}/requests/count`, request)).count;
  let cycles = 0;
  return {
    ...peer,
    async prepare(name) {
      if (name === "stubs") return `${peer.url}/items/150`;
      for (const run of runsOf(name)) {
        const request = { method: LOADS[name].method, url: `/r${run}` };
        if (name === "json")
          await stub(
            { ...request, bodyPatterns: [{ matchesJsonPath: { expression: "$.sku", equalTo: "MUG-01" } }] },
            ORDER_JSON,
            "application/json",
          );
        else
          await stub(
            { ...request, bodyPatterns: name === "plain" ? undefined : xpath },
            orderReply(LOADS[name].expected),
          );
      }
      return `${peer.url}/rRUN`;
    },
    recorded: () => counted({ method: "ANY" }),
    reset: () => send("POST", `${admin}/reset`),
    async cycle() {
      const request = { method: "POST", url: `/test${++cycles}` };
      const { id } = await stub(request, orderReply("QUEUED"));
      const reply = await send("POST", peer.url + request.url, LOADS.xpath.body, "text/xml");
      const count = await counted(request);
      await send("DELETE", `${admin}/mappings/${id}`);
      await send("POST", `${admin}/requests/remove`, request);
      return { reply, count };
    },
  };
}

export async function mountebank() {
  const args = (port) => [
    installed("@mbtest/mountebank/bin/mb"),
    "start",
    "--port",
    port,
    "--host",
    "127.0.0.1",
    "--localOnly",
    "--nologfile",
    "--loglevel",
    "warn",
  ];
  const peer = await start("Mountebank", process.execPath, args, "/imposters");
  const imposters = `${peer.url}/imposters`;
  const create = (stubs) =>
    json("POST", imposters, { protocol: "http", host: "127.0.0.1", recordRequests: true, stubs });
  const answering = (body, predicates) => ({
    predicates,
    responses: [{ is: { headers: { "Content-Type": "text/xml", Connection: "keep-alive" }, body } }],
  });
  const conditions = {
    plain: [],
    json: [{ equals: { body: "MUG-01" }, jsonpath: { selector: "$.sku" } }],
    xpath: [{ equals: { body: "ACME" }, xpath: { selector: "//*[local-name()='symbol']" } }],
  };
  return {
    ...peer,
    async prepare(name) {
      const body = name === "json" ? ORDER_JSON : orderReply(LOADS[name].expected);
      const { port } = await create(
        runsOf(name).map((run) =>
          answering(body, [
            ...(name === "runs" ? [{ equals: { path: `/r${run}` } }] : []),
            ...(conditions[name] ?? conditions.xpath),
          ]),
        ),
      );
      return `http://127.0.0.1:${port}/rRUN`;
    },
    recorded: async () => (await json("GET", imposters)).imposters[0].numberOfRequests,
    reset: () => send("DELETE", imposters),
    async cycle() {
      const { port } = await create([answering(orderReply("QUEUED"), [])]);
      const reply = await send("POST", `http://127.0.0.1:${port}/`, LOADS.xpath.body, "text/xml");
      const { numberOfRequests } = await json("GET", `${imposters}/${port}`);
      await send("DELETE", `${imposters}/${port}`);
      return { reply, count: numberOfRequests };
    },
  };
}

/** Prism keeps no journal. Like edgemock, it logs each call. */
export async function prism() {
  const args = (port) => [
    installed("@stoplight/prism-cli/dist/index.js"),
    "mock",
    inRepository("responses/orders/openapi.yaml"),
    "--host",
    "127.0.0.1",
    "--port",
    port,
  ];
  const peer = await start("Prism", process.execPath, args, "/orders/1001");
  return { ...peer, prepare: () => `${peer.url}/orders/1001` };
}

export async function floor() {
  const peer = await start("empty Worker", process.execPath, (port) => [inRepository("bench/floor.mjs"), port], "/");
  return { ...peer, prepare: () => `${peer.url}/` };
}

/** What the platform alone costs: one request to an object, and one row. */
export async function storingFloor() {
  const state = mkdtempSync(join(scratch, "floor-"));
  const args = (port) => [inRepository("bench/floor.mjs"), port, state];
  const peer = await start("floor on disk", process.execPath, args, "/");
  return { ...peer, prepare: () => `${peer.url}/rRUN` };
}
