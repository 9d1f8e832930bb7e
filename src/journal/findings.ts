// Builds the report on whether a run is clean. It counts every finding, and describes the first few of each kind.

import { withView } from "../calls/view.ts";
import type { CleanReport } from "../inputs/clean.ts";
import type { RuleSpec } from "../inputs/rule.ts";
import { NO_CONTRACT, type Service } from "../protocols/service.ts";
import { requirementOf } from "../rules/conditions/requirement.ts";
import { describeCall, isValid, validateEntry } from "./describe.ts";
import type { RunEntry } from "./entry.ts";
import { secretsOfRules } from "./secrets/find.ts";
import { describeRequirement, describeRule } from "./wording.ts";

const HEADINGS = {
  unmatchedCalls: "call(s) fit no operation",
  invalidCalls: "call(s) broke the contract",
  uncheckedCalls: "call(s) cannot be checked",
  unusedRules: "rule(s) applied to no call",
  unservedReplies: "queued reply(s) were not served",
};
type Kind = keyof typeof HEADINGS;
const KINDS = Object.keys(HEADINGS) as Kind[];

const MOST_LINES = 10;
const LONGEST_LINE = 1000;

function kindOf(entry: RunEntry, service: Service | undefined): Kind | undefined {
  if (entry.operation === null) return "unmatchedCalls";
  if (!service) return "uncheckedCalls";
  const isUnanswered = entry.answer?.source === "default" && entry.answer.reply.status === 404;
  if (isUnanswered && service.ruleHooks.unmatchedMessage) return "unmatchedCalls";
  if (!service.hasContract || service.settings.validate === "off") return undefined;
  const validation = withView(entry.call, (view) => validateEntry(entry, service, view));
  const valid = isValid(validation);
  if (valid || validation.unchecked === NO_CONTRACT.unchecked) return undefined;
  return valid === false ? "invalidCalls" : "uncheckedCalls";
}

export class Findings {
  readonly #counts = { unmatchedCalls: 0, invalidCalls: 0, uncheckedCalls: 0, unusedRules: 0, unservedReplies: 0 };
  readonly #lines = new Map<Kind, string[]>();

  #add(kind: Kind, count: number, describe: () => string): void {
    if (count === 0) return;
    this.#counts[kind] += count;
    const lines = this.#lines.get(kind) ?? [];
    if (lines.length < MOST_LINES) {
      const line = describe().replace(/\p{Cc}+/gu, " ");
      lines.push(line.length > LONGEST_LINE ? `${line.slice(0, LONGEST_LINE).toWellFormed()}…` : line);
    } else lines[MOST_LINES] = "…";
    this.#lines.set(kind, lines);
  }

  addCall(entry: RunEntry, service: Service | undefined): void {
    const kind = kindOf(entry, service);
    if (!kind) return;
    this.#add(kind, 1, () => {
      const { id, method, url, operation, hint, problems, unchecked } = describeCall(entry, service, false);
      const reason = service ? problems.join(" ") || hint || unchecked : "Its service has been deleted.";
      if (kind !== "unmatchedCalls") return `${entry.service} ${operation} (call ${id}): ${reason}`;
      return `${method} ${url} (call ${id}): ${operation === null ? (hint ?? reason) : service?.ruleHooks.unmatchedMessage}`;
    });
  }

  addDropped(count: number): void {
    this.#add("uncheckedCalls", count, () => `The journal has dropped ${count} calls.`);
  }

  addUnusedRule(id: string, spec: RuleSpec, service: Service | undefined): void {
    this.#add("unusedRules", 1, () => {
      const secrets = secretsOfRules(service, spec.operation);
      const requirements = [spec.when ?? []].flat().map((each) => requirementOf(each, service?.ruleHooks));
      const conditions = requirements.map((each) => describeRequirement(each, secrets)).join(" and ");
      const { name = id } = describeRule(spec, secrets);
      return `${spec.service} ${spec.operation} (rule ${name})${conditions && `: when ${conditions}`}`;
    });
  }

  addUnserved(service: string, operation: string | null, count: number): void {
    this.#add("unservedReplies", count, () => `${service} ${operation}: ${count}`);
  }

  report(run: string): CleanReport {
    const found = KINDS.filter((kind) => this.#counts[kind] > 0);
    const ok = found.length === 0;
    const incomplete = (!ok && found.every((kind) => kind === "uncheckedCalls")) || undefined;
    const lines = found.flatMap((kind) => [
      `${this.#counts[kind]} ${HEADINGS[kind]}:`,
      ...(this.#lines.get(kind) ?? []).map((line) => `  ${line}`),
    ]);
    const outcome = ok ? "is clean" : incomplete ? "may not be clean" : "is not clean";
    return { ok, message: [`The run "${run}" ${outcome}.`, ...lines].join("\n"), incomplete, ...this.#counts };
  }
}
