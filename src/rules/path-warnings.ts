// Finds a `jsonpath` that names a field which the contract does not have. Where a schema leaves room for doubt, as an
// open one or one with subtypes does, it says nothing.
import { JsonPath } from "../calls/jsonpath.ts";
import { type JsonSchema, refName } from "../contracts/openapi/json-schema.ts";
import { ownOperations, type ServiceOperation } from "../contracts/operation.ts";
import { didYouMean, orElse } from "../core/errors.ts";
import { own } from "../core/json.ts";
import type { When } from "../inputs/rule.ts";
import type { CallSchema, Service } from "../protocols/service.ts";

/** Conditions on a whole service are not held against more operations than this. */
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

/** Why a path selects nothing: the name, and those that there are in its place. */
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
    // XML adds such names to those of a schema.
    if (names.some((name) => /^(#|@.+:)/.test(name))) return undefined;
    schemas = fields.flatMap(([name, field]) => (names.includes(name) ? field : []));
    if (schemas.length === 0)
      return { name: names[0] ?? "", known: fields.map(([name]) => name), isList: lists.length > 0 };
  }
  return undefined;
}

/** Only the last is kept: rules come in runs for one operation, and a schema can be large. */
const lastSchemas = new WeakMap<Service, { operation: ServiceOperation; schema: CallSchema | undefined }>();

export function schemaOf(service: Service, operation: ServiceOperation): CallSchema | undefined {
  const last = lastSchemas.get(service);
  if (last?.operation === operation) return last.schema;
  const schema = orElse(() => service.description.callSchema?.(operation), undefined);
  lastSchemas.set(service, { operation, schema });
  return schema;
}

/** A warning for each `jsonpath` that can select nothing in a call to this operation, or with none, to any. */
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
