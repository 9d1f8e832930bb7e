import type { JsonObject } from "../core/json.ts";
import { inMiB, LIMITS } from "../core/limits.ts";
import { isJsonLarger } from "../core/size.ts";
import { withVariables } from "../rules/rule-set.ts";
import type { Refused } from "./refused.ts";

export type Changed = { variables: JsonObject } | { refusal: Refused };

/**
 * A run's stored variables after changes. One that is removed stays as null only where it must hide a service's own
 * value: `declared` names those. Without that list every one stays, and counts.
 */
export function changeVariables(stored: JsonObject, changes: JsonObject, declared: string[] | undefined): Changed {
  const hiding = declared && new Set(declared);
  const variables = Object.fromEntries(
    Object.entries({ ...stored, ...changes }).filter(([name, value]) => value !== null || (hiding?.has(name) ?? true)),
  );
  if (!isJsonLarger(hiding ? withVariables(variables) : variables, LIMITS.variablesBytes)) return { variables };
  return { refusal: { status: 413, refused: `A run's variables may take ${inMiB(LIMITS.variablesBytes)}.` } };
}
