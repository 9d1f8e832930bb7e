import { CheckFailure, type CheckResult, passed, SUSPECT_A_PROXY } from "../finding.ts";
import type { TrialRun } from "../trial-run.ts";

const CALLS = 20;

export async function checkQueue(run: TrialRun): Promise<CheckResult> {
  const names = Array.from({ length: CALLS }, (_name, index) => `queued-${index + 1}`);
  await Promise.all(names.map((name) => run.queue(name)));
  const replies = await Promise.all(names.map((name) => run.call(name)));
  const lost = names.filter((name) => !replies.includes(name)).length;
  if (lost > 0)
    throw new CheckFailure(
      `${CALLS} concurrent calls got only ${CALLS - lost} of ${CALLS} queued replies.`,
      SUSPECT_A_PROXY,
    );

  const journal = await run.journal();
  const wrong = names.filter((label, index) => {
    const entries = journal.filter(({ body }) => body === JSON.stringify({ label }));
    return entries.length !== 1 || !entries[0]?.reply?.includes(JSON.stringify(replies[index]));
  }).length;
  if (wrong > 0)
    throw new CheckFailure(
      `${wrong} of ${CALLS} calls are not in the journal once, with the reply that they got.`,
      SUSPECT_A_PROXY,
    );
  return passed(`${CALLS} concurrent calls each got a different queued reply, and each is in the journal once.`);
}
