import { own } from "../../core/json.ts";
import { isLongDigits } from "../../core/long-number.ts";
import type { Spend } from "../steps.ts";
import { isMap, JavaNumber, membersOf, type Operator, type PathResult, unboxed } from "./tree.ts";

const CHARACTERS_PER_STEP = 100;

export const stepsToRead = (value: PathResult): number =>
  1 + (typeof value === "string" ? value.length / CHARACTERS_PER_STEP : 0);

/** A number too long for a double is compared by its digits. Any other number is compared by its value. */
const comparable = (value: PathResult): PathResult =>
  value instanceof JavaNumber && isLongDigits(String(value)) ? String(value) : unboxed(value);

const same: Operator = (first, second, spend) => {
  const [left, right] = [comparable(first), comparable(second)];
  spend(stepsToRead(left));
  if (Array.isArray(left) && Array.isArray(right))
    return left.length === right.length && left.every((item, index) => same(item, right[index], spend));
  if (!isMap(left) || !isMap(right)) return left !== undefined && left === right;
  const [keys, { length }] = [Object.keys(left), Object.keys(right)];
  spend(keys.length + length);
  return keys.length === length && keys.every((key) => same(left[key], own(right, key), spend));
};

/** Jayway's `==`. Unlike with `===`, a number equals a string that spells it: `1 == "1"`. */
const equal: Operator = (first, second, spend) => {
  const [left, right] = [comparable(first), comparable(second)];
  spend(stepsToRead(right));
  if (typeof left === "number" && typeof right === "string") return /^[-+.\de]+$/i.test(right) && left === +right;
  if (typeof left === "string" && typeof right === "number") return left === String(second);
  return same(left, right, spend);
};

const ordered =
  (holds: (left: number | string, right: number | string) => boolean): Operator =>
  (first, second) => {
    const [left, right] = [first, second].map((value) => (isLongDigits(value) ? Number(value) : unboxed(value)));
    if (typeof left === "number" && typeof right === "number") return holds(left, right);
    return typeof left === "string" && typeof right === "string" && holds(left, right);
  };

const isIn: Operator = (left, right, spend) => Array.isArray(right) && right.some((item) => equal(left, item, spend));

const ofLists =
  (holds: (left: PathResult[], isInRight: (item: PathResult) => boolean) => boolean): Operator =>
  (left, right, spend) =>
    Array.isArray(left) && Array.isArray(right) && holds(left, (item) => isIn(item, right, spend));

const not =
  (operator: Operator): Operator =>
  (left, right, spend) =>
    !operator(left, right, spend);

function sizeOf(value: PathResult, spend: Spend): number | undefined {
  if (typeof value === "string" || Array.isArray(value)) return value.length;
  if (!isMap(value)) return undefined;
  const { length } = membersOf(value);
  spend(length);
  return length;
}

const isSubset = ofLists((left, isInRight) => left.every(isInRight));

export const OPERATORS = new Map<string, Operator>([
  ["==", equal],
  ["!=", not(equal)],
  ["===", same],
  ["!==", not(same)],
  ["<", ordered((left, right) => left < right)],
  ["<=", ordered((left, right) => left <= right)],
  [">", ordered((left, right) => left > right)],
  [">=", ordered((left, right) => left >= right)],
  ["in", isIn],
  ["nin", not(isIn)],
  ["subsetof", isSubset],
  ["all", (left, right, spend) => isSubset(right, left, spend)],
  ["anyof", ofLists((left, isInRight) => left.some(isInRight))],
  ["noneof", ofLists((left, isInRight) => !left.some(isInRight))],
  [
    "contains",
    (left, right, spend) =>
      typeof left === "string" && typeof right === "string" ? left.includes(right) : isIn(right, left, spend),
  ],
  ["size", (left, right, spend) => typeof right === "number" && !isMap(left) && sizeOf(left, spend) === right],
  [
    "empty",
    (left, right, spend) => {
      const size = sizeOf(left, spend);
      return size !== undefined && (size === 0) === right;
    },
  ],
]);
