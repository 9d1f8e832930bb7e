// A service's `runFrom`: the values in a call that may say which run it belongs to.
import { elementText } from "../calls/element-text.ts";
import { JsonPath } from "../calls/jsonpath.ts";
import { ownOperations } from "../contracts/operation.ts";
import { didYouMean, inField, orElse } from "../core/errors.ts";
import { hasMembers, isObject, type Json } from "../core/json.ts";
import { LIMITS } from "../core/limits.ts";
import type { Settings } from "../inputs/settings.ts";
import type { Facts } from "../protocols/facts.ts";
import { compileSelector, type Selector, valueOfSelected } from "../protocols/selectors.ts";
import type { Service } from "../protocols/service.ts";
import { missingName, schemaOf } from "./path-warnings.ts";

type RunSelector = Exclude<Settings["runFrom"], unknown[] | undefined>;

const compiled = new WeakMap<Service, Selector[]>();

/** Gives each selector to `visit`, with its field in the settings, such as `runFrom[1]`. */
function mapSelectors<T>(
  { settings: { runFrom = [] } }: Service,
  visit: (selector: RunSelector, field: string) => T,
): T[] {
  if (!Array.isArray(runFrom)) return [visit(runFrom, "runFrom")];
  return runFrom.map((selector, index) => visit(selector, `runFrom[${index}]`));
}

/** Throws an `InputError` for a selector that cannot be compiled. */
export function runSelectorsOf(service: Service): Selector[] {
  const selectors =
    compiled.get(service) ?? mapSelectors(service, (each, field) => inField(field, () => compileSelector(each)));
  compiled.set(service, selectors);
  return selectors;
}

function keysIn(value: Json): string[] {
  const plain = elementText(value);
  if (Array.isArray(plain)) return plain.slice(0, LIMITS.keysTried).flatMap(keysIn);
  const key = plain === null || hasMembers(plain) ? "" : String(plain).trim();
  return key !== "" && key.length <= LIMITS.claimLength ? [key] : [];
}

/** The keys that each selector finds in a call. */
export const selectKeys = (facts: Facts): string[][] =>
  runSelectorsOf(facts.service).map((select) =>
    orElse(() => select(facts), [])
      .slice(0, LIMITS.keysTried)
      .flatMap((selected) => keysIn(valueOfSelected(selected))),
  );

/** Every field, attribute and parameter that some call can have, at any depth. */
function fieldNames(service: Service): string[] {
  const [names, seen] = [new Set<string>(), new Set<unknown>()];
  const visit = (schema: unknown) => {
    if (!hasMembers(schema) || seen.has(schema)) return;
    seen.add(schema);
    if (isObject(schema) && isObject(schema.properties))
      for (const name of Object.keys(schema.properties)) names.add(name.replace(/^@/, ""));
    Object.values(schema).forEach(visit);
  };
  for (const operation of ownOperations(service.operations))
    visit([schemaOf(service, operation), service.description.parameterSchema?.(operation)]);
  return [...names];
}

/** Finds a name in a selector that no operation's contract has. `known` has the names that could be meant. */
function unknownName({ jsonpath, xpath, query, path, form }: RunSelector, service: Service) {
  const steps = jsonpath === undefined || jsonpath.includes("..") ? undefined : new JsonPath(jsonpath).steps;
  if (steps) {
    const known: string[] = [];
    let name: string | undefined;
    for (const operation of ownOperations(service.operations)) {
      // A REST call with no body has its query as its data.
      const parameters = service.description.parameterSchema?.(operation);
      const schema = parameters && !parameters.hasBody ? parameters : schemaOf(service, operation);
      const miss = schema && missingName(steps, schema);
      if (!miss) return undefined;
      name ??= miss.name;
      known.push(...miss.known);
    }
    return name === undefined ? undefined : { name, known };
  }
  // Calls carry HTTP and SOAP headers that their contract does not declare, so those are not checked.
  const source = xpath?.includes("Header") ? undefined : (xpath ?? jsonpath);
  const name = query ?? path ?? form ?? /([\p{L}_][\p{L}\w-]*)(\/text\(\))?$/u.exec(source ?? "")?.[1];
  const known = name === undefined ? [] : fieldNames(service);
  return name === undefined || known.includes(name) || known.includes(name.split(/[.[]/)[0] ?? "")
    ? undefined
    : { name, known };
}

/** Warns of each selector that can select nothing, since it would send every test's calls to the run `default`. */
export const runFromWarnings = (service: Service): string[] =>
  mapSelectors(service, (selector, field) => {
    const unknown = service.hasContract && unknownName(selector, service);
    if (!unknown) return [];
    const { name, known } = unknown;
    return `${field}: No operation's contract has "${name}" there, so this finds no run for a call that keeps the contract.${didYouMean(name, known)}`;
  }).flat();
