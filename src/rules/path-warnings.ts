// Warns of a `jsonpath` that names a field which the contract does not have. There is no warning if the schema may
// allow more fields than it lists, as an open schema or a schema with subtypes does.
import { JsonPath } from "../calls/jsonpath.ts";
import { type JsonSchema, refName } from "../contracts/openapi/json-schema.ts";
import { ownOperations, type ServiceOperation } from "../contracts/operation.ts";
import { didYouMean, orElse } from "../core/errors.ts";
import { own } from "../core/json.ts";
import type { When } from "../inputs/rule.ts";
import type { CallSchema, Service } from "../protocols/service.ts";

/** A condition on a whole service is not checked if the service has more operations than this. */
export const MOST_OPERATIONS = 50;

export type JsonPathSteps = JsonPath["steps"];

function pathsIn(when: When = []): string[] {
  if (Array.isArray(when)) return when.flatMap((condition) => pathsIn(condition));
  return when.jsonpath === undefined ? pathsIn(when.not ?? when.any ?? when.all) : [when.jsonpath];
}

const membersOf = ({ $ref, allOf = [], anyOf = [], oneOf = [] }: JsonSchema, { definitions }: CallSchema) => [
  ...($ref === undefined ? [] : [own(definitions, refName($ref)) ?? {}]),
  ...allOf,
  ...anyOf,
  ...oneOf,
];

function isOpen(schema: JsonSchema, root: CallSchema): boolean {
  const { type = "object", properties = {}, additionalProperties, patternProperties, discriminator } = schema;
  if (typeof schema !== "object" || additionalProperties || patternProperties || discriminator) return true;
  if (["if", "dependentSchemas", "unevaluatedProperties"].some((keyword) => keyword in schema)) return true;
  const listsNothing = Object.keys(properties).length === 0 && membersOf(schema, root).length === 0;
  return listsNothing && additionalProperties !== false && [type].flat().includes("object");
}

/**
 * Follows a path through a schema, and returns the first name that the schema lacks. `known` has the names that the
 * schema has at that point, and `isList` says that it has an array there. Returns undefined if the path may select
 * something.
 */
export function missingName(steps: JsonPathSteps, root: CallSchema) {
  let schemas = [root.schema];
  for (const names of steps) {
    const reached = new Set(schemas);
    for (const schema of reached) for (const member of membersOf(schema, root)) reached.add(member);
    const all = [...reached];
    if (all.some((schema) => isOpen(schema, root))) return undefined;
    const fields = all.flatMap(({ properties = {} }) => Object.entries(properties));
    const lists = all.filter(({ type }) => [type].flat().includes("array"));
    if (!names) {
      const items = lists.flatMap(({ items = {}, prefixItems = [] }) => [items, ...prefixItems]);
      schemas = [...items, ...fields.map(([, field]) => field)];
      continue;
    }
    // Data from XML has names that its schema does not list, such as `#text` and `@xsi:type`.
    if (names.some((name) => /^(#|@.+:)/.test(name))) return undefined;
    schemas = fields.flatMap(([name, field]) => (names.includes(name) ? field : []));
    if (schemas.length === 0)
      return { name: names[0] ?? "", known: fields.map(([name]) => name), isList: lists.length > 0 };
  }
  return undefined;
}

/**
 * Caches only the last schema of each service. One operation's rules tend to be adjacent, and a schema can be large.
 */
const lastSchemas = new WeakMap<Service, { operation: ServiceOperation; schema: CallSchema | undefined }>();

export function schemaOf(service: Service, operation: ServiceOperation): CallSchema | undefined {
  const last = lastSchemas.get(service);
  if (last?.operation === operation) return last.schema;
  const schema = orElse(() => service.description.callSchema?.(operation), undefined);
  lastSchemas.set(service, { operation, schema });
  return schema;
}

/**
 * Returns a warning for each `jsonpath` that can select nothing in a call to the operation `id`. Without `id`, a path
 * must select nothing in every operation to get a warning.
 */
export function pathWarnings(when: When | undefined, service: Service, id: string | undefined): string[] {
  const operations = id === undefined ? ownOperations(service.operations) : [service.operation(id) ?? []].flat();
  if (!service.hasContract || operations.length === 0 || operations.length > MOST_OPERATIONS) return [];
  return [...new Set(pathsIn(when))].flatMap((source) => {
    const path = new JsonPath(source);
    const misses = [];
    for (const operation of operations) {
      const schema = schemaOf(service, operation);
      const miss = schema && missingName(path.steps, schema);
      if (!miss) return [];
      misses.push(miss);
    }
    const { name = "", isList } = misses[0] ?? {};
    const remedy = isList
      ? " That place holds a list: put [*] before the name."
      : didYouMean(
          name,
          misses.flatMap(({ known }) => known),
        );
    return `The jsonpath ${source} selects nothing in a call that keeps the contract of ${id ?? service.name}: there is no "${name}" there.${remedy}`;
  });
}
