// Evaluates JSONPath as Jayway does, the Java library that WireMock uses. In Jayway's terms, a path is "definite" if it
// can select at most one value, like `$.a[0]`. An "indefinite" path, like `$.a[*]`, gives a list.

import { type Json, own } from "../../core/json.ts";
import { type Spend, stepCounter } from "../steps.ts";
import { AGGREGATES } from "./functions.ts";
import { stepsToRead } from "./operators.ts";
import { parsePath } from "./syntax.ts";
import {
  type Filter,
  isMap,
  type JaywayPath,
  type JaywayStep,
  javaDouble,
  membersOf,
  type Operand,
  type PathResult,
  unboxed,
} from "./tree.ts";

/**
 * Whether a step selects at most one value. Several names at the end of a path, as in `$['a','b']`, give one object.
 */
const isDefinite = (step: JaywayStep, isLast: boolean): boolean =>
  step.kind === "function" ||
  (step.kind === "names" && (isLast || step.names.length === 1)) ||
  (step.kind === "indexes" && step.indexes.length === 1);

class PathEvaluator {
  constructor(
    private readonly root: Json,
    private readonly spend: Spend,
    private readonly isForTemplate: boolean,
  ) {}

  read({ isRelative, steps }: JaywayPath, current: Json): PathResult {
    const last = steps.at(-1);
    if (steps[0]?.kind === "scan" && last?.kind === "function") {
      // If the path starts with `..`, the function is applied once to all the values found, not to each value.
      const found = membersOf(
        new PathEvaluator(this.root, this.spend, false).read({ isRelative, steps: steps.slice(0, -1) }, current),
      );
      return this.#call(last, found.flat());
    }
    let values = [isRelative ? current : this.root];
    let isSingle = true;
    for (const [index, step] of steps.entries()) {
      const isLast = index === steps.length - 1;
      const isScanned = steps[index - 1]?.kind === "scan";
      const next: Json[] = [];
      for (const value of values) {
        const selected = this.#select(step, value, isLast, isScanned);
        if (!selected && isSingle) return undefined;
        this.spend(1 + (selected?.length ?? 0));
        for (const item of selected ?? []) next.push(item);
      }
      values = next;
      isSingle &&= isDefinite(step, isLast);
    }
    return isSingle ? values[0] : values;
  }

  /**
   * Applies one step to one value. Returns undefined if the step does not apply, as with an index on an object. If the
   * path is definite up to this step, its result is then "not found".
   */
  #select(step: JaywayStep, value: Json, isLast: boolean, isScanned: boolean): Json[] | undefined {
    switch (step.kind) {
      case "scan":
        return this.#containers(value, []);
      case "wildcard":
        return membersOf(value);
      case "names": {
        if (!isMap(value)) return undefined;
        this.spend(step.names.length);
        const keepsMissing = isLast && this.isForTemplate;
        const names = step.names.filter((name) => keepsMissing || Object.hasOwn(value, name));
        const entries = names.map((name): [string, Json] => [name, own(value, name) ?? null]);
        if (step.names.length === 1 && names.length === 0) return undefined;
        if (step.names.length === 1 || !isLast) return entries.map(([, member]) => member);
        return isScanned && names.length < step.names.length ? [] : [Object.fromEntries(entries)];
      }
      case "indexes":
        if (!Array.isArray(value)) return undefined;
        this.spend(step.indexes.length);
        return step.indexes.map((index) => value.at(index)).filter((item) => item !== undefined);
      case "slice": {
        if (!Array.isArray(value)) return undefined;
        const { from, to } = step;
        if (from === undefined || to === undefined) return value.slice(from, to);
        // With both bounds Jayway counts from one to the other, so [1:-1] is empty and [-1:1] wraps around.
        if (to <= from) return [];
        return from < 0 && to >= 0 ? [...value.slice(from), ...value.slice(0, to)] : value.slice(from, to);
      }
      case "filter":
        if (isScanned && !this.#holds(step.filter, value)) return [];
        return (isMap(value) ? [value] : Array.isArray(value) ? value : undefined)?.filter((item) =>
          this.#holds(step.filter, item),
        );
      case "function": {
        const result = this.#call(step, value);
        return result === undefined ? undefined : [result];
      }
    }
  }

  #call(step: JaywayStep & { kind: "function" }, value: Json): PathResult {
    const operands = step.operands.map((operand) => this.#operand(operand, this.root) ?? null);
    for (const item of [...membersOf(value), ...operands.flat()]) this.spend(stepsToRead(item));
    const result = step.apply(value, operands);
    const isDouble = this.isForTemplate && typeof result === "number" && AGGREGATES.has(step.name);
    return isDouble ? (javaDouble(result) as unknown as Json) : result;
  }

  #containers(value: Json, found: Json[]): Json[] {
    this.spend(1);
    if (isMap(value) || Array.isArray(value)) found.push(value);
    for (const member of membersOf(value)) this.#containers(member, found);
    return found;
  }

  #operand(operand: Operand, current: Json): PathResult {
    const value = "path" in operand ? this.read(operand.path, current) : operand.value;
    this.spend(stepsToRead(value));
    return value;
  }

  #holds(filter: Filter, current: Json): boolean {
    this.spend(1);
    switch (filter.kind) {
      case "any":
        return filter.filters.some((inner) => this.#holds(inner, current));
      case "all":
        return filter.filters.every((inner) => this.#holds(inner, current));
      case "not":
        return !this.#holds(filter.filter, current);
      case "exists":
        return new PathEvaluator(this.root, this.spend, false).read(filter.path, current) !== undefined;
      case "regex":
        return [this.#operand(filter.operand, current)].flat().some((value) => {
          const text = value === undefined || typeof unboxed(value) === "object" ? "" : String(value);
          this.spend(1 + text.length);
          return filter.matches(text);
        });
      case "comparison":
        return filter.test(this.#operand(filter.left, current), this.#operand(filter.right, current), this.spend);
    }
  }
}

/**
 * Compiles a Jayway JSONPath. The result is a list for an indefinite path, and undefined for "not found".
 * @example compileJayway("$[?(@.a == 1)]")({ a: 1 }) // [{ a: 1 }]
 */
export function compileJayway(path: string): (json: Json) => Json | undefined {
  const parsed = parsePath(path);
  return (json) => new PathEvaluator(json, stepCounter(`The JSONPath "${path}"`), false).read(parsed, json);
}

/**
 * Evaluates a path as WireMock's templates do. A missing field at the end of the path gives null, and aggregates such
 * as `sum()` give Java doubles.
 */
export const readForTemplate = (path: JaywayPath, json: Json, spend: Spend): PathResult =>
  new PathEvaluator(json, spend, true).read(path, json);
