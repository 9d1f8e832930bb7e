import type { CallFilter, RecordedCall, Verdict } from "../inputs/api.ts";
import type { Condition, When } from "../inputs/rule.ts";
import { conditionsOf } from "./pattern.ts";
import { checkPlain } from "./plain.ts";
import { RuleBuilder } from "./rule-builder.ts";
import type { AddedRule, RunRequests } from "./run-requests.ts";
import type { CallPattern, Count, OperationTypes, Reply } from "./types.ts";
import { assertOk, DEFAULT_WAIT_MS } from "./verdict.ts";

/**
 * What an assertion expects besides its pattern: how many calls, and which further conditions they must meet.
 * @example
 * const expected: Expected = { times: 1, valid: true, where: [{ header: "X-Tenant", equals: "eu" }] };
 * await getQuote.assertReceived({ symbol: "ACME" }, expected);
 */
export interface Expected extends Count {
  /** Conditions that a call must meet as well as the pattern. */
  where?: Condition[];
  /** `true` counts only calls that keep the contract, and `false` only calls that break it. */
  valid?: boolean;
}

/** The methods of an `Operation`. `Owner` is the type of its run. */
export class OperationClient<Types extends OperationTypes, Owner extends RunRequests> {
  constructor(
    readonly run: Owner,
    readonly service: string,
    readonly id: string,
  ) {}

  /**
   * Describes the calls to this operation that match the pattern and conditions, as a step for `run.assertOrder`.
   * @example await run.assertOrder([getQuote, placeOrder.with({ side: "BUY" })]);
   */
  with(pattern?: CallPattern<Types>, ...conditions: Condition[]): CallFilter & { when: Condition[] } {
    return { service: this.service, operation: this.id, when: [...conditionsOf(pattern), ...conditions] };
  }

  /**
   * Starts a rule for calls whose data has the pattern's fields. End it with `reply`, `replies` or `count` to add it.
   * @example await getQuote.when({ symbol: "ACME" }).reply({ data: { price: 12.5 } });
   */
  when(pattern?: CallPattern<Types>): RuleBuilder<Types["reply"], Types["replyHeaders"]> {
    return new RuleBuilder(this.run, this.with(pattern));
  }

  /**
   * Starts a rule for calls that meet all of these conditions. End it with `reply`, `replies` or `count` to add it.
   * @example await getQuote.where({ header: "X-Tenant", matches: "^eu-" }).reply({ data: { currency: "EUR" } });
   */
  where(...conditions: Condition[]): RuleBuilder<Types["reply"], Types["replyHeaders"]> {
    return this.when().where(...conditions);
  }

  /**
   * Adds a rule that gives this reply to every call. A queued reply or a newer rule still comes first.
   * @example await getQuote.reply({ data: { price: 12.5 } });
   */
  reply(reply: Reply<Types["reply"], Types["replyHeaders"]>): Promise<AddedRule> {
    return this.when().reply(reply);
  }

  /**
   * Queues replies for the next calls. Each reply answers one call, in order, and comes before any rule's reply.
   * @example await getQuote.queue({ fault: { message: "Busy" } }, { data: { price: 12.5 } });
   */
  async queue(...replies: Reply<Types["reply"], Types["replyHeaders"]>[]): Promise<void> {
    checkPlain({ replies });
    for (const reply of replies)
      await this.run.request("POST", "/queue", { json: { service: this.service, operation: this.id, reply } });
  }

  /**
   * Lists this operation's calls from the journal, oldest first. `pattern` and `when` keep only the calls that match.
   * Credentials are masked unless `reveal` is set.
   * @example const calls = await placeOrder.calls({ pattern: { side: "BUY" } });
   */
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

  /**
   * Checks the recorded calls as `assertReceived` does, but returns the verdict instead of throwing when the check
   * fails. It waits for calls only if you give `waitMs`.
   * @example const { ok, count } = await getQuote.verify({ symbol: "ACME" }, { atLeast: 2 });
   */
  verify(pattern?: CallPattern<Types>, { where = [], ...expected }: Expected = {}): Promise<Verdict> {
    return this.run.verify({ ...this.with(pattern, ...where), ...expected });
  }

  /**
   * Asserts that the operation received matching calls: at least one, unless `expected` gives a count. It waits up to 3
   * s for them, or for `waitMs`. If the check fails, it throws a `VerificationError` that shows the nearest call.
   * @example await getQuote.assertReceived({ symbol: "ACME" }, { times: 2 });
   */
  async assertReceived(pattern?: CallPattern<Types>, expected: Expected = {}): Promise<void> {
    const needsCalls = (expected.times ?? expected.atLeast ?? (expected.atMost === undefined ? 1 : 0)) > 0;
    assertOk(await this.verify(pattern, { waitMs: needsCalls ? DEFAULT_WAIT_MS : 0, ...expected }));
  }

  /**
   * Throws a `VerificationError` if the operation received a matching call. It checks only the calls so far, unless
   * `waitMs` tells it to keep watching for that long.
   * @example await placeOrder.assertNotReceived({ side: "SELL" }, { waitMs: 500 });
   */
  assertNotReceived(pattern?: CallPattern<Types>, expected: Pick<Expected, "where" | "waitMs"> = {}): Promise<void> {
    return this.assertReceived(pattern, { ...expected, times: 0 });
  }

  /**
   * Throws a `VerificationError` unless the operation received a call, and every call was validated and keeps the
   * contract. It waits up to 3 s for the first call, or for `waitMs`.
   */
  async assertValid({ waitMs = DEFAULT_WAIT_MS }: Pick<Count, "waitMs"> = {}): Promise<void> {
    const received = await this.verify(undefined, { waitMs });
    assertOk(received);
    assertOk(await this.verify(undefined, { valid: true, atLeast: received.count }));
  }
}
