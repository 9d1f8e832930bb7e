import { InputError } from "../core/errors.ts";
import type { JsonObject } from "../core/json.ts";
import { inMiB, LIMITS } from "../core/limits.ts";
import { isJsonLarger } from "../core/size.ts";
import { withVariables } from "../rules/rule-set.ts";

/**
 * A run's stored variables after changes. One that is removed stays as null only where it must hide a service's own
 * value: `declared` names those.
 */
export function changeVariables(stored: JsonObject, changes: JsonObject, declared: string[]): JsonObject {
  const hiding = new Set(declared);
  const variables = Object.fromEntries(
    Object.entries({ ...stored, ...changes }).filter(([name, value]) => value !== null || hiding.has(name)),
  );
  if (!isJsonLarger(withVariables(variables), LIMITS.variablesBytes)) return variables;
  throw new InputError(`A run's variables may take ${inMiB(LIMITS.variablesBytes)}.`, { status: 413 });
}
