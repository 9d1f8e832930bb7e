// Logs the calls, and the forwarded replies, that break their contract. A call is not validated while it is served, so
// the check runs after the reply has left. Only a limited number of calls are checked each second, and the log says how
// many were skipped.

import { waitUntil } from "cloudflare:workers";
import { withView } from "../../calls/view.ts";
import { describeProblem } from "../../contracts/problem.ts";
import { messageOf } from "../../core/errors.ts";
import { validateEntry, validateForwarded } from "../../journal/describe.ts";
import type { Entry } from "../../journal/entry.ts";
import { secretsOf } from "../../journal/secrets/find.ts";
import type { Address } from "../address.ts";
import { findService } from "../catalog/services.ts";
import { isRecent } from "../clock.ts";
import type { Env } from "../env.ts";
import { logLine } from "./call-log.ts";

const PERIOD_MS = 1000;
const CALLS_A_PERIOD = 20;
const BYTES_A_PERIOD = 256 * 1024;
/** Long enough for the commit to end and the reply to leave. */
const AFTER_REPLY_MS = 50;
const MOST_PROBLEMS = 3;

let period = { startedAt: Number.NEGATIVE_INFINITY, calls: 0, bytes: 0, skipped: 0 };

type Side = "call" | "reply";

function admit({ call, answer }: Entry, side: Side): boolean {
  const { length } = side === "reply" && answer ? answer.reply.body : call.body;
  if (period.calls < CALLS_A_PERIOD && period.bytes + length <= BYTES_A_PERIOD) {
    period.calls++;
    period.bytes += length;
    return true;
  }
  const current = period;
  if (current.skipped++ === 0) {
    const report = () => {
      const count = current.skipped === 1 ? "1 call" : `${current.skipped} calls`;
      console.log(`The log did not check ${count} against the contract (too many or too large). See: edgemock calls`);
    };
    waitUntil(scheduler.wait(PERIOD_MS).then(report));
  }
  return false;
}

async function check(env: Env, address: Address, entries: Entry[], side: Side): Promise<void> {
  await scheduler.wait(AFTER_REPLY_MS);
  const service = await findService(env, address.service);
  for (const entry of entries) {
    const listed = { ...entry, ...address, id: "" };
    const validation =
      side === "reply"
        ? validateForwarded(listed, service)
        : withView(entry.call, (view) => validateEntry(listed, service, view));
    const { problems = [] } = validation ?? {};
    if (problems.length === 0) continue;
    const secrets = secretsOf(entry, service);
    const shown = problems.slice(0, MOST_PROBLEMS).map((problem) => secrets.prose(describeProblem(problem)));
    if (problems.length > MOST_PROBLEMS) shown.push(`(and ${problems.length - MOST_PROBLEMS} more)`);
    console.log(
      logLine(address, entry, `${side === "reply" ? "got a reply that " : ""}breaks the contract: ${shown.join(" ")}`),
    );
  }
}

export function logViolations(env: Env, address: Address, entries: Entry[], side: Side = "call"): void {
  if (address.operation === null) return;
  if (!isRecent(period.startedAt, PERIOD_MS)) period = { startedAt: Date.now(), calls: 0, bytes: 0, skipped: 0 };
  // Copies each call. The Worker drops a call's body once it has the answer, and with the memory host the Worker and
  // this object may share the same `Call`.
  const admitted = entries
    .filter((entry) => admit(entry, side))
    .map((entry) => ({ ...entry, call: { ...entry.call } }));
  if (admitted.length === 0) return;
  const checked = check(env, address, admitted, side).catch((error) =>
    console.log(`The log could not check a call to ${address.service} against the contract: ${messageOf(error)}`),
  );
  waitUntil(checked);
}
