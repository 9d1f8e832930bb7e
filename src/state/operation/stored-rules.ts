import type { ServiceOperation } from "../../contracts/operation.ts";
import { fromUtf8, toUtf8 } from "../../core/bytes.ts";
import { InputError } from "../../core/errors.ts";
import { readExactJson, writeExactJson } from "../../core/exact-json.ts";
import { inMiB, LIMITS } from "../../core/limits.ts";
import { sizeOf } from "../../core/size.ts";
import type { RuleSpec, Stage } from "../../inputs/rule.ts";
import type { Service } from "../../protocols/service.ts";
import { remembered, ruleMemory } from "../../replies/memory.ts";
import { CompiledRule, isStateful, outlineOf, repliesOf } from "../../rules/rule.ts";
import { RuleSet } from "../../rules/rule-set.ts";
import { nextStamp } from "../clock.ts";
import { fillPage, type Page, type PageSize } from "../pages.ts";
import { type Store, sortable } from "../store.ts";

const PREFIX = "rule/";
/** About how much memory a compiled rule takes, besides its text. */
const COMPILED_BYTES = 2048;

export interface NewRule {
  id: string;
  spec: RuleSpec;
  usesVariables: boolean;
  /**
   * Sets the rule's age: a lower number is older. A rule that is added without a stamp gets the current time, so a
   * small number such as 1 makes a rule older than all of those.
   */
  stamp?: number;
}

/** `stamp` orders the rules. It is the time at which the rule was added, unless the rule came with a stamp. */
export type StoredRule = NewRule & { stamp: number };

/** A rule on its way to a listing, as the UTF-8 of its JSON. */
export interface RuleRecord {
  stamp: number;
  json: Uint8Array;
  hits: number;
}

/** What an object keeps in memory of each rule. */
export interface RuleHead {
  id: string;
  stamp: number;
  stage: Stage;
  usesVariables: boolean;
  isStateful: boolean;
  bytes: number;
}

/** An object's compiled rules for each version of the service. The map is weak, so it keeps no version in memory. */
type Compiled = WeakMap<
  Service,
  { version: number; rules: Map<RuleHead, { rule: CompiledRule; bytes: number }>; set: RuleSet }
>;

const NO_RULES = new RuleSet([], "run");

export const readRule = (json: Uint8Array): StoredRule => readExactJson(fromUtf8(json));
const keyOf = (stamp: number) => PREFIX + sortable(stamp);

function headOf({ id, stamp, spec, usesVariables }: StoredRule, bytes: number): RuleHead {
  return { id, stamp, stage: spec.stage ?? "reply", usesVariables, isStateful: isStateful(spec), bytes };
}

interface PreparedRule {
  head: RuleHead;
  json: Uint8Array;
}

function encoded(rule: StoredRule): PreparedRule {
  const json = toUtf8(writeExactJson(rule));
  return { head: headOf(rule, json.length), json };
}

function checkSize(heads: RuleHead[]): void {
  if (heads.reduce((sum, { bytes }) => sum + bytes, 0) <= LIMITS.rulesBytes) return;
  const message = `An operation's rules may take ${inMiB(LIMITS.rulesBytes)} in a run. Delete some.`;
  throw new InputError(message, { status: 413 });
}

/**
 * One run's rules for one operation. Many objects share an isolate's memory, so their compiled rules share one budget,
 * and a rule's replies stay in storage until it applies.
 */
export class StoredRules {
  #heads?: RuleHead[];
  /** Goes up whenever the rules change, which makes the compiled rules stale. */
  #version = 0;
  /** This object's key in `ruleMemory`. Using `this` as the key would keep the object in memory. */
  readonly #token = {};

  constructor(readonly store: Store) {}

  /** Oldest first. */
  get heads(): RuleHead[] {
    this.#heads ??= this.store.keys(PREFIX).map((key) => {
      const json = this.store.get(key) as Uint8Array;
      return headOf(readRule(json), json.length);
    });
    return this.#heads;
  }

  get count(): number {
    return (this.#heads ?? this.store.keys(PREFIX)).length;
  }

  /**
   * Stamps and encodes rules for `put`. A rule that replaces a rule with the same id keeps the old stamp. Throws if the
   * operation's rules would exceed a limit, not counting the rules with the `deleted` ids.
   */
  prepare(rules: NewRule[], deleted: string[]): PreparedRule[] {
    const leaving = new Set([...deleted, ...rules.map(({ id }) => id)]);
    const staying = this.heads.filter(({ id }) => !leaving.has(id));
    if (staying.length + rules.length > LIMITS.rules)
      throw new InputError(
        `An operation may have ${LIMITS.rules} rules in a run. Delete some. This would make ${staying.length + rules.length}: split an export among runs, or export fewer calls with "when" or "limit".`,
      );
    const stamps = new Map(this.heads.map(({ id, stamp }) => [id, stamp]));
    const taken = new Set(stamps.values());
    const freeStamp = (wanted = nextStamp(this.heads.at(-1)?.stamp)) => {
      let stamp = wanted;
      while (taken.has(stamp)) stamp++;
      taken.add(stamp);
      return stamp;
    };
    const prepared = rules.map((rule) => encoded({ ...rule, stamp: stamps.get(rule.id) ?? freeStamp(rule.stamp) }));
    checkSize([...staying, ...prepared.map(({ head }) => head)]);
    return prepared;
  }

  put(rules: PreparedRule[]): void {
    const heads = new Map([...this.heads, ...rules.map(({ head }) => head)].map((head) => [head.stamp, head]));
    for (const { head, json } of rules) this.store.put(keyOf(head.stamp), json);
    this.#heads = [...heads.values()].sort((a, b) => a.stamp - b.stamp);
    this.#version++;
  }

  /** Returns the ids it found. */
  delete(ids: string[]): string[] {
    const found = this.heads.filter(({ id }) => ids.includes(id));
    for (const { stamp } of found) this.store.delete(keyOf(stamp));
    this.#heads = this.heads.filter((head) => !found.includes(head));
    this.#version++;
    return found.map(({ id }) => id);
  }

  page(after: number, size: PageSize, hits: Record<string, number>): Page<RuleRecord> {
    const heads = this.heads.filter(({ stamp }) => stamp > after);
    return fillPage(heads, size, ({ id, stamp, bytes }) => ({
      bytes,
      load: () => ({ stamp, json: this.store.get(keyOf(stamp)) as Uint8Array, hits: hits[id] ?? 0 }),
    }));
  }

  compile(service: Service, operation: ServiceOperation, scope: "run" | "all"): RuleSet {
    if (this.heads.length === 0) return NO_RULES;
    const versions: Compiled = (ruleMemory.get(this.#token) as Compiled | undefined) ?? new WeakMap();
    const known = versions.get(service);
    if (known?.version === this.#version) return known.set;

    const rules = new Map(
      this.heads.map((head) => [head, known?.rules.get(head) ?? this.#compileOne(head, service, operation)]),
    );
    const compiled = [...rules.values()];
    const set = new RuleSet(compiled.map(({ rule }) => rule).reverse(), scope);
    const bytes = compiled.reduce((sum, each) => sum + each.bytes, 0);
    ruleMemory.set(this.#token, versions.set(service, { version: this.#version, rules, set }), { size: bytes });
    return set;
  }

  #compileOne(
    { stamp, isStateful }: RuleHead,
    service: Service,
    operation: ServiceOperation,
  ): { rule: CompiledRule; bytes: number } {
    const { id, spec, usesVariables } = readRule(this.store.get(keyOf(stamp)) as Uint8Array);
    const outline = outlineOf(spec);
    const replies = {
      count: repliesOf(spec).length,
      usesVariables,
      isStateful,
      read: repliesReader(this.store, stamp),
    };
    return {
      rule: new CompiledRule(id, outline, service, operation, replies),
      bytes: COMPILED_BYTES + sizeOf(outline) * 2,
    };
  }
}

/** This is a separate function so that the closure does not keep the rule's whole `spec` in memory. */
function repliesReader(store: Store, stamp: number) {
  const token = {};
  return () => remembered(token, () => repliesOf(readRule(store.get(keyOf(stamp)) as Uint8Array).spec), sizeOf);
}
