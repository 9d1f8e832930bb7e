import { inField } from "../../core/errors.ts";
import {
  type CallFilter,
  type Verdict,
  type Verification,
  verdictSchema,
  verificationSchema,
} from "../../inputs/api.ts";
import { NO_SERVICE, type RunEntry } from "../../journal/entry.ts";
import { whyUnread } from "../../journal/examine.ts";
import { type Expectation, Verifier } from "../../journal/verifier.ts";
import { compileWhen } from "../../rules/conditions/condition.ts";
import { withVariables } from "../../rules/decision.ts";
import { pathWarnings } from "../../rules/path-warnings.ts";
import { checkPatterns } from "../../rules/pattern-fields.ts";
import { findOperation } from "../../rules/rule.ts";
import { DEFAULT_RUN, type Member } from "../../state/address.ts";
import { carried } from "../../state/rpc.ts";
import { CallWait } from "../../state/run/call-wait.ts";
import { isAwaited } from "../../state/run/member-waits.ts";
import type { RunHandle } from "../../state/run/run-handle.ts";
import type { Exchange } from "../exchange.ts";
import { requireService } from "../lookup.ts";
import { apiRoute } from "./route.ts";
import { MOST_OTHER_CALLS, sentToDefault } from "./sent-to-default.ts";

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
  const checked = () => {
    const expectation = compile();
    checkPatterns(when, service, expectation.operation);
    return expectation;
  };
  return field ? inField(field, checked) : checked();
}

const isExpected = (steps: Expectation[], member: Member) =>
  steps.some(({ service, operation }) => isAwaited(member, { service: service.name, operation }));

/** Feeds a run's journal to a verifier. Each `catchUp` reads only the calls that have arrived since the last one. */
class JournalFollower {
  #after: string | undefined;
  #dropped = 0;
  /** Every call up to this stamp has been counted. */
  until = 0;

  constructor(
    readonly run: RunHandle,
    readonly verifier: Verifier,
  ) {}

  #isExpected = (member: Member) => isExpected(this.verifier.steps, member);

  #hasNoOperation = ({ service, operation }: Member) =>
    operation === null && this.verifier.steps.some((step) => step.service.name === service);

  /** Passes calls to the verifier. A call without an operation is skipped, unless its body could not be read. */
  async #read(journal: AsyncIterable<RunEntry>): Promise<void> {
    for await (const entry of journal) {
      const step = this.verifier.steps.find(({ service }) => service.name === entry.service);
      if (entry.operation !== null || (step && whyUnread(entry, step.service))) this.verifier.add(entry);
    }
  }

  async catchUp(): Promise<void> {
    const { run, verifier } = this;
    const [only, second] = verifier.steps;
    const isCountOnly = !second && !only?.matcher && only?.valid === undefined;
    const options = { after: this.#after, expected: isCountOnly ? 0 : undefined };
    const journal =
      only?.operation !== undefined && !second && this.#after === undefined
        ? await run.journalOf(only.service.name, only.operation, options)
        : await run.journal(
            (member) => this.#isExpected(member) || (!!second && this.#hasNoOperation(member)),
            options,
          );
    if (isCountOnly) verifier.count = journal.count;
    else {
      await this.#read(journal);
      if (this.#after === undefined) this.#dropped = journal.dropped;
    }
    this.#after = journal.end;
    this.until = Math.max(this.until, journal.until);
  }

  async verdict(): Promise<Verdict> {
    const { run, verifier } = this;
    const [, second] = verifier.steps;
    const { count, min, max } = verifier;
    // Calls without an operation may be unread calls that matched. With `inOrder`, `catchUp` has already read them in
    // sequence. Otherwise they are read only if more matches could change the outcome.
    if (!second && (count < min || (count <= max && Number.isFinite(max))))
      await this.#read(await run.journal(this.#hasNoOperation));
    // Calls that went to another operation, or to none, may be the ones that the test meant.
    if (count < min) {
      const isOther = (member: Member) =>
        member.service === NO_SERVICE ||
        (member.service === verifier.step.service.name &&
          (second ? member.operation === null : !this.#isExpected(member)));
      const others = await run.journal(isOther, { expected: MOST_OTHER_CALLS });
      let seen = 0;
      for await (const entry of others) {
        verifier.addStray(entry);
        if (++seen === MOST_OTHER_CALLS) break;
      }
    }
    return verifier.verdict(this.#dropped);
  }
}

async function verify(exchange: Exchange, run: RunHandle, verification: Verification): Promise<Verdict> {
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
  const follower = new JournalFollower(run, verifier);
  await follower.catchUp();
  const wait = new CallWait(run.env, run.id, deadline);
  try {
    if (!verifier.isSettled && waitMs > 0) await run.open();
    while (!verifier.isSettled && Date.now() < deadline) {
      const { service, operation, when, valid } = verifier.step;
      const test = { when, valid, variables: verifier.variables };
      const awaited = { hash: service.hash, after: follower.until, test: carried(test) };
      if (!(await wait.until({ service: service.name, operation }, awaited, verifier.callsToGo))) {
        const message = `The verification is incomplete: the run "${run.id}" was deleted while it waited.`;
        return { ok: false, count: verifier.count, message, incomplete: true, nearMisses: [] };
      }
      await follower.catchUp();
    }
  } finally {
    wait.end();
  }
  const verdict = await follower.verdict();
  if (verdict.count < verifier.min && run.id !== DEFAULT_RUN)
    verdict.message += await sentToDefault(exchange, run, verifier, verdict);
  const warnings = new Set(steps.flatMap((step) => pathWarnings(step.when, step.service, step.operation)));
  return warnings.size > 0 ? { ...verdict, warnings: [...warnings] } : verdict;
}

export const verifyRoute = apiRoute({
  operationId: "verify",
  method: "post",
  path: "/api/runs/{run}/verify",
  summary: "Verify that the run received the expected calls. A failed verification also answers 200",
  body: verificationSchema,
  result: verdictSchema,
  handle: ({ exchange, run, body }) => verify(exchange, run, body),
});
