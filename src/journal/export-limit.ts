import { groupBy } from "../core/group-by.ts";
import { LIMITS } from "../core/limits.ts";
import type { RuleSpec } from "../inputs/rule.ts";

/** Adds a warning to an export for each operation that has more rules than a run allows. */
export function withImportWarnings(
  rules: RuleSpec[],
  earlier: string[] = [],
): { warnings?: string[]; rules: RuleSpec[] } {
  const excess = [...groupBy(rules, ({ service, operation }) => `${service} ${operation}`)]
    .filter(([, { length }]) => length > LIMITS.rules)
    .map(
      ([name, { length }]) =>
        `${name} has ${length} rules, and a run takes ${LIMITS.rules} for an operation, so this export cannot be imported whole. Export fewer calls with "when", "limit" or "after", and give each part its own run.`,
    );
  const warnings = [...earlier, ...excess];
  return warnings.length > 0 ? { warnings, rules } : { rules };
}
