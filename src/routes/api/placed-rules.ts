// Lists an operation's rules from all three scopes: the run, the run `all`, and the service's own file.
import type { ServiceOperation } from "../../contracts/operation.ts";
import type { RuleReference } from "../../inputs/api.ts";
import type { PlacedRules } from "../../inputs/outline.ts";
import type { RuleSpec } from "../../inputs/rule.ts";
import { secretsOfRules } from "../../journal/secrets/find.ts";
import { describeRule } from "../../journal/wording.ts";
import type { Service } from "../../protocols/service.ts";
import { inTriedOrder } from "../../rules/order.ts";
import { rulesInFile } from "../../rules/service-rules.ts";
import { hiddenRules } from "../../rules/shadowing.ts";
import { ALL_RUN } from "../../state/address.ts";
import { type MemberFilter, RunHandle } from "../../state/run/run-handle.ts";

const MOST_PLACED = 200;

export interface ScopedRule {
  id: string;
  scope: RuleReference["scope"];
  service: string;
  spec: RuleSpec;
  hits: number;
}

/**
 * Returns the run's rules and then the rules of `all`, each newest first. `keep` can shrink each rule as it is read, to
 * save memory.
 */
export async function storedRules(
  run: RunHandle,
  filter: MemberFilter,
  keep = (spec: RuleSpec) => spec,
): Promise<ScopedRule[]> {
  const rules: ScopedRule[] = [];
  for (const id of new Set([ALL_RUN, run.id]))
    for await (const { address, spec, ...rule } of await new RunHandle(run.env, id).rules(filter))
      rules.push({
        id: rule.id,
        scope: id === ALL_RUN ? "all" : "run",
        service: address.service,
        spec: keep(spec),
        hits: rule.hits,
      });
  return rules.reverse();
}

/**
 * Lists an operation's rules from all scopes, in the order in which they are tried. Without `showsOthers`, only the
 * run's own rules include their definition.
 */
export async function placeRules(
  run: RunHandle,
  { service, operation, stored }: { service: Service; operation: ServiceOperation; stored: ScopedRule[] },
  showsOthers: boolean,
): Promise<PlacedRules> {
  const inFile = rulesInFile(service, operation);
  const hits = inFile.length > 0 ? await run.operation(service.name, operation.id).hits() : {};
  const rules = inTriedOrder(service, [
    ...stored.filter((rule) => rule.service === service.name && rule.spec.operation === operation.id),
    ...inFile.map((rule) => ({ ...rule, scope: "service" as const, hits: hits[rule.id] ?? 0 })),
  ]);
  const hiders = new Map([...hiddenRules(rules)].map(([rule, hider]) => [rule.id, hider.id]));
  return {
    rules: rules.slice(0, MOST_PLACED).map(({ id, scope, hits, spec }) => {
      const translated = service.ruleHooks.translated?.(spec);
      return {
        id,
        name: describeRule(spec, secretsOfRules(service, operation.id)).name,
        scope,
        hits,
        hiddenBy: hiders.get(id),
        isTranslated: translated && true,
        rule: showsOthers || scope === "run" ? (translated ?? spec) : undefined,
      };
    }),
    total: rules.length,
  };
}
