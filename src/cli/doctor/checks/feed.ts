import type { IncomingMessage } from "node:http";
import { createRequire } from "node:module";
import { setTimeout } from "node:timers/promises";
import type { WebSocket } from "ws";
import { messageOf, orElse } from "../../../core/errors.ts";
import { parseJson } from "../../../core/json.ts";
import { callEventSchema } from "../../../inputs/api.ts";
import { REQUEST_TIMEOUT_MS, USER_AGENT } from "../deployment.ts";
import { CheckFailure, type CheckResult, passed, READ_THE_LOG, SUSPECT_A_PROXY } from "../finding.ts";
import type { TrialRun } from "../trial-run.ts";

const LABELS = ["watched-1", "watched-2", "watched-3"];
const ARRIVAL_MS = 5000;
const POLL_MS = 20;

const ALLOW_WEBSOCKETS =
  "Let WebSockets through: turn them on in the zone's Network settings, " +
  "and have any proxy pass on the Upgrade header. Only the dashboard's live view and /events need them.";

function connect({ deployment, api }: TrialRun): WebSocket {
  // This uses `ws`, because Node 20 has no WebSocket client, and the client of later versions does not say why a
  // connection was refused.
  const require = createRequire(import.meta.url);
  const library: typeof import("ws") = require("ws");
  const { url, token } = deployment;
  return new library.WebSocket(`${url.replace(/^http/, "ws")}${api}/events`, {
    headers: { "User-Agent": USER_AGENT, ...(token && { Authorization: `Bearer ${token}` }) },
    handshakeTimeout: REQUEST_TIMEOUT_MS,
  });
}

function opened(socket: WebSocket): Promise<void> {
  return new Promise((resolve, reject) => {
    socket.on("open", resolve);
    socket.on("error", (error) =>
      reject(new CheckFailure(`The WebSocket did not open (${messageOf(error)}).`, ALLOW_WEBSOCKETS)),
    );
    socket.on("unexpected-response", (_request, { statusCode, headers }: IncomingMessage) => {
      // A 426 from edgemock means that something on the way removed the Upgrade header, so the Worker is not at fault.
      const isOurFault = statusCode !== 426 && headers["content-type"]?.includes("problem+json");
      reject(
        new CheckFailure(`The WebSocket was refused with ${statusCode}.`, isOurFault ? READ_THE_LOG : ALLOW_WEBSOCKETS),
      );
    });
  });
}

export async function checkFeed(run: TrialRun): Promise<CheckResult> {
  const { deployment } = run;
  const socket = connect(run);
  const close = () => socket.terminate();
  deployment.cutOff.addEventListener("abort", close);
  const bodies: string[] = [];
  socket.on("message", (message) => {
    const event = callEventSchema.safeParse(orElse(() => parseJson(String(message)), null));
    if (event.success) bodies.push(event.data.body);
  });
  const counts = () => LABELS.map((label) => bodies.filter((body) => body.includes(label)).length);
  try {
    await deployment.track(opened(socket));
    for (const label of LABELS) await run.call(label);
    const deadline = performance.now() + ARRIVAL_MS;
    while (counts().includes(0) && socket.readyState === socket.OPEN && performance.now() < deadline)
      await setTimeout(POLL_MS);

    const arrived = counts().filter((count) => count > 0).length;
    if (arrived < LABELS.length) {
      const end = socket.readyState === socket.OPEN ? `in ${ARRIVAL_MS / 1000} s` : "before it closed";
      throw new CheckFailure(
        `The WebSocket opened, but brought ${arrived} of ${LABELS.length} calls ${end}.`,
        `Check that no proxy holds back or closes WebSockets. ${READ_THE_LOG}`,
      );
    }
    if (counts().some((count) => count > 1))
      throw new CheckFailure("The WebSocket brought a call twice.", SUSPECT_A_PROXY);
    return passed(`A WebSocket brought each of ${LABELS.length} calls.`);
  } finally {
    deployment.cutOff.removeEventListener("abort", close);
    close();
  }
}
