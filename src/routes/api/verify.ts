import { inField } from "../../core/errors.ts";
import { positionOf } from "../../journal/entry.ts";
import { type Expectation, Verifier } from "../../journal/verifier.ts";
import { compileWhen } from "../../rules/conditions/condition.ts";
import { findOperation } from "../../rules/rule.ts";
import { withVariables } from "../../rules/rule-set.ts";
import {
  type CallFilter,
  type Verdict,
  type Verification,
  verdictSchema,
  verificationSchema,
} from "../../schemas/api.ts";
import type { Member } from "../../state/run-journal.ts";
import type { Run } from "../../state/runs.ts";
import { operationStub, retrying } from "../../state/stubs.ts";
import { requireService } from "../lookup.ts";
import { apiRoute } from "./route.ts";

async function expectationOf(
  run: Run,
  { service: name, operation, when, valid }: CallFilter,
  field?: string,
): Promise<Expectation> {
  const service = await requireService(run.env, name, 400);
  const compile = () => ({
    service,
    operation: operation === undefined ? undefined : findOperation(service, operation).id,
    matcher: when === undefined || (Array.isArray(when) && when.length === 0) ? undefined : compileWhen(when),
    valid,
  });
  return field ? inField(field, compile) : compile();
}

/** Follows a run's journal, reading each call once however often it is asked. */
class Watch {
  #after: string | undefined;
  #dropped = 0;
  /** Every call up to this stamp has been counted. */
  until = 0;

  constructor(
    readonly run: Run,
    readonly verifier: Verifier,
  ) {}

  #isExpected = ({ service, operation }: Member) =>
    operation !== null &&
    this.verifier.steps.some((step) => step.service.name === service && (step.operation ?? operation) === operation);

  async catchUp(): Promise<void> {
    const { run, verifier } = this;
    const [only, second] = verifier.steps;
    const isCountOnly = !second && !only?.matcher && only?.valid === undefined;
    const journal = await run.journal(this.#isExpected, { after: this.#after, expected: isCountOnly ? 0 : undefined });
    if (isCountOnly) {
      // Counters are exact, whatever the journal has dropped.
      const summaries = (await run.members(this.#isExpected)).map((member) =>
        retrying(() => operationStub(run.env, member).summary()),
      );
      verifier.count = (await Promise.all(summaries)).reduce((sum, { calls }) => sum + calls, 0);
    } else {
      for await (const entry of journal) verifier.add(entry);
      if (this.#after === undefined) this.#dropped = journal.dropped;
    }
    this.#after = journal.end;
    this.until = positionOf(journal.end).stamp;
  }

  async verdict(): Promise<Verdict> {
    const { run, verifier } = this;
    const [only, second] = verifier.steps;
    // Calls that went to another operation, or to none, may be the ones that the test meant.
    if (verifier.count < verifier.min && !second) {
      const others = await run.journal((member) => member.service === only?.service.name && !this.#isExpected(member), {
        expected: MOST_OTHER_CALLS,
      });
      let seen = 0;
      for await (const entry of others) {
        verifier.add(entry);
        if (++seen === MOST_OTHER_CALLS) break;
      }
    }
    return verifier.verdict(this.#dropped);
  }
}

const MOST_OTHER_CALLS = 200;

async function verify(run: Run, verification: Verification): Promise<Verdict> {
  const { inOrder, service = "", waitMs = 0 } = verification;
  const deadline = Date.now() + waitMs;
  const steps = await Promise.all(
    inOrder?.map((step, index) => expectationOf(run, step, `inOrder[${index}]`)) ?? [
      expectationOf(run, { ...verification, service }),
    ],
  );
  const variables = steps.some(({ matcher }) => matcher?.usesVariables)
    ? await retrying(() => run.object.variables())
    : {};
  const verifier = new Verifier(
    steps,
    verification,
    withVariables(steps[0]?.service.settings.variables ?? {}, variables),
  );
  const watch = new Watch(run, verifier);
  await watch.catchUp();

  // Where no call at all would pass, waiting can only be meant to prove that none comes.
  const isSettled = () =>
    verifier.count > verifier.max ||
    (verifier.count >= verifier.min && (verifier.min > 0 || verifier.max === Number.POSITIVE_INFINITY));
  if (!isSettled() && waitMs > 0) await retrying(() => run.object.open(run.id));
  while (!isSettled() && Date.now() < deadline) {
    await retrying(() => run.object.waitForCall(watch.until, deadline - Date.now()));
    await watch.catchUp();
  }
  return watch.verdict();
}

export const verifyRoute = apiRoute({
  method: "post",
  path: "/api/runs/{run}/verify",
  summary: "Check what the run's clients did. A check that fails is still a 200",
  body: verificationSchema,
  result: verdictSchema,
  handle: ({ run, body }) => verify(run, body),
});
