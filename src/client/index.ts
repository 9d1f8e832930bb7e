export type { Mismatch, RecordedCall, RunSummary, ServiceSummary, Verdict, Verification } from "../inputs/api.ts";
export type { Condition } from "../inputs/rule.ts";
export { EdgemockError } from "./http.ts";
export { type ConnectOptions, connect, Mock } from "./mock.ts";
export type { Expected, Operation } from "./operation.ts";
export type { AddedRule, RuleBuilder } from "./rule-builder.ts";
export type { Run, RunService, Step } from "./run.ts";
export type { CallPattern, Count, Pattern, Reply, Rule, Services } from "./types.ts";
export { VerificationError } from "./verdict.ts";
