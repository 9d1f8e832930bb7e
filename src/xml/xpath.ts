import { toUtf8 } from "../core/bytes.ts";
import { didYouMean, InputError } from "../core/errors.ts";
import { own } from "../core/json.ts";
import { XmlDocument } from "./document.ts";
import { type Allocation, generation, heap, keep, outOfMemory, reuse, withHeap } from "./heap.ts";
import { XmlNode } from "./node.ts";
import { type LibxmlError, withReports } from "./reports.ts";
import { doubleField, inHeap, setField, stringField, structField, takeString } from "./structs.ts";
import type { XmlElement } from "./tree.ts";
import { XPathCost } from "./xpath-cost.ts";

/** Byte offsets in libxml2's structs. If an upgrade moves them, the tests of bad and of runaway XPaths fail. */
const CONTEXT = { errorHandler: 132, stepLimit: 204 };
const RESULT = { type: 0, nodes: 4, boolean: 8, number: 16, string: 24 };
const NODE_SET = { count: 0, table: 8 };

const LONGEST_EXPRESSION = 4000;

const FUNCTIONS =
  "node text comment processing-instruction last position count id local-name namespace-uri name string concat starts-with contains substring-before substring-after substring string-length normalize-space translate boolean not true false lang number sum floor ceiling round".split(
    " ",
  );
const NAME = "[\\p{L}_][\\p{L}\\p{N}._-]*";
const TOKEN = new RegExp(
  `"[^"]*"|'[^']*'|\\d+\\.?\\d*|\\.\\d+|\\*:${NAME}|${NAME}(?::(?:${NAME}|\\*))?|::|//|\\.\\.|[!<>]=|\\S`,
  "gu",
);
const BEFORE_AN_OPERAND = /^(@|::|\(|\[|,|\/\/?|\||\+|-|=|[!<>]=|<|>|\$)$/;

/**
 * Rewrites each unprefixed name test to match in any namespace: `a` becomes `*[local-name()='a']`. Also collects the
 * prefixes that the expression uses, and its cost.
 */
function rewrite(source: string, keepsNames: boolean) {
  const tokens = source.match(TOKEN) ?? [];
  const prefixes = new Set<string>();
  let expectsOperand = true;
  const cost = new XPathCost();
  const rewritten = tokens.map((token, index) => {
    const isOperand = expectsOperand;
    const isName = /^(\*|[\p{L}_])/u.test(token);
    expectsOperand = BEFORE_AN_OPERAND.test(token) || (isName && !isOperand);
    cost.add(token, isOperand);
    if (token === "$") throw new InputError("XPath variables are not available.", { value: source });
    if (!isName || !isOperand || token === "*" || tokens[index + 1] === "::") return token;
    if (tokens[index + 1] === "(") {
      if (FUNCTIONS.includes(token)) return token;
      throw new InputError(`XPath 1.0 has no function "${token}".${didYouMean(token, FUNCTIONS)}`, { value: source });
    }
    const [prefix = "", name] = token.split(":");
    if (name === undefined && keepsNames) return token;
    if (name === undefined || prefix === "*") return `*[local-name()='${name ?? prefix}']`;
    prefixes.add(prefix);
    return token;
  });
  return { expression: rewritten.join(" "), prefixes: [...prefixes], cost };
}

function withContext<T>(document: number, use: (context: number) => T): [result: T, reports: LibxmlError[]] {
  return withReports((handler) => {
    const context = heap.c.xmlXPathNewContext(document);
    setField(context, CONTEXT.errorHandler, handler);
    const result = use(context);
    heap.c.xmlXPathFreeContext(context);
    return result;
  });
}

function withString<T>(text: string, use: (pointer: number) => T): T {
  const chunks = [toUtf8(text)];
  return inHeap(() => chunks, use);
}

const READING_NODES = "Reading what the XPath selects";

/** A node that an XPath selected. Its text is read on demand, so read it before the document is disposed of. */
export class SelectedNode extends XmlNode {
  readonly #generation = generation;

  /**
   * Throws if libxml2's instance has been replaced, which destroys the node. While a document is open, that happens
   * only if libxml2 runs out of memory or crashes.
   */
  #checkIsAlive(): void {
    if (this.#generation !== generation) throw outOfMemory(READING_NODES);
  }

  override get isElement(): boolean {
    this.#checkIsAlive();
    return super.isElement;
  }

  override toTree(): XmlElement {
    this.#checkIsAlive();
    return super.toTree();
  }

  get stringValue(): string {
    this.#checkIsAlive();
    return this.allText;
  }
}

const freeExpression = (pointer: number) => heap.c.xmlXPathFreeCompExpr(pointer);
const COMPILED_BYTES = { each: 600, perCharacter: 20 };

/** XPath 1.0, run by libxml2 under a step limit. */
export class XPath {
  #compiled?: Allocation;
  readonly #expression: string;
  readonly prefixes: string[];
  readonly #cost: XPathCost;

  /**
   * Throws an `InputError` for a bad expression. An unprefixed name normally matches in any namespace. With
   * `keepsNames`, it matches only names without a namespace, as in standard XPath.
   */
  constructor(
    readonly source: string,
    readonly namespaces: Record<string, string> = {},
    { keepsNames = false } = {},
  ) {
    if (source.length > LONGEST_EXPRESSION)
      throw new InputError(
        `An XPath may have ${LONGEST_EXPRESSION} characters at most, and this one has ${source.length}.`,
      );
    const { expression, prefixes, cost } = rewrite(source, keepsNames);
    this.prefixes = prefixes;
    this.#cost = cost;
    this.#expression = expression;
    // libxml2 finds a wrong number or type of arguments only when the expression runs, so run it once here.
    const empty = XmlDocument.parse(toUtf8("<empty/>"));
    try {
      this.evaluate(empty);
    } finally {
      empty.dispose();
    }
  }

  #compile(): Allocation {
    const estimate = COMPILED_BYTES.each + this.#expression.length * COMPILED_BYTES.perCharacter;
    const compile = () => {
      const [compiled, [error]] = withContext(0, (context) =>
        withString(this.#expression, (text) => heap.c.xmlXPathCtxtCompile(context, text)),
      );
      if (compiled) return compiled;
      throw new InputError(`Bad XPath "${this.source}": ${error?.message ?? "it is empty"}.`, { value: this.source });
    };
    return keep(estimate, compile, freeExpression);
  }

  evaluate(document: XmlDocument): (SelectedNode | string | number | boolean)[] {
    return withHeap(`The XPath "${this.source}"`, () => {
      const { c } = heap;
      const { pointer } = document;
      const compiled = reuse(this.#compiled) ?? this.#compile();
      this.#compiled = compiled;
      const [result, [error]] = withContext(pointer, (context) => {
        for (const prefix of this.prefixes) {
          const namespace =
            own(this.namespaces, prefix) ?? document.root.findPrefix(prefix) ?? "urn:edgemock:undeclared";
          if (prefix !== "xml")
            withString(prefix, (name) => withString(namespace, (uri) => c.xmlXPathRegisterNs(context, name, uri)));
        }
        setField(context, CONTEXT.stepLimit, this.#cost.stepLimit(document));
        c.xmlXPathSetContextNode(pointer, context);
        return c.xmlXPathCompiledEval(compiled.pointer, context);
      });
      if (!result)
        throw new InputError(`The XPath "${this.source}" failed: ${error?.message}.`, { value: this.source });
      const selected = readResult(result);
      c.xmlXPathFreeObject(result);
      return selected;
    });
  }
}

const [NODES, BOOLEAN, NUMBER] = [1, 2, 3];
const NAMESPACE_NODE = 18;

function readResult(result: number): (SelectedNode | string | number | boolean)[] {
  const type = structField(result, RESULT.type);
  if (type === BOOLEAN) return [structField(result, RESULT.boolean) !== 0];
  if (type === NUMBER) return [doubleField(result, RESULT.number)];
  if (type !== NODES) return [stringField(result, RESULT.string)];
  const nodes = structField(result, RESULT.nodes);
  const count = nodes && structField(nodes, NODE_SET.count);
  const selected: (SelectedNode | string)[] = [];
  for (let index = 0; index < count; index++) {
    const node = structField(structField(nodes, NODE_SET.table), index * 4);
    // A namespace node belongs to the result, and is freed with it.
    selected.push(
      structField(node, 4) === NAMESPACE_NODE ? takeString(heap.c.xmlNodeGetContent(node)) : new SelectedNode(node),
    );
  }
  return selected;
}
