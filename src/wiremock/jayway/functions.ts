import { asText, type Json } from "../../core/json.ts";
import { isMap, membersOf, type PathFunction, unboxed } from "./tree.ts";

const itemsOf = (value: Json): Json[] => (Array.isArray(value) ? value : []);
const sum = (numbers: number[]): number => numbers.reduce((total, number) => total + number, 0);

const aggregate =
  (combine: (numbers: number[]) => number): PathFunction =>
  (value, operands) => {
    const numbers = [...itemsOf(value), ...operands.flat()].map(unboxed).filter((item) => typeof item === "number");
    return numbers.length > 0 ? combine(numbers) : undefined;
  };

function deviation(numbers: number[]): number {
  const count = numbers.length;
  return Math.sqrt(sum(numbers.map((number) => number ** 2)) / count - sum(numbers) ** 2 / count / count);
}

const length: PathFunction = (value) => (Array.isArray(value) || isMap(value) ? membersOf(value).length : null);

/** The functions whose result is a Java double, which a template prints as `10.0` instead of `10`. */
export const AGGREGATES = new Map<string, PathFunction>([
  ["sum", aggregate(sum)],
  ["avg", aggregate((numbers) => sum(numbers) / numbers.length)],
  ["min", aggregate((numbers) => numbers.reduce((a, b) => Math.min(a, b)))],
  ["max", aggregate((numbers) => numbers.reduce((a, b) => Math.max(a, b)))],
  ["stddev", aggregate(deviation)],
]);

export const FUNCTIONS = new Map<string, PathFunction>([
  ...AGGREGATES,
  ["length", length],
  ["size", length],
  ["keys", (value) => (isMap(value) ? Object.keys(value) : null)],
  ["first", (value) => itemsOf(value)[0]],
  ["last", (value) => itemsOf(value).at(-1)],
  ["index", (value, [index]) => itemsOf(value).at(Number(index))],
  ["append", (value, operands) => (Array.isArray(value) ? [...value, ...operands] : value)],
  [
    "concat",
    (value, operands) =>
      [...itemsOf(value).filter((item) => typeof item === "string"), ...operands.flat().map(asText)].join(""),
  ],
]);
