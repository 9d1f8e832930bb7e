import type { Condition } from "../inputs/rule.ts";
import type { AddedRule, RunRequests } from "./run-requests.ts";
import type { Reply, Rule } from "./types.ts";

/**
 * A rule under construction, which `operation.when` or `operation.where` starts. The mock gets the rule only when you
 * call `reply`, `replies` or `count`.
 * @example await getQuote.when({ symbol: "ACME" }).times(1).reply({ fault: { message: "Busy" } });
 */
export class RuleBuilder<Data, Headers = unknown> {
  readonly #run: RunRequests;
  readonly #rule: Rule & { when: Condition[] };

  constructor(run: RunRequests, rule: Rule & { when: Condition[] }) {
    this.#run = run;
    this.#rule = rule;
  }

  /**
   * Adds conditions that a call must also meet.
   * @example await getQuote.when({ symbol: "ACME" }).where({ header: "X-Tenant", equals: "eu" }).count();
   */
  where(...conditions: Condition[]): RuleBuilder<Data, Headers> {
    return new RuleBuilder(this.#run, { ...this.#rule, when: [...this.#rule.when, ...conditions] });
  }

  /** Limits the rule to the first `times` calls that match it. */
  times(times: number): RuleBuilder<Data, Headers> {
    return new RuleBuilder(this.#run, { ...this.#rule, times });
  }

  /** Adds the rule to the run, with this reply for every call that matches. */
  reply(reply: Reply<Data, Headers>): Promise<AddedRule> {
    return this.#run.addRule({ ...this.#rule, reply: reply as Rule["reply"] });
  }

  /**
   * Adds the rule to the run, with several replies. By default the calls get them in order, and then the last reply
   * repeats. `order: "cycle"` starts again from the first. `order: "random"` picks at random, and the same `seed` (0 by
   * default) always gives the same picks.
   * @example await getQuote.when().replies([{ data: { price: 1 } }, { data: { price: 2 } }], { order: "cycle" });
   */
  replies(replies: Reply<Data, Headers>[], options: Pick<Rule, "order" | "seed"> = {}): Promise<AddedRule> {
    return this.#run.addRule({ ...this.#rule, ...options, replies: replies as Rule["replies"] });
  }

  /**
   * Adds the rule to the run with no reply, so that it only counts the calls that match.
   * @example
   * const sales = await placeOrder.when({ side: "SELL" }).count();
   * await app.refresh(run.service("quotes").endpoint);
   * expect(await sales.hits()).toBe(0);
   */
  count(): Promise<AddedRule> {
    return this.#run.addRule(this.#rule);
  }
}
