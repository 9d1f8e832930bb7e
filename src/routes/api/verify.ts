import { inField } from "../../core/errors.ts";
import {
  type CallFilter,
  type Verdict,
  type Verification,
  verdictSchema,
  verificationSchema,
} from "../../inputs/api.ts";
import { type Expectation, Verifier } from "../../journal/verifier.ts";
import { compileWhen } from "../../rules/conditions/condition.ts";
import { findOperation } from "../../rules/rule.ts";
import { withVariables } from "../../rules/rule-set.ts";
import type { Member } from "../../state/address.ts";
import { CallWait } from "../../state/run/call-wait.ts";
import type { RunHandle } from "../../state/run/run-handle.ts";
import { requireService } from "../lookup.ts";
import { apiRoute } from "./route.ts";

async function expectationOf(
  run: RunHandle,
  { service: name, operation, when, valid }: CallFilter,
  field?: string,
): Promise<Expectation> {
  const service = await requireService(run.env, name, 400);
  const hasConditions = when !== undefined && !(Array.isArray(when) && when.length === 0);
  const compile = () => ({
    service,
    operation: operation === undefined ? undefined : findOperation(service, operation).id,
    when: hasConditions ? when : undefined,
    matcher: hasConditions ? compileWhen(when) : undefined,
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
    readonly run: RunHandle,
    readonly verifier: Verifier,
  ) {}

  #isExpected = ({ service, operation }: Member) =>
    operation !== null &&
    this.verifier.steps.some((step) => step.service.name === service && (step.operation ?? operation) === operation);

  async catchUp(): Promise<void> {
    const { run, verifier } = this;
    const [only, second] = verifier.steps;
    const isCountOnly = !second && !only?.matcher && only?.valid === undefined;
    const options = { after: this.#after, expected: isCountOnly ? 0 : undefined };
    const journal =
      only?.operation !== undefined && !second && this.#after === undefined
        ? await run.journalOf(only.service.name, only.operation, options)
        : await run.journal(this.#isExpected, options);
    if (isCountOnly) verifier.count = await journal.count();
    else {
      for await (const entry of journal) verifier.add(entry);
      if (this.#after === undefined) this.#dropped = journal.dropped;
    }
    this.#after = journal.end;
    this.until = Math.max(this.until, journal.until);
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

async function verify(run: RunHandle, verification: Verification): Promise<Verdict> {
  const { inOrder, service = "", waitMs = 0 } = verification;
  const deadline = Date.now() + waitMs;
  const steps = await Promise.all(
    inOrder?.map((step, index) => expectationOf(run, step, `inOrder[${index}]`)) ?? [
      expectationOf(run, { ...verification, service }),
    ],
  );
  const variables = steps.some(({ matcher }) => matcher?.usesVariables) ? await run.variables() : {};
  const verifier = new Verifier(
    steps,
    verification,
    withVariables(steps[0]?.service.settings.variables ?? {}, variables),
  );
  const watch = new Watch(run, verifier);
  await watch.catchUp();
  const wait = new CallWait(run.env, run.id, deadline);
  try {
    while (!verifier.isSettled && Date.now() < deadline) {
      const { service, operation, when, valid } = verifier.step;
      const test = { when, valid, variables: verifier.variables };
      if (!(await wait.until({ service, operation, test, after: watch.until, count: verifier.callsToGo }))) {
        const message = `The verification is incomplete: the run "${run.id}" was deleted while it waited.`;
        return { ok: false, count: verifier.count, message, incomplete: true, nearMisses: [] };
      }
      await watch.catchUp();
    }
  } finally {
    wait.end();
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
