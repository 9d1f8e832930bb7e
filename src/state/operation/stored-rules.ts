import { orElse } from "../../core/errors.ts";
import { inMiB, LIMITS } from "../../core/limits.ts";
import { Rule } from "../../rules/rule.ts";
import { RuleSet } from "../../rules/rule-set.ts";
import type { RuleSpec } from "../../schemas/rule.ts";
import type { Operation, Service } from "../../services/service.ts";
import { type Store, sortable } from "../store.ts";
import type { Refused } from "../stubs.ts";

const PREFIX = "rule/";

export interface NewRule {
  id: string;
  spec: RuleSpec;
  usesVariables: boolean;
}

/** `stamp` says when it was added. */
export type StoredRule = NewRule & { stamp: number };

/** One run's rules for one operation, kept in memory and compiled once for each version of the service. */
export class StoredRules {
  /** Oldest first. */
  all: StoredRule[];
  #sizes = new WeakMap<NewRule, number>();
  #compiled = new WeakMap<StoredRule, Rule>();
  #set?: RuleSet;
  #service?: Service;

  constructor(readonly store: Store) {
    this.all = store.list(PREFIX);
  }

  #sizeOf(rule: NewRule): number {
    const size = this.#sizes.get(rule) ?? JSON.stringify(rule.spec).length;
    this.#sizes.set(rule, size);
    return size;
  }

  /** Why these rules cannot be added, if they cannot. */
  refusal(added: NewRule[]): Refused | undefined {
    const rules = [...this.all, ...added];
    if (rules.length > LIMITS.rules)
      return { status: 400, refused: `An operation may have ${LIMITS.rules} rules in a run. Delete some.` };
    if (rules.reduce((size, rule) => size + this.#sizeOf(rule), 0) <= LIMITS.rulesBytes) return undefined;
    return { status: 413, refused: `An operation's rules may take ${inMiB(LIMITS.rulesBytes)} in a run. Delete some.` };
  }

  add(rule: StoredRule): void {
    this.store.putJson(PREFIX + sortable(rule.stamp), rule);
    this.all.push(rule);
    this.#set = undefined;
  }

  /** Returns the ids it found. */
  delete(ids: string[]): string[] {
    const found = this.all.filter(({ id }) => ids.includes(id));
    for (const { stamp } of found) this.store.delete(PREFIX + sortable(stamp));
    this.all = this.all.filter((rule) => !found.includes(rule));
    this.#set = undefined;
    return found.map(({ id }) => id);
  }

  compile(service: Service, operation: Operation, scope: "run" | "all"): RuleSet {
    if (this.#service !== service) {
      this.#service = service;
      this.#compiled = new WeakMap();
      this.#set = undefined;
    }
    this.#set ??= new RuleSet(
      this.all.toReversed().map((stored) => this.#compileOne(stored, service, operation)),
      scope,
    );
    return this.#set;
  }

  #compileOne(stored: StoredRule, service: Service, operation: Operation): Rule {
    const { id, spec } = stored;
    // A replaced service may lack a file that the rule names. The rule then says so instead of vanishing.
    const broken = {
      ...spec,
      replies: undefined,
      reply: { fault: { message: `The rule "${id}" names a file that its service no longer has.` } },
    };
    const rule =
      this.#compiled.get(stored) ??
      orElse(() => new Rule(id, spec, service, operation), undefined) ??
      new Rule(id, broken, service, operation);
    this.#compiled.set(stored, rule);
    return rule;
  }
}
