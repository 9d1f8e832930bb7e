import { InputError } from "../core/errors.ts";
import type { JsonObject } from "../core/json.ts";
import { inMiB, LIMITS } from "../core/limits.ts";
import { isJsonLarger } from "../core/size.ts";
import { activeResources } from "../protocols/resources.ts";
import type { Service } from "../protocols/service.ts";
import { withVariables } from "../rules/decision.ts";
import { type Env, isOn } from "./env.ts";

/**
 * Applies changes to a run's stored variables. A change to null removes a variable. `declared` names the variables to
 * which some service gives a value. Such a variable stays stored as null, so that it hides the service's value.
 */
export function changeVariables(stored: JsonObject, changes: JsonObject, declared: string[]): JsonObject {
  const hiding = new Set(declared);
  const variables = Object.fromEntries(
    Object.entries({ ...stored, ...changes }).filter(([name, value]) => value !== null || hiding.has(name)),
  );
  if (!isJsonLarger(withVariables(variables), LIMITS.variablesBytes)) return variables;
  throw new InputError(`A run's variables may take ${inMiB(LIMITS.variablesBytes)}, together with its items.`, {
    status: 413,
  });
}

/** A service's collections, if the service's settings or the Worker's say that runs remember items. */
export const resourcesOf = (env: Env, service: Service) => activeResources(service, isOn(env.RESOURCES));
