import type jsep from "jsep";
import { elementText, TEXT } from "../../calls/element-text.ts";
import { didYouMean, InputError, orElse } from "../../core/errors.ts";
import { asText, isObject, type Json, own } from "../../core/json.ts";
import { cachedRegex } from "../../core/regex.ts";
import type { Facts } from "../../protocols/facts.ts";
import { asNumber, equal, order } from "./compare.ts";
import { parseJexl } from "./jexl-parse.ts";
import { every, some } from "./three-valued.ts";

type Evaluate = (facts: Facts) => Json;

const sizeOf = (value: Json) =>
  value === null
    ? 0
    : Array.isArray(value)
      ? value.length
      : isObject(value)
        ? Object.keys(value).length
        : String(value).length;
const itemsOf = (value: Json) => (value === null ? [] : [value].flat());
const plain = (value: Json) => (Array.isArray(value) ? value.map(elementText) : elementText(value));
const isTrue = (value: Json) => Boolean(value) && value !== "false";

/** Literal patterns were checked at compile time. A bad pattern here came from the call, so the error omits it. */
function regexOf(pattern: Json) {
  const regex = orElse(() => cachedRegex(asText(pattern)), undefined);
  if (regex) return regex;
  throw new InputError("A value that the expression uses as a pattern is not valid RE2 syntax, or is too long.");
}

const matchesWhole = (value: Json, pattern: Json) =>
  value !== null && pattern !== null && regexOf(pattern).matches(asText(value));
const onText = (test: (a: string, b: string) => boolean) => (a: Json, b: Json) =>
  a !== null && b !== null && test(asText(a), asText(b));
const includes = onText((a, b) => a.includes(b));
const startsWith = onText((a, b) => a.startsWith(b));
const endsWith = onText((a, b) => a.endsWith(b));

function isIn(value: Json, container: Json): boolean {
  if (Array.isArray(container))
    return itemsOf(value).length > 0 && itemsOf(value).every((each) => container.some((item) => equal(item, each)));
  return isObject(container) ? Object.hasOwn(container, asText(value)) : matchesWhole(value, container);
}

const arithmetic = (calculate: (a: number, b: number) => number) => (a: Json, b: Json) => {
  const result = calculate(asNumber(a) ?? Number.NaN, asNumber(b) ?? Number.NaN);
  return Number.isFinite(result) ? result : null;
};

const OPERATORS: Record<string, (a: Json, b: Json) => Json> = {
  "==": (a, b) => equal(a, b),
  "!=": (a, b) => !equal(a, b),
  "<": (a, b) => order(a, b) < 0,
  "<=": (a, b) => order(a, b) <= 0,
  ">": (a, b) => order(a, b) > 0,
  ">=": (a, b) => order(a, b) >= 0,
  "=~": isIn,
  "!~": (a, b) => !isIn(a, b),
  "=^": startsWith,
  "!^": (a, b) => !startsWith(a, b),
  "=$": endsWith,
  "!$": (a, b) => !endsWith(a, b),
  "+": (a, b) =>
    (typeof a === "number" || typeof b === "number" ? arithmetic((x, y) => x + y)(a, b) : null) ??
    asText(a ?? "") + asText(b ?? ""),
  "-": arithmetic((a, b) => a - b),
  "*": arithmetic((a, b) => a * b),
  "/": arithmetic((a, b) => a / b),
  "%": arithmetic((a, b) => a % b),
};

/** Each function takes exactly as many arguments as it declares. It also works as a method: `a.size()` is `size(a)`. */
const FUNCTIONS: Record<string, (a: Json, b: Json) => Json> = {
  size: (a) => sizeOf(a),
  length: (a) => sizeOf(a),
  empty: (a) => sizeOf(a) === 0,
  isEmpty: (a) => sizeOf(a) === 0,
  "arrays:contains": (a, b) => itemsOf(a).some((item) => equal(item, b) || (!isObject(item) && includes(item, b))),
  "arrays:matches": (a, b) => itemsOf(a).some((item) => matchesWhole(item, b)),
  contains: (a, b) => (Array.isArray(a) ? a.some((item) => equal(item, b)) : includes(a, b)),
  matches: matchesWhole,
  startsWith,
  endsWith,
  equals: (a, b) => equal(a, b),
  equalsIgnoreCase: (a, b) => equal(a, b, { ignoreCase: true }),
  toLowerCase: (a) => a && asText(a).toLowerCase(),
  toUpperCase: (a) => a && asText(a).toUpperCase(),
  trim: (a) => a && asText(a).trim(),
};

/** The names that a path can start with, besides the fields of `data`. A field of the same name takes precedence. */
const ROOTS: Record<string, Evaluate> = {
  data: (facts) => facts.wholeData,
  query: (facts) => facts.wholeRecords("query"),
  form: (facts) => facts.wholeRecords("form"),
  path: (facts) => facts.wholeHead && facts.path,
  headers: (facts) => facts.wholeHead.headers,
  variables: (facts) => facts.variables,
};

function member(holder: Json, key: Json): Json {
  if (Array.isArray(holder)) return holder[asNumber(key) ?? -1] ?? (key === "length" ? holder.length : null);
  // Without a schema, an element that occurs once is not an array, so index 0 gives the element itself.
  if (!isObject(holder)) return key === 0 || key === TEXT ? holder : null;
  const name = asText(key);
  return own(holder, name) ?? own(holder, name.replace(/^[\w.-]+:/, "")) ?? (key === 0 ? holder : null);
}

/** The JEXL of webMethods' pipeline conditions. It has no loops or assignments, so it always ends. */
export class Expression {
  readonly #evaluate: Evaluate;
  readonly #texts: string[];
  /** The paths that the expression reads, by their text. */
  readonly #paths = new Map<string, Evaluate>();

  constructor(readonly source: string) {
    const { root, texts } = parseJexl(source);
    this.#texts = texts;
    this.#evaluate = this.#compile(root);
  }

  get usesVariables(): boolean {
    return this.#texts.includes("variables");
  }

  holds(facts: Facts): boolean {
    return isTrue(this.#evaluate(facts));
  }

  /** The value of each path in the expression, to show why the expression does not hold. */
  operands(facts: Facts): Json {
    return Object.fromEntries(
      [...this.#paths].map(([path, evaluate]) => [path, orElse(() => evaluate(facts), "(cannot be read)")]),
    );
  }

  #fail(reason: string): never {
    throw new InputError(`Bad expression "${this.source}": ${reason}`, { value: this.source });
  }

  #text(placeholder: unknown): string {
    return this.#texts[Number(String(placeholder).slice(1))] ?? "";
  }

  #compilePath(expression: jsep.Expression, hasMember: boolean): { text: string; evaluate: Evaluate } {
    const node = expression as jsep.CoreExpression;
    if (node.type === "Identifier") {
      const text = this.#text(node.name);
      const root = hasMember ? own(ROOTS, text) : undefined;
      return { text, evaluate: (facts) => member(root ? facts.data : facts.wholeData, text) ?? root?.(facts) ?? null };
    }
    if (node.type !== "MemberExpression") return { text: "(…)", evaluate: this.#compile(node) };
    const holder = this.#compilePath(node.object, true);
    const name =
      typeof node.property.value === "number"
        ? String(node.property.value)
        : this.#text(node.property.name ?? node.property.value);
    const key = node.computed ? this.#compile(node.property) : () => name;
    return {
      text: node.computed ? `${holder.text}[${name}]` : `${holder.text}.${name}`,
      evaluate: (facts) => member(holder.evaluate(facts), key(facts)),
    };
  }

  #compileCall({ callee, arguments: given }: jsep.CallExpression): Evaluate {
    const method = callee.type === "MemberExpression" ? (callee as jsep.MemberExpression) : undefined;
    const name = this.#text((method?.property ?? callee).name);
    const apply =
      own(FUNCTIONS, name) ?? this.#fail(`there is no function "${name}".${didYouMean(name, Object.keys(FUNCTIONS))}`);
    const operands = method ? [method.object, ...given] : given;
    if (operands.length !== apply.length) this.#fail(`"${name}" takes ${apply.length - (method ? 1 : 0)} arguments.`);
    if (name.endsWith("matches")) this.#checkPattern(operands[1]);
    const [a, b] = operands.map((operand) => this.#compile(operand));
    return (facts) => apply(a?.(facts) ?? null, b?.(facts) ?? null);
  }

  #checkPattern(node: jsep.Expression | undefined): void {
    if (node?.type === "Literal" && typeof node.value === "string") cachedRegex(this.#text(node.value));
  }

  #compile(expression: jsep.Expression): Evaluate {
    const node = expression as jsep.CoreExpression;
    switch (node.type) {
      case "Literal": {
        const value = typeof node.value === "string" ? this.#text(node.value) : (node.value as Json);
        return () => value;
      }
      case "Identifier":
      case "MemberExpression": {
        const { text, evaluate } = this.#compilePath(node, false);
        const read: Evaluate = (facts) => plain(evaluate(facts));
        this.#paths.set(text, read);
        return read;
      }
      case "ArrayExpression": {
        const items = node.elements.map((item) => (item ? this.#compile(item) : this.#fail("a list has a gap.")));
        return (facts) => items.map((item) => item(facts));
      }
      case "CallExpression":
        return this.#compileCall(node);
      case "UnaryExpression": {
        const operand = this.#compile(node.argument);
        if (node.operator === "!") return (facts) => !isTrue(operand(facts));
        if (node.operator === "-") return (facts) => OPERATORS["-"]?.(0, operand(facts)) ?? null;
        return this.#fail(`"${node.operator}" is not a supported operator.`);
      }
      case "BinaryExpression": {
        const [left, right] = [this.#compile(node.left), this.#compile(node.right)];
        if (node.operator === "&&") return (facts) => every([left, right], (side) => isTrue(side(facts)));
        if (node.operator === "||") return (facts) => some([left, right], (side) => isTrue(side(facts)));
        const apply = own(OPERATORS, node.operator) ?? this.#fail(`"${node.operator}" is not a supported operator.`);
        if (node.operator.endsWith("~")) this.#checkPattern(node.right);
        return (facts) => apply(left(facts), right(facts));
      }
      case "ConditionalExpression": {
        const [test, yes, no] = [
          this.#compile(node.test),
          this.#compile(node.consequent),
          this.#compile(node.alternate),
        ];
        return (facts) => (isTrue(test(facts)) ? yes(facts) : no(facts));
      }
      default:
        return this.#fail("an operator is missing.");
    }
  }
}
