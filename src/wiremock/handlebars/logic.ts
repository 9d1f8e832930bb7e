import { InputError } from "../../core/errors.ts";
import { unboxed } from "../jayway/tree.ts";
import { JavaRegex } from "../regex/java-regex.ts";
import {
  checkedList,
  entriesOf,
  type Helper,
  type HelperCall,
  isNothing,
  isTruthy,
  itemsOf,
  memberOf,
  numberOf,
  printValue,
} from "./values.ts";

const condition =
  (holds: (use: HelperCall) => boolean): Helper =>
  (use) => {
    const { block, hash } = use;
    if (block) return holds(use) ? block.render() : block.otherwise();
    return holds(use) ? (hash.yes ?? true) : (hash.no ?? false);
  };

/** For `matches` and `contains`, which WireMock defines itself. They never render an `else` block. */
const withoutElse =
  (holds: (use: HelperCall) => boolean): Helper =>
  (use) =>
    use.block ? (holds(use) ? use.block.render() : "") : holds(use);

const areEqual = ({ args: [left, right] }: HelperCall): boolean => (unboxed(left) ?? null) === (unboxed(right) ?? null);

function order({ args, text }: HelperCall): number {
  const [left, right] = args.map(unboxed);
  if (typeof left === "number" && typeof right === "number") return left - right;
  if (typeof left === "string" && typeof right === "string") return Number(left > right) - Number(left < right);
  throw new InputError(`"${text(0)}" and "${text(1)}" cannot be compared: give two numbers or two strings.`);
}

const each: Helper = ({ args: [value], hash, block, spend }) => {
  const items = itemsOf(value);
  const entries = items?.map((item, index): [number, unknown] => [index, item]) ?? entriesOf(value) ?? [];
  if (entries.length === 0) return block?.otherwise();
  const mark = (name: string, holds: boolean) => (items ? (holds ? name : "") : holds);
  const rendered = entries.map(([key, item], at) => {
    spend(1);
    const index = at + Number(hash.base ?? 0);
    const data = {
      key,
      index,
      index_1: index + 1,
      first: mark("first", at === 0),
      last: mark("last", at === entries.length - 1),
      odd: mark("odd", index % 2 === 1),
      even: mark("even", index % 2 === 0),
    };
    return block?.render({ value: item, data, params: [item, key] });
  });
  return rendered.join("");
};

const range: Helper = ({ text, spend }) => {
  const [from, to] = [numberOf(text(0)), numberOf(text(1))];
  const length = Math.max(0, to - from + 1);
  spend(length);
  return Array.from({ length }, (_, index) => from + index);
};

function spliced({ args, option, spend }: HelperCall, removed: number, added: unknown[]): unknown[] {
  const items = itemsOf(args[0]);
  if (!items) throw new InputError("The first argument must be a list.");
  const position = option("position") ?? "end";
  const last = items.length - removed;
  const at = position === "start" ? 0 : position === "end" ? last : numberOf(position);
  if (at < 0 || at > last) throw new InputError(`The position ${position} is outside the list.`);
  return checkedList(items.toSpliced(at, removed, ...added), spend);
}

const arrayJoin: Helper = ({ args, text, option, block, spend }) => {
  const items = itemsOf(args[1]) ?? args.slice(1);
  const texts = items.map((value) => (block ? block.render({ value, params: [value] }) : printValue(value, spend)));
  spend(items.length * text(0).length);
  return (option("prefix") ?? "") + texts.join(text(0)) + (option("suffix") ?? "");
};

const val: Helper = ({ args: [given], hash, option, assign }) => {
  const value = given ?? hash.or ?? hash.default;
  const name = option("assign");
  return name === undefined ? value : assign(name, value);
};

/** Conditions, loops, variables and lists. */
export const LOGIC: Record<string, Helper> = {
  if: condition(({ args }) => isTruthy(args[0])),
  unless: condition(({ args }) => !isTruthy(args[0])),
  not: condition(({ args }) => !isTruthy(args[0])),
  and: condition(({ args }) => args.every(isTruthy)),
  or: condition(({ args }) => args.some(isTruthy)),
  eq: condition(areEqual),
  neq: condition((use) => !areEqual(use)),
  gt: condition((use) => order(use) > 0),
  gte: condition((use) => order(use) >= 0),
  lt: condition((use) => order(use) < 0),
  lte: condition((use) => order(use) <= 0),
  matches: withoutElse(({ args, text, once, spend }) => {
    spend(text(0).length);
    return !isNothing(args[0]) && once("regex", text(1), () => new JavaRegex(text(1))).matches(text(0));
  }),
  contains: withoutElse(({ args: [whole, part], text, spend }) => {
    if (isNothing(whole) || isNothing(part)) return false;
    spend(itemsOf(whole)?.length ?? 0);
    return itemsOf(whole)?.some((item) => unboxed(item) === unboxed(part)) ?? text(0).includes(text(1));
  }),
  each,
  with: ({ args: [value], block }) =>
    isTruthy(value) ? block?.render({ value, params: [value] }) : block?.otherwise(),
  lookup: ({ args, text }) => text(1).split(".").reduce(memberOf, args[0]) ?? memberOf(args[0], text(1)) ?? args[0],
  assign: ({ text, block, assign }) => assign(text(0), block?.render().trim() ?? ""),
  val,
  range,
  array: ({ args, spend }) => checkedList(args, spend),
  arrayAdd: (use) => spliced(use, 0, [use.args[1]]),
  arrayRemove: (use) => spliced(use, 1, []),
  arrayJoin,
  size: ({ args: [value], text }) => (isNothing(value) ? null : (itemsOf(value) ?? entriesOf(value) ?? text(0)).length),
};
