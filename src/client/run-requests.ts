import type { CallFilter, RecordedCall, Verdict, Verification } from "../inputs/api.ts";
import type { RequestOptions } from "./http.ts";
import type { Rule } from "./types.ts";

export interface AddedRule {
  id: string;
  /** How many calls it has applied to. */
  hits(): Promise<number>;
  remove(): Promise<void>;
}

/** The part of a `Run` that its operations and rule builders use. They import this, since `Run` imports them. */
export interface RunRequests {
  request(method: string, route: string, options?: RequestOptions): Promise<unknown>;
  addRule(rule: Rule): Promise<AddedRule>;
  calls(filter: CallFilter & { reveal?: boolean }): Promise<RecordedCall[]>;
  verify(verification: Verification): Promise<Verdict>;
}
