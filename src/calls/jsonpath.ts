import {
  FunctionExpressionType,
  JSONPathEnvironment,
  JSONPathError,
  JSONPathNode,
  JSONPathNodeList,
  type JSONPathQuery,
  jsonpath,
} from "json-p3";
import { InputError, messageOf, orElse } from "../core/errors.ts";
import type { Json } from "../core/json.ts";
import { LIMITS } from "../core/limits.ts";
import { cachedRegex } from "../core/regex.ts";
import { asElement, elementText, TEXT } from "./element-text.ts";

const environment = new JSONPathEnvironment({ maxRecursionDepth: LIMITS.nestingLevels + 1 });

// The library's `match` and `search` are replaced, because they use a backtracking regex engine.
for (const [name, method] of [
  ["match", "matches"],
  ["search", "test"],
] as const) {
  environment.functionRegister.set(name, {
    argTypes: [FunctionExpressionType.ValueType, FunctionExpressionType.ValueType],
    returnType: FunctionExpressionType.LogicalType,
    call: (text, pattern) =>
      typeof text === "string" &&
      typeof pattern === "string" &&
      orElse(() => cachedRegex(pattern)[method](text), false),
  });
}

const changed = ({ value, location, root }: JSONPathNode, change: (value: Json) => Json) =>
  new JSONPathNode(change(value as Json), location, root);

/**
 * Patches a compiled query so that it treats XML elements with and without attributes alike (see `element-text.ts`). A
 * filter then compares an element's text, and `['#text']` also selects a plain value.
 */
function readElementText(part: unknown): void {
  if (typeof part !== "object" || part === null || part === environment) return;
  for (const member of Object.values(part)) readElementText(member);
  if (part instanceof jsonpath.expressions.FilterQuery) {
    const evaluate = part.evaluate.bind(part);
    part.evaluate = (context) =>
      new JSONPathNodeList((evaluate(context) as JSONPathNodeList).nodes.map((node) => changed(node, elementText)));
  }
  if (!(part instanceof jsonpath.JSONPathSegment) || part.toString().startsWith("..")) return;
  for (const selector of part.selectors) {
    if (!(selector instanceof jsonpath.selectors.NameSelector) || selector.name !== TEXT) continue;
    const resolve = selector.resolve.bind(selector);
    selector.resolve = (node) => resolve(changed(node, asElement));
  }
}

const MOST_STEPS = 500_000;
const LONGEST_EXPRESSION = 4000;

/** A JSONPath query as RFC 9535 defines it. */
export class JsonPath {
  readonly #query: JSONPathQuery;

  constructor(readonly source: string) {
    if (source.length > LONGEST_EXPRESSION)
      throw new InputError(`A JSONPath may have ${LONGEST_EXPRESSION} characters, and this one has ${source.length}.`);
    try {
      this.#query = environment.compile(source);
      readElementText(this.#query);
    } catch (error) {
      const remedy = source.startsWith("$") ? "" : " A JSONPath starts with $, as in $.symbol.";
      throw new InputError(`Bad JSONPath "${source}": ${messageOf(error)}.${remedy}`, { value: source });
    }
  }

  /**
   * The query's steps up to the first `..`. Each step is the list of names that it selects, or undefined if it has an
   * index, a wildcard or a filter.
   */
  get steps(): (string[] | undefined)[] {
    const { segments } = this.#query;
    const end = segments.findIndex((segment) => segment.toString().startsWith(".."));
    return segments.slice(0, end < 0 ? undefined : end).map(({ selectors }) => {
      const names = selectors.flatMap((each) => (each instanceof jsonpath.selectors.NameSelector ? each.name : []));
      return names.length === selectors.length ? names : undefined;
    });
  }

  select(data: Json): Json[] {
    if (this.#query.singularQuery()) return this.#query.query(data).values() as Json[];
    // The library has no step limit, so it is given a proxy of the data that counts each read.
    let steps = 0;
    const originals = new WeakMap<object, Json>();
    const counted = (value: Json): Json => {
      if (++steps > MOST_STEPS)
        throw new InputError(`The JSONPath "${this.source}" took more than ${MOST_STEPS} steps.`);
      if (typeof value !== "object" || value === null) return value;
      const view = new Proxy(value, { get: (target, key) => counted(Reflect.get(target, key)) });
      originals.set(view, value);
      return view;
    };
    try {
      return this.#query
        .query(counted(data))
        .values()
        .map((value) => originals.get(value as object) ?? (value as Json));
    } catch (error) {
      throw error instanceof JSONPathError
        ? new InputError(`The JSONPath "${this.source}" failed: ${error.message}.`)
        : error;
    }
  }
}
