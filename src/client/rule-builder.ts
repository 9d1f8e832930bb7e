import type { Condition } from "../inputs/rule.ts";
import type { AddedRule, RunRequests } from "./run-requests.ts";
import type { Reply, Rule } from "./types.ts";

/**
 * A rule that is not added until `reply`, `replies` or `count` ends it.
 * @example await getQuote.when({ symbol: "ACME" }).times(1).reply({ fault: { message: "Busy" } });
 */
export class RuleBuilder<Data, Headers = unknown> {
  readonly #run: RunRequests;
  readonly #rule: Rule & { when: Condition[] };

  constructor(run: RunRequests, rule: Rule & { when: Condition[] }) {
    this.#run = run;
    this.#rule = rule;
  }

  where(...conditions: Condition[]): RuleBuilder<Data, Headers> {
    return new RuleBuilder(this.#run, { ...this.#rule, when: [...this.#rule.when, ...conditions] });
  }

  /** Applies to this many calls, and then no more. */
  times(times: number): RuleBuilder<Data, Headers> {
    return new RuleBuilder(this.#run, { ...this.#rule, times });
  }

  reply(reply: Reply<Data, Headers>): Promise<AddedRule> {
    return this.#run.addRule({ ...this.#rule, reply: reply as Rule["reply"] });
  }

  /** A sequence, the default order, repeats its last reply. */
  replies(replies: Reply<Data, Headers>[], options: Pick<Rule, "order" | "seed"> = {}): Promise<AddedRule> {
    return this.#run.addRule({ ...this.#rule, ...options, replies: replies as Rule["replies"] });
  }

  /** Adds the rule with no reply, so that it only counts. */
  count(): Promise<AddedRule> {
    return this.#run.addRule(this.#rule);
  }
}
