// Runs doctor's checks in order, within the time limit. A failure, the limit or an interrupt can end the checks early.
// In every case, the requests in flight get a moment to finish before the run is deleted, because a request that
// arrived after the deletion could open the run again.
import { setMaxListeners } from "node:events";
import { messageOf } from "../../core/errors.ts";
import { counted } from "../output.ts";
import { checkContract, listServices } from "./checks/contract.ts";
import { checkFeed } from "./checks/feed.ts";
import { checkHealth, checkOldClients } from "./checks/health.ts";
import { checkLatency } from "./checks/latency.ts";
import { checkQueue } from "./checks/queue.ts";
import { checkToken } from "./checks/token.ts";
import { checkWait } from "./checks/wait.ts";
import { Deployment } from "./deployment.ts";
import { CheckFailure, type CheckResult, type Finding, passed, READ_THE_LOG, warned } from "./finding.ts";
import { TrialRun } from "./trial-run.ts";

/**
 * Each phase's share of --timeout. The shares add up to less than 1, to leave time for the command to start and end.
 */
const SHARES = { checks: 0.8, settling: 0.05, deleting: 0.12 };
const SERVICES_AT_ONCE = 4;

export interface Examination {
  url: string;
  token: string | undefined;
  timeoutMs: number;
  interrupted: AbortSignal;
  report(finding: Finding): void;
}

type Check = () => Promise<CheckResult>;
/** Runs a check and reports its result. Returns whether the checks that depend on it can run. */
type Attempt = (name: string, check: Check) => Promise<boolean>;

/**
 * Runs a check, and turns any error into a failed result. If `stopped` aborts, the check fails at once with its reason.
 */
function outcomeOf(check: Check, stopped: AbortSignal): Promise<CheckResult> {
  const ended = new Promise<CheckResult>((resolve, reject) => {
    const stop = () => reject(stopped.reason);
    stopped.addEventListener("abort", stop);
    check()
      .then(resolve, reject)
      .finally(() => stopped.removeEventListener("abort", stop));
  });
  return ended.catch((error) => ({
    status: "fail",
    message: messageOf(error),
    remedy: error instanceof CheckFailure ? error.remedy : READ_THE_LOG,
  }));
}

async function checkServices(run: TrialRun, attempt: Attempt): Promise<void> {
  const names: string[] = [];
  await attempt("services", async () => {
    names.push(...(await listServices(run)).map(({ name }) => name));
    if (names.length > 0) return passed(`The mock has ${counted(names.length, "service")}.`);
    return warned("The mock has no service.", "Add one to responses/ and deploy, or upload one with edgemock push.");
  });
  const waiting = names.values();
  const work = async () => {
    for (const name of waiting) await attempt(`service ${name}`, () => checkContract(run, name));
  };
  await Promise.all(Array.from({ length: SERVICES_AT_ONCE }, work));
}

async function checkAll(run: TrialRun, attempt: Attempt): Promise<void> {
  const { deployment } = run;
  if (!(await attempt("health", () => checkHealth(deployment)))) return;
  await attempt("old clients", () => checkOldClients(deployment));
  if (!(await attempt("token", () => checkToken(deployment)))) return;
  if (await attempt("run", () => run.open())) {
    await attempt("queue", () => checkQueue(run));
    await attempt("wait", () => checkWait(run));
    await attempt("feed", () => checkFeed(run));
    await attempt("latency", () => checkLatency(run));
  }
  await checkServices(run, attempt);
}

/** Runs the checks, and reports each finding as soon as it is known. A check is skipped if one that it needs failed. */
export async function runChecks({ url, token, timeoutMs, interrupted, report }: Examination): Promise<void> {
  const outOfTime = () =>
    new CheckFailure(
      `The time for this ran out, with --timeout at ${timeoutMs / 1000} s.`,
      "Check any proxy or firewall on the way. For a mock with many large contracts, raise --timeout.",
    );
  const checks = new AbortController();
  setMaxListeners(0, checks.signal);
  const timer = setTimeout(() => checks.abort(outOfTime()), timeoutMs * SHARES.checks);
  interrupted.addEventListener("abort", () =>
    checks.abort(new CheckFailure("The check was interrupted.", "Run doctor again.")),
  );
  const run = new TrialRun(new Deployment(url, token, checks.signal));
  try {
    await checkAll(run, async (name, check) => {
      if (checks.signal.aborted) return false;
      const outcome = await outcomeOf(check, checks.signal);
      report({ check: name, ...outcome });
      return outcome.status !== "fail";
    });
  } finally {
    clearTimeout(timer);
    checks.abort();
    await run.deployment.settle(timeoutMs * SHARES.settling);
    if (run.mayExist) {
      const cleanup = new AbortController();
      const deployment = new Deployment(url, token, cleanup.signal);
      const limit = setTimeout(() => cleanup.abort(run.leftBehind(outOfTime())), timeoutMs * SHARES.deleting);
      report({ check: "cleanup", ...(await outcomeOf(() => run.delete(deployment), cleanup.signal)) });
      clearTimeout(limit);
      await deployment.settle(0);
    }
  }
}
