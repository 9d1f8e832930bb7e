import type { CallFilter, RecordedCall, Verdict, Verification } from "../inputs/api.ts";
import type { RequestOptions } from "./http.ts";
import type { Rule } from "./types.ts";

/**
 * A rule that has been added to a run.
 * @example
 * const outage: AddedRule = await getQuote.reply({ status: 503 });
 * await app.refresh(run.service("quotes").endpoint);
 * expect(await outage.hits()).toBe(1);
 * await outage.remove();
 */
export interface AddedRule {
  id: string;
  /** Returns how many calls the rule has applied to, or 0 if the rule has been removed. */
  hits(): Promise<number>;
  /** Removes the rule from its run. */
  remove(): Promise<void>;
}

/**
 * The part of `Run` that operations and rule builders use. They cannot import `Run` itself without a circle of imports,
 * since `Run` imports them.
 */
export interface RunRequests {
  request(method: string, route: string, options?: RequestOptions): Promise<unknown>;
  addRule(rule: Rule): Promise<AddedRule>;
  calls(filter: CallFilter & { reveal?: boolean }): Promise<RecordedCall[]>;
  verify(verification: Verification): Promise<Verdict>;
}
