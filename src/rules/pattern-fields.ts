// Refuses a pattern that names a field which the contract rules out. Such a pattern would never match, so under `not`
// it would always pass.
import { ownOperations, type ServiceOperation } from "../contracts/operation.ts";
import { didYouMean, InputError } from "../core/errors.ts";
import type { Json } from "../core/json.ts";
import { isObject } from "../core/json.ts";
import type { When } from "../inputs/rule.ts";
import type { CallSchema, Service } from "../protocols/service.ts";
import { patternFields } from "./conditions/call-pattern.ts";
import { memberPath } from "./conditions/pattern.ts";
import { type JsonPathSteps, MOST_OPERATIONS, missingName, schemaOf } from "./path-warnings.ts";

function patternsIn(when: When = []): Json[] {
  if (Array.isArray(when)) return when.flatMap((condition) => patternsIn(condition));
  return when.pattern === undefined ? patternsIn(when.not ?? when.any ?? when.all) : [when.pattern];
}

/** Yields every field that a pattern names, parents before their children. */
function* fieldsIn(
  pattern: Json,
  path = "$",
  steps: JsonPathSteps = [],
): Generator<{ path: string; steps: JsonPathSteps }> {
  const items = isObject(pattern) && pattern.$match === "arrayContaining" ? pattern.value : pattern;
  if (Array.isArray(items)) for (const item of items) yield* fieldsIn(item, `${path}[*]`, [...steps, undefined]);
  for (const [name, field] of Object.entries(patternFields(pattern) ?? {})) {
    const named = { path: memberPath(path, name), steps: [...steps, [name]] };
    yield named;
    yield* fieldsIn(field, named.path, named.steps);
  }
}

function patternSchema(service: Service, operation: ServiceOperation): CallSchema | undefined {
  const data = schemaOf(service, operation);
  const url = service.description.parameterSchema?.(operation);
  if (!url) return data;
  if (!url.hasBody) return url;
  return data && { ...data, schema: { anyOf: [data.schema, url.schema] } };
}

/**
 * Returns a message for each field of a pattern that no call to the operation `id` can have. Without `id`, only fields
 * that no operation has are reported.
 */
export function patternFaults(when: When | undefined, service: Service, id: string | undefined): string[] {
  const fields = patternsIn(when).flatMap((pattern) => [...fieldsIn(pattern)]);
  if (fields.length === 0 || !service.hasContract) return [];
  const operations = id === undefined ? ownOperations(service.operations) : [service.operation(id) ?? []].flat();
  if (operations.length === 0 || operations.length > MOST_OPERATIONS) return [];
  const schemas = operations.map((operation) => patternSchema(service, operation));
  return fields.flatMap(({ path, steps }) => {
    const misses = schemas.map((schema) => schema && missingName(steps, schema));
    const [miss] = misses;
    if (!miss || misses.includes(undefined)) return [];
    const known = misses.flatMap((each) => each?.known ?? []);
    const remedy = miss.isList
      ? " That place holds a list: use an array or arrayContaining."
      : didYouMean(miss.name, known);
    return `The pattern names ${path}, and the contract of ${id ?? service.name} has no "${miss.name}" there.${remedy}`;
  });
}

export function checkPatterns(when: When | undefined, service: Service, id: string | undefined): void {
  const [fault] = patternFaults(when, service, id);
  if (fault) throw new InputError(fault, { field: "when" });
}
