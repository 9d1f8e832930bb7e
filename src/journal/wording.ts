// Turns misses into text. The exported functions mask secrets first. `secrets` is undefined if the user asked to reveal
// them.
import type { Json } from "../core/json.ts";
import type { Mismatch, NearestRule, RuleReference } from "../inputs/api.ts";
import type { Difference, Miss, MissedRule, Requirement } from "../protocols/miss.ts";
import { shown } from "../rules/conditions/shown.ts";
import { maskedMiss, maskedRequirement, maskedText } from "./secrets/expected.ts";
import type { Secrets } from "./secrets/secrets.ts";

const quoted = (value: Json) => JSON.stringify(shown(value));

function requirementWords(requirement: Requirement): string {
  const each = (members: Requirement[]) => members.map((member) => `(${requirementWords(member)})`);
  if ("not" in requirement) return `not (${requirementWords(requirement.not)})`;
  if ("any" in requirement) return each(requirement.any).join(" or ");
  if ("all" in requirement) return each(requirement.all).join(" and ");
  const { part, name = "", tests = [] } = requirement;
  const wanted = tests.map(([test, value]) => (value === undefined ? test : `${test} ${quoted(value)}`.trim()));
  return [part === "expression" ? "" : part, name, wanted.join(" and ")].filter(Boolean).join(" ");
}

function differenceWords(difference: Difference): string {
  const says =
    "says" in difference ? difference.says : `is ${quoted(difference.actual)}, not ${quoted(difference.expected)}`;
  return difference.at ? `${difference.at} ${says}` : says;
}

export const describeRequirement = (requirement: Requirement, secrets: Secrets): string =>
  requirementWords(maskedRequirement(requirement, secrets));

export function describeMisses(misses: Miss[], secrets: Secrets | undefined): Mismatch[] {
  // A miss may quote a secret that only a later miss identifies, so a first pass collects the secrets of all misses.
  if (secrets) for (const miss of misses) maskedMiss(miss, secrets);
  return misses.map((miss) => {
    const { requirement, expected, actual, difference } = secrets ? maskedMiss(miss, secrets) : miss;
    const condition = requirementWords(requirement);
    return { condition, expected: shown(expected), actual, difference: difference && differenceWords(difference) };
  });
}

export const describeRule = <Rule extends Pick<RuleReference, "name">>(
  rule: Rule,
  secrets: Secrets | undefined,
): Rule => (secrets && rule.name ? { ...rule, name: maskedText(rule.name, secrets) } : rule);

export function describeMissedRule({ misses, ...rule }: MissedRule, secrets: Secrets | undefined): NearestRule {
  const mismatches = describeMisses(misses, secrets);
  return { ...describeRule(rule, secrets), mismatches };
}

/** Explains why a call to a service with `runFrom` ended up in the run `default`. */
export const describeTriedKeys = (keys: string[], secrets: Secrets): string =>
  keys.length === 0
    ? "runFrom selected nothing"
    : `runFrom selected ${keys.map((key) => JSON.stringify(secrets.prose(key))).join(", ")}, which no run had claimed`;
