import { setTimeout } from "node:timers/promises";
import { verdictSchema } from "../../../inputs/api.ts";
import { resultOf } from "../deployment.ts";
import { detailOf } from "../diagnosis.ts";
import { CheckFailure, type CheckResult, passed, SUSPECT_A_PROXY } from "../finding.ts";
import type { TrialRun } from "../trial-run.ts";

const WAIT_MS = 10_000;
/** The call is sent this long after the wait. The call must wake the wait, and not already be in the journal. */
const HEAD_START_MS = 500;
const LABEL = "awaited";

export async function checkWait(run: TrialRun): Promise<CheckResult> {
  const json = { ...run.target, when: [{ jsonpath: "$.label", equals: LABEL }], waitMs: WAIT_MS };
  const startedAt = performance.now();
  const waiting = run.deployment.send("POST", `${run.api}/verify`, { json });
  const early = await Promise.race([waiting, setTimeout(HEAD_START_MS)]);
  const calledAt = performance.now();
  if (!early) await run.call(LABEL);
  const received = await waiting;
  const endedAt = performance.now();

  if ([408, 504, 524].includes(received.status) && detailOf(received) === undefined)
    throw new CheckFailure(
      `A proxy ended the wait with ${received.status}.`,
      "Raise the proxy's read timeout above the longest waitMs of your tests.",
    );
  const verdict = resultOf(verdictSchema, received);
  if (early) throw new CheckFailure("The wait ended before its call was made.", SUSPECT_A_PROXY);
  if (!verdict.ok) throw new CheckFailure(`The wait missed its call. ${verdict.message}`, SUSPECT_A_PROXY);
  if (endedAt - startedAt >= WAIT_MS)
    throw new CheckFailure(`The wait took all of its ${WAIT_MS / 1000} s, though its call had come.`, SUSPECT_A_PROXY);
  return passed(`A wait ended ${Math.round(endedAt - calledAt)} ms after its call was sent.`);
}
