import type { ServiceOperation } from "../contracts/operation.ts";
import { contentHash, toUtf8 } from "../core/bytes.ts";
import type { RuleSpec } from "../inputs/rule.ts";
import type { Service } from "../protocols/service.ts";
import { CompiledRule } from "./rule.ts";
import { RuleSet } from "./rule-set.ts";

/**
 * A rule in a service's file is for the operation that it names. If it names none, it is for every operation except
 * those that edgemock adds, such as an OAuth token URL.
 */
export const isRuleFor = (spec: RuleSpec, service: Service, operation: ServiceOperation): boolean =>
  spec.operation === undefined ? !operation.isAdded : service.operation(spec.operation)?.id === operation.id;

/** The id includes a hash of the rule. Hits are stored by id, so an edited rule starts again with no hits. */
const idOf = (spec: RuleSpec, index: number) =>
  `file-${index + 1}-${contentHash(toUtf8(JSON.stringify(spec))).slice(0, 6)}`;

export function rulesInFile(service: Service, operation: ServiceOperation): { id: string; spec: RuleSpec }[] {
  return (service.settings.rules ?? []).flatMap((spec, index) =>
    isRuleFor(spec, service, operation) ? { id: idOf(spec, index), spec } : [],
  );
}

/**
 * The index in the file of the rule with this id, or -1. A rule is still found if it has moved since it got the id, but
 * not if it has been edited.
 */
export function indexOfRule(service: Service, id: string): number {
  const ids = (service.settings.rules ?? []).map(idOf);
  const hashOf = (each: string) => each.split("-")[2];
  return ids.includes(id) ? ids.indexOf(id) : ids.findIndex((each) => hashOf(each) === hashOf(id));
}

const compiled = new WeakMap<Service, Map<string, RuleSet>>();

export function serviceRules(service: Service, operation: ServiceOperation): RuleSet {
  const sets = compiled.get(service) ?? new Map<string, RuleSet>();
  compiled.set(service, sets);
  let set = sets.get(operation.id);
  if (!set) {
    const rules = rulesInFile(service, operation).map(({ id, spec }) => CompiledRule.of(id, spec, service, operation));
    set = new RuleSet(rules, "service");
    sets.set(operation.id, set);
  }
  return set;
}
