// The stubs that one run sees: its own, which are rules, and those of the folder that it has not hidden.

import { InputError } from "../../core/errors.ts";
import type { JsonObject } from "../../core/json.ts";
import type { RuleSpec } from "../../inputs/rule.ts";
import { inTriedOrder } from "../../rules/order.ts";
import type { Address } from "../../state/address.ts";
import { hiddenVariable, scenarioVariable } from "../../wiremock/variables.ts";
import { prepareRule } from "../api/rules.ts";
import type { Admin } from "./admin.ts";

export type Mapping = JsonObject & { id: string; request: JsonObject; response: JsonObject };

export interface LiveStub {
  mapping: Mapping;
  /** Absent for a stub of the folder. */
  rule?: { address: Address; id: string };
}

export const mappingOf = ({ meta }: RuleSpec): Mapping | undefined => meta?.wiremock as Mapping | undefined;

export class Stubs {
  /** `all` is in the order in which they are tried. */
  private constructor(
    readonly admin: Admin,
    readonly all: LiveStub[],
    readonly variables: JsonObject,
  ) {}

  static async read(admin: Admin): Promise<Stubs> {
    const { run, service } = admin;
    const [rules, variables] = await Promise.all([
      run.rules((member) => member.service === service.name),
      run.variables(),
    ]);
    const stubs: (LiveStub & { scope: "run" | "service"; spec: RuleSpec })[] = [];
    for await (const { id, address, spec } of rules) {
      const mapping = mappingOf(spec);
      if (mapping) stubs.unshift({ mapping, rule: { address, id }, scope: "run", spec });
    }
    for (const spec of service.settings.rules ?? []) {
      const mapping = mappingOf(spec);
      if (mapping && !variables[hiddenVariable(service.name, mapping.id)])
        stubs.push({ mapping, scope: "service", spec });
    }
    return new Stubs(admin, inTriedOrder(service, stubs), variables);
  }

  /** The stubs' mappings, without those that the caller may not read. */
  readable(stubs = this.all): Mapping[] {
    return stubs.flatMap(({ mapping, rule }) => (rule || this.admin.readsFolder ? mapping : []));
  }

  withId(id: string): LiveStub[] {
    return this.all.filter(({ mapping }) => mapping.id === id.toLowerCase());
  }

  /** The id of the stub that one of the run's rules stands for. */
  idOfRule(ruleId: string): string | undefined {
    return this.all.find(({ rule }) => rule?.id === ruleId)?.mapping.id;
  }

  require(id: string): [LiveStub, ...LiveStub[]] {
    const [first, ...others] = this.withId(id);
    if (first) return [first, ...others];
    throw new InputError(`There is no stub with the id "${id}".`, { status: 404 });
  }

  /** Adds all of the rules or none, the last as the newest, and only then removes. A scenario ends with its last stub. */
  async change(added: RuleSpec[], removed: LiveStub[]): Promise<void> {
    const { run, service } = this.admin;
    const prepared = [];
    for (const spec of added) prepared.push(await prepareRule(run, { ...spec, service: service.name }));
    await run.addRules(prepared);
    await run.deleteRules(removed.flatMap(({ rule }) => rule ?? []));

    const gone = new Set(removed);
    const left = [...this.all.filter((stub) => !gone.has(stub)).map(({ mapping }) => mapping), ...added.map(mappingOf)];
    const scenarios = new Set(left.map((mapping) => mapping?.scenarioName));
    const changes: JsonObject = {};
    for (const { mapping, rule } of removed) {
      const { id, scenarioName } = mapping;
      if (!rule) changes[hiddenVariable(service.name, id)] = true;
      if (typeof scenarioName === "string" && !scenarios.has(scenarioName))
        changes[scenarioVariable(service.name, scenarioName)] = null;
    }
    if (Object.keys(changes).length > 0) await run.setVariables(changes);
  }

  /** One of the run's own stubs keeps its place. The folder's is hidden by a new one. */
  async replace(old: LiveStub[], spec: RuleSpec): Promise<void> {
    const { run, service } = this.admin;
    const id = old.length === 1 ? old[0]?.rule?.id : undefined;
    const isReplaced =
      id !== undefined && (await run.replaceRule(await prepareRule(run, { ...spec, service: service.name }, id)));
    if (!isReplaced) await this.change([spec], old);
  }

  async #unset(prefixes: string[], kept: string[] = []): Promise<void> {
    const names = Object.keys(this.variables).filter(
      (name) => prefixes.some((prefix) => name.startsWith(prefix)) && !kept.includes(name),
    );
    if (names.length > 0) await this.admin.run.setVariables(Object.fromEntries(names.map((name) => [name, null])));
  }

  resetScenarios(): Promise<void> {
    return this.#unset([scenarioVariable(this.admin.service.name, "")]);
  }

  /** Leaves the folder's stubs and the persistent ones, with every scenario at its start. */
  async reset(): Promise<void> {
    const { run, service } = this.admin;
    const own = this.all.filter(({ rule }) => rule);
    await run.deleteRules(own.flatMap(({ mapping, rule }) => (rule && !mapping.persistent ? rule : [])));
    await this.#unset(
      [scenarioVariable(service.name, ""), hiddenVariable(service.name, "")],
      own.flatMap(({ mapping }) => (mapping.persistent ? hiddenVariable(service.name, mapping.id) : [])),
    );
  }
}
