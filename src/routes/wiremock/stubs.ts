// The stubs that one run sees. Its own stubs are stored as the run's rules. It also sees the stubs from the service's
// folder. Removing one of those only hides it from this run.

import { withView } from "../../calls/view.ts";
import { isOwnPath } from "../../compiler/service-kinds.ts";
import { toUtf8 } from "../../core/bytes.ts";
import { InputError } from "../../core/errors.ts";
import { writeExactJson } from "../../core/exact-json.ts";
import type { JsonObject } from "../../core/json.ts";
import type { RuleSpec } from "../../inputs/rule.ts";
import { inTriedOrder } from "../../rules/order.ts";
import type { Address } from "../../state/address.ts";
import { hiddenStubWarning } from "../../wiremock/hidden-stubs.ts";
import { compileRequestPattern } from "../../wiremock/matchers/request-pattern.ts";
import { STUB_OPERATION, warnOfStub } from "../../wiremock/stub.ts";
import { hiddenVariable, scenarioVariable } from "../../wiremock/variables.ts";
import { prepareRule } from "../api/rules.ts";
import { type Admin, readBody } from "./admin.ts";

export type Mapping = JsonObject & { id: string; request: JsonObject; response: JsonObject };

export interface LiveStub {
  mapping: Mapping;
  /** The run's rule that stores the stub. Absent for a stub from the service's folder. */
  rule?: { address: Address; id: string };
  /** For a stub from the service's folder, its position there. The oldest stub has 1. */
  place?: number;
}

export const mappingOf = ({ meta }: RuleSpec): Mapping | undefined => meta?.wiremock as Mapping | undefined;

/**
 * Reads a metadata pattern from the request's body, and returns a test for stubs. The pattern has the form of a body
 * pattern, and is matched against the JSON of a stub's metadata.
 */
export async function metadataTestIn(admin: Admin): Promise<(stub: LiveStub) => boolean> {
  const { holds } = compileRequestPattern({ bodyPatterns: [await readBody(admin)] });
  const call = { method: "POST", url: admin.exchange.url, resource: "", headers: {} };
  return ({ mapping: { metadata } }) =>
    metadata !== undefined && withView({ ...call, body: toUtf8(writeExactJson(metadata)) }, holds);
}

export class Stubs {
  /** `all` has the stubs in the order in which they are tried. */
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
    const folder = service.settings.rules ?? [];
    for (const [index, spec] of folder.entries()) {
      const mapping = mappingOf(spec);
      if (mapping && !variables[hiddenVariable(service.name, mapping.id)])
        stubs.push({ mapping, place: folder.length - index, scope: "service", spec });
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

  /**
   * Adds and removes stubs, either all or none. The last of `added` becomes the newest stub. However, an added stub
   * with the id of a removed stub takes that stub's place in the order.
   * A stub from the folder is hidden instead of deleted, and its replacement counts as older than the run's other
   * stubs. When a scenario's last stub is removed, the scenario's state is cleared.
   */
  async change(added: RuleSpec[], removed: LiveStub[]): Promise<void> {
    const { run, service } = this.admin;
    const replaced = new Map<unknown, LiveStub>(removed.map((stub) => [stub.mapping.id, stub]));
    const rules = [];
    for (const spec of added) {
      const old = replaced.get(mappingOf(spec)?.id);
      const { rule } = await prepareRule(run, { ...spec, service: service.name }, old?.rule?.id);
      rules.push({ ...rule, stamp: old?.place });
    }
    const kept = new Set(rules.map(({ id }) => id));
    const deleted = removed.flatMap(({ rule }) => (rule && !kept.has(rule.id) ? rule : []));
    const deletedIds = deleted.map(({ id }) => id);
    // `changeRules` would open the run, and a request that only removes stubs must not open it.
    if (rules.length === 0) await run.deleteRules(deleted);
    else await run.changeRules(service.name, STUB_OPERATION, rules, deletedIds);
    for (const { id, request } of added.flatMap((spec) => mappingOf(spec) ?? [])) {
      const warning = hiddenStubWarning(request, service, isOwnPath);
      if (warning) warnOfStub(service, id, warning);
    }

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

  async #unset(prefixes: string[], kept: string[] = []): Promise<void> {
    const names = Object.keys(this.variables).filter(
      (name) => prefixes.some((prefix) => name.startsWith(prefix)) && !kept.includes(name),
    );
    if (names.length > 0) await this.admin.run.setVariables(Object.fromEntries(names.map((name) => [name, null])));
  }

  resetScenarios(): Promise<void> {
    return this.#unset([scenarioVariable(this.admin.service.name, "")]);
  }

  /**
   * Removes the run's stubs that are not persistent, and resets every scenario. Hidden stubs from the folder come back,
   * unless a persistent stub has replaced them.
   */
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
