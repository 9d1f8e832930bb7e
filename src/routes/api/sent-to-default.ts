// A call that names no run, and that `runFrom` cannot place, goes to the run `default`. So a verification that finds
// too few calls looks for them there, and tells the user.
import type { Verdict } from "../../inputs/api.ts";
import { callId, type RunEntry } from "../../journal/entry.ts";
import { secretsOf } from "../../journal/secrets/find.ts";
import { Verifier } from "../../journal/verifier.ts";
import { describeTriedKeys } from "../../journal/wording.ts";
import { DEFAULT_RUN } from "../../state/address.ts";
import { isAwaited } from "../../state/run/member-waits.ts";
import { RunHandle } from "../../state/run/run-handle.ts";
import { mayControl } from "../access.ts";
import type { Exchange } from "../exchange.ts";

/** How many calls are read only to explain a failure. */
export const MOST_OTHER_CALLS = 200;
const MOST_BYTES = 4 * 1024 * 1024;
const MOST_SHOWN = 3;

/** Reads a limited number of calls since `sinceMs`, and returns the last few that match the verifier's step. */
async function matchingSince(run: RunHandle, { step, variables }: Verifier, sinceMs: number): Promise<RunEntry[]> {
  const verifier = new Verifier([step], {}, variables);
  const scope = { service: step.service.name, operation: step.operation };
  const options = { after: callId({ stamp: sinceMs * 1000, index: 0 }), expected: MOST_OTHER_CALLS };
  const found: RunEntry[] = [];
  let [calls, bytes] = [0, 0];
  for await (const entry of await run.journal((member) => isAwaited(member, scope), options)) {
    verifier.add(entry);
    if (verifier.count > found.length) found.push(entry);
    bytes += entry.call.body.length + (entry.answer?.reply.body.length ?? 0);
    if (++calls === MOST_OTHER_CALLS || bytes > MOST_BYTES) break;
  }
  return found.slice(-MOST_SHOWN);
}

/** Returns a sentence about matching calls in `default`, or "" if there are none or the caller may not read them. */
export async function sentToDefault(
  exchange: Exchange,
  run: RunHandle,
  verifier: Verifier,
  { count, nearMisses }: Verdict,
): Promise<string> {
  if (!(await mayControl(exchange, DEFAULT_RUN))) return "";
  const fallback = new RunHandle(exchange.env, DEFAULT_RUN);
  // On a shared mock `default` has many old calls, so first search the calls since this run was opened.
  const { createdAt } = (await run.details(() => false)) ?? {};
  const recent = createdAt ? await matchingSince(fallback, verifier, createdAt) : [];
  // Older calls are probably another test's. They are worth a mention only if no call has reached this run at all.
  const triesOlder = recent.length === 0 && count === 0 && nearMisses.length === 0;
  const found = triesOlder ? await matchingSince(fallback, verifier, 0) : recent;
  if (found.length === 0) return "";
  const tried = found.flatMap((entry) => {
    const { triedKeys } = entry.call;
    return triedKeys ? describeTriedKeys(triedKeys, secretsOf(entry, verifier.step.service)) : [];
  });
  const start = ` Such calls went to the run "${DEFAULT_RUN}"${triesOlder && createdAt ? ", though before this run was opened" : ""}:`;
  if (tried.length === 0) return `${start} give the client this run's endpoint, or the header X-Mock-Run.`;
  return `${start} ${[...new Set(tried)].join("; ")}. Claim a value of the call for this run.`;
}
