import { isObject, type Json, type JsonObject } from "../../core/json.ts";
import type { Spend } from "../steps.ts";

/** The result of evaluating a path. Undefined means "not found". */
export type PathResult = Json | undefined;

export type PathFunction = (value: Json, operands: Json[]) => PathResult;
export type Operator = (left: PathResult, right: PathResult, spend: Spend) => boolean;
export type Operand = { path: JaywayPath } | { value: Json };

export interface JaywayPath {
  isRelative: boolean;
  steps: JaywayStep[];
}

export type JaywayStep =
  | { kind: "scan" }
  | { kind: "wildcard" }
  | { kind: "names"; names: string[] }
  | { kind: "indexes"; indexes: number[] }
  | { kind: "slice"; from?: number; to?: number }
  | { kind: "filter"; filter: Filter }
  | { kind: "function"; name: string; apply: PathFunction; operands: Operand[] };

export type Filter =
  | { kind: "any" | "all"; filters: Filter[] }
  | { kind: "not"; filter: Filter }
  | { kind: "exists"; path: JaywayPath }
  | { kind: "regex"; operand: Operand; matches: (text: string) => boolean }
  | { kind: "comparison"; left: Operand; test: Operator; right: Operand };

/** A number that keeps its text, because Java prints it differently from JavaScript: `10.0`, or a 64-bit id. */
export class JavaNumber extends Number {
  constructor(private readonly text: string) {
    super(text);
  }

  override toString(): string {
    return this.text;
  }
}

/** A number that prints as Java's `Double.toString` would print it: 10 as `10.0`, and 1e7 as `1.0E7`. */
export function javaDouble(value: number): JavaNumber {
  const size = Math.abs(value);
  const text = size !== 0 && (size < 1e-3 || size >= 1e7) ? value.toExponential() : String(value);
  return new JavaNumber(text.replace(/^-?\d+(?=e|$)/, "$&.0").replace(/e\+?/, "E"));
}

export const unboxed = <T>(value: T): T | number => (value instanceof JavaNumber ? value.valueOf() : value);
export const isMap = (value: unknown): value is JsonObject => isObject(unboxed(value));
export const membersOf = (value: PathResult): Json[] =>
  Array.isArray(value) ? value : isMap(value) ? Object.values(value) : [];
