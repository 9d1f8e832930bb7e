import type { CallFilter, RecordedCall, Verdict } from "../inputs/api.ts";
import type { Condition, When } from "../inputs/rule.ts";
import { conditionsOf } from "./pattern.ts";
import { checkPlain } from "./plain.ts";
import { RuleBuilder } from "./rule-builder.ts";
import type { AddedRule, RunRequests } from "./run-requests.ts";
import type { CallPattern, Count, OperationTypes, Reply } from "./types.ts";
import { assertOk, DEFAULT_WAIT_MS } from "./verdict.ts";

export interface Expected extends Count {
  /** Conditions besides the pattern's. */
  where?: Condition[];
  valid?: boolean;
}

/** The methods of an `Operation`. `Owner` is the type of its run. */
export class OperationClient<Types extends OperationTypes, Owner extends RunRequests> {
  constructor(
    readonly run: Owner,
    readonly service: string,
    readonly id: string,
  ) {}

  /** Describes calls to this operation, as a step of `run.assertOrder`. */
  with(pattern?: CallPattern<Types>, ...conditions: Condition[]): CallFilter & { when: Condition[] } {
    return { service: this.service, operation: this.id, when: [...conditionsOf(pattern), ...conditions] };
  }

  /** Starts a rule for calls whose data has these fields. */
  when(pattern?: CallPattern<Types>): RuleBuilder<Types["reply"], Types["replyHeaders"]> {
    return new RuleBuilder(this.run, this.with(pattern));
  }

  /** Starts a rule for calls that meet these conditions. */
  where(...conditions: Condition[]): RuleBuilder<Types["reply"], Types["replyHeaders"]> {
    return this.when().where(...conditions);
  }

  /** Answers every call so. */
  reply(reply: Reply<Types["reply"], Types["replyHeaders"]>): Promise<AddedRule> {
    return this.when().reply(reply);
  }

  /** Answers the next calls so, one reply each, whatever the rules say. */
  async queue(...replies: Reply<Types["reply"], Types["replyHeaders"]>[]): Promise<void> {
    checkPlain({ replies });
    for (const reply of replies)
      await this.run.request("POST", "/queue", { json: { service: this.service, operation: this.id, reply } });
  }

  async calls({
    pattern,
    when = [],
    ...options
  }: {
    reveal?: boolean;
    when?: When;
    pattern?: CallPattern<Types>;
  } = {}): Promise<(Omit<RecordedCall, "data"> & { data: Types["request"] })[]> {
    const filter = this.with(pattern, ...[when].flat());
    return this.run.calls({ ...options, ...filter, when: filter.when.length > 0 ? filter.when : undefined });
  }

  /** Checks the recorded calls, and returns the verdict either way. It waits only if `waitMs` says so. */
  verify(pattern?: CallPattern<Types>, { where = [], ...expected }: Expected = {}): Promise<Verdict> {
    return this.run.verify({ ...this.with(pattern, ...where), ...expected });
  }

  /** Waits for matching calls, and throws a `VerificationError` that shows the nearest one if they do not come. */
  async assertReceived(pattern?: CallPattern<Types>, expected: Expected = {}): Promise<void> {
    const needsCalls = (expected.times ?? expected.atLeast ?? (expected.atMost === undefined ? 1 : 0)) > 0;
    assertOk(await this.verify(pattern, { waitMs: needsCalls ? DEFAULT_WAIT_MS : 0, ...expected }));
  }

  /** With `waitMs`, it watches for that long. */
  assertNotReceived(pattern?: CallPattern<Types>, expected: Pick<Expected, "where" | "waitMs"> = {}): Promise<void> {
    return this.assertReceived(pattern, { ...expected, times: 0 });
  }

  /** Throws unless there was a call, and every call was validated and found to keep the contract. */
  async assertValid({ waitMs = DEFAULT_WAIT_MS }: Pick<Count, "waitMs"> = {}): Promise<void> {
    const received = await this.verify(undefined, { waitMs });
    assertOk(received);
    assertOk(await this.verify(undefined, { valid: true, atLeast: received.count }));
  }
}
