import type { AST } from "@handlebars/parser";
import { InputError, LimitError } from "../../core/errors.ts";
import { own } from "../../core/json.ts";
import { inMiB, LIMITS } from "../../core/limits.ts";
import { XmlDocument } from "../../xml/document.ts";
import { stepCounter } from "../steps.ts";
import { isCall, type TagNode, tagName } from "./syntax.ts";
import {
  CHARACTERS_PER_STEP,
  type Helper,
  type HelperCall,
  HelperError,
  isNothing,
  isTruthy,
  itemsOf,
  memberOf,
  printValue,
} from "./values.ts";

const STEPS_PER_TAG = 5;

interface Scope {
  value: unknown;
  /** Data variables, such as `@index`. */
  data?: Record<string, unknown>;
  /** Block parameters, which are declared with `as |name|`. */
  names?: Record<string, unknown>;
  parent?: Scope;
}

/** One rendering of a template. The caller must call `dispose` afterwards, to free the XML that helpers parsed. */
export class HandlebarsRendering {
  readonly #spend = stepCounter("The template");
  readonly #variables = new Map<string, unknown>();
  readonly #cache = new Map<string, Map<string, unknown>>();

  constructor(
    private readonly helpers: ReadonlyMap<string, Helper>,
    private readonly root: object,
  ) {}

  render(program: AST.Program | undefined, scope: Scope = { value: this.root }): string {
    let output = "";
    for (const node of program?.body ?? []) {
      if (isCall(node)) output += printValue(this.#call(node, scope), this.#spend);
      else if (node.type === "ContentStatement")
        output += printValue((node as AST.ContentStatement).value, this.#spend);
      if (output.length > LIMITS.replyBytes)
        throw new LimitError(`The template writes more than the limit of ${inMiB(LIMITS.replyBytes)}.`);
    }
    return output;
  }

  #evaluate(node: AST.Node, scope: Scope): unknown {
    this.#spend(1);
    if (isCall(node)) return this.#call(node, scope);
    if (node.type === "PathExpression") return this.#resolve(node as AST.PathExpression, scope);
    return "value" in node ? node.value : undefined;
  }

  /**
   * Looks up a path such as `a.b`. Unlike JavaScript's Handlebars, this searches the enclosing scopes if the current
   * value lacks the name. The template's variables are searched last.
   */
  #resolve({ parts, depth, data, original }: AST.PathExpression, from: Scope): unknown {
    let scope: Scope | undefined = from;
    for (let level = 0; level < depth; level++) scope = scope?.parent;
    const names = parts.map(String);
    const [head = "", ...tail] = names;
    this.#spend(names.length);
    if (names.length === 0 || /^(this[./]|\.\/)/.test(original)) return names.reduce(memberOf, scope?.value);
    if (data && head === "root") return tail.reduce(memberOf, this.root);
    for (; scope; scope = scope.parent) {
      const first = data ? own(scope.data ?? {}, head) : (own(scope.names ?? {}, head) ?? memberOf(scope.value, head));
      const found = tail.reduce(memberOf, first);
      if (!isNothing(found)) return found;
    }
    return tail.reduce(memberOf, this.#variables.get(head));
  }

  #call(call: TagNode, scope: Scope): unknown {
    this.#spend(STEPS_PER_TAG);
    const name = tagName(call);
    const helper = this.helpers.get(name);
    if (!helper) {
      const value = this.#evaluate(call.path, scope);
      if (call.type !== "BlockStatement") return value;
      // A block whose name is not a helper is a Mustache section. It acts as `each`, `if` or `with`, by its value.
      const section = itemsOf(value) && isTruthy(value) ? "each" : typeof value === "boolean" ? "if" : "with";
      return this.helpers.get(section)?.(this.#use(call, [value], scope));
    }
    const args = call.params.map((param) => this.#evaluate(param, scope));
    const use = this.#use(call, args, scope);
    try {
      const result = helper(use);
      if (typeof result === "string") this.#spend(result.length / CHARACTERS_PER_STEP);
      return result;
    } catch (error) {
      if (error instanceof HelperError) return `[ERROR: ${error.message}]`;
      // Intl reports an unknown time zone, locale or option as a RangeError.
      const isOwnMistake =
        error instanceof RangeError || (error instanceof InputError && error.constructor === InputError);
      if (!isOwnMistake) throw error;
      throw new InputError(`{{${name}}} on line ${call.loc.start.line}: ${error.message}`);
    }
  }

  #use(call: TagNode, args: unknown[], scope: Scope): HelperCall {
    const spend = this.#spend;
    const pairs = call.hash?.pairs ?? [];
    const hash = Object.fromEntries(pairs.map(({ key, value }) => [key, this.#evaluate(value, scope)]));
    const texts: string[] = [];
    return {
      args,
      hash,
      spend,
      text: (index) => (texts[index] ??= printValue(args[index], spend)),
      option: (name) => (isNothing(hash[name]) ? undefined : printValue(hash[name], spend)),
      assign: (name, value) => void this.#variables.set(name, value),
      once: <T>(kind: string, text: string, read: () => T) => {
        const cache = this.#cache.get(kind) ?? new Map<string, unknown>();
        this.#cache.set(kind, cache);
        if (!cache.has(text)) {
          spend(100 + text.length / CHARACTERS_PER_STEP);
          cache.set(text, read());
        }
        return cache.get(text) as T;
      },
      block: call.type === "BlockStatement" ? this.#block(call, scope) : undefined,
    };
  }

  #block({ program, inverse }: AST.BlockStatement, parent: Scope): HelperCall["block"] {
    return {
      render: (context) => {
        if (!context) return this.render(program, parent);
        const names = program?.blockParams?.map((name, index) => [name, context.params?.[index]]) ?? [];
        return this.render(program, { ...context, names: Object.fromEntries(names), parent });
      },
      otherwise: () => this.render(inverse, parent),
    };
  }

  dispose(): void {
    for (const cache of this.#cache.values())
      for (const parsed of cache.values()) if (parsed instanceof XmlDocument) parsed.dispose();
  }
}
