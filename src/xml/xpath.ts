import { raw } from "#libxml2";
import { toUtf8 } from "../core/bytes.ts";
import { didYouMean, InputError } from "../core/errors.ts";
import { own } from "../core/json.ts";
import { XmlDocument, XmlNode } from "./document.ts";
import { ERROR_HANDLER, field, inHeap, stringAt, stringField, takeError } from "./heap.ts";
import { XPathCost } from "./xpath-cost.ts";

/** Tests of a bad expression and of a runaway one fail if a new libxml2 moves these. */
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

/** Rewrites each unprefixed name test to match in any namespace, and notes what evaluating needs. */
function rewrite(source: string) {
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
    if (name === undefined || prefix === "*") return `*[local-name()='${name ?? prefix}']`;
    prefixes.add(prefix);
    return token;
  });
  return { expression: rewritten.join(" "), prefixes: [...prefixes], cost };
}

function withContext<T>(document: number, use: (context: number) => T): T {
  const context = raw._xmlXPathNewContext(document);
  raw.HEAP32[(context + CONTEXT.errorHandler) >> 2] = ERROR_HANDLER;
  try {
    return use(context);
  } finally {
    raw._xmlXPathFreeContext(context);
  }
}

/** A selected node. Its text is read on demand, while its document lives. */
export class SelectedNode extends XmlNode {
  get stringValue(): string {
    const content = raw._xmlNodeGetContent(this.pointer);
    const text = stringAt(content);
    raw._free(content);
    return text;
  }
}

const compiledExpressions = new FinalizationRegistry<number>((pointer) => raw._xmlXPathFreeCompExpr(pointer));

/** XPath 1.0, run by libxml2 under a step limit. */
export class XPath {
  readonly #compiled: number;
  readonly #prefixes: string[];
  readonly #cost: XPathCost;

  /** Throws an `InputError` for a bad expression. */
  constructor(
    readonly source: string,
    readonly namespaces: Record<string, string> = {},
  ) {
    if (source.length > LONGEST_EXPRESSION) throw new InputError(`An XPath may have ${LONGEST_EXPRESSION} characters.`);
    const { expression, prefixes, cost } = rewrite(source);
    this.#prefixes = prefixes;
    this.#cost = cost;
    this.#compiled = withContext(0, (context) =>
      inHeap(toUtf8(expression), (text) => raw._xmlXPathCtxtCompile(context, text)),
    );
    const error = takeError();
    if (!this.#compiled)
      throw new InputError(`Bad XPath "${source}": ${error?.message ?? "it is empty"}.`, { value: source });
    compiledExpressions.register(this, this.#compiled);
    // A wrong number or type of arguments shows only when the expression runs.
    const empty = XmlDocument.parse(toUtf8("<empty/>"));
    try {
      this.evaluate(empty);
    } finally {
      empty.dispose();
    }
  }

  evaluate(document: XmlDocument): (SelectedNode | string | number | boolean)[] {
    const result = withContext(document.pointer, (context) => {
      for (const prefix of this.#prefixes) {
        const namespace = own(this.namespaces, prefix) ?? document.root.findPrefix(prefix) ?? "urn:edgemock:undeclared";
        if (prefix !== "xml")
          inHeap(toUtf8(prefix), (name) =>
            inHeap(toUtf8(namespace), (uri) => raw._xmlXPathRegisterNs(context, name, uri)),
          );
      }
      raw.HEAP32[(context + CONTEXT.stepLimit) >> 2] = this.#cost.stepLimit(document);
      raw._xmlXPathSetContextNode(document.pointer, context);
      return raw._xmlXPathCompiledEval(this.#compiled, context);
    });
    const error = takeError();
    if (!result) throw new InputError(`The XPath "${this.source}" failed: ${error?.message}.`, { value: this.source });
    try {
      return readResult(result);
    } finally {
      raw._xmlXPathFreeObject(result);
    }
  }
}

const [NODES, BOOLEAN, NUMBER] = [1, 2, 3];
const NAMESPACE_NODE = 18;

function readResult(result: number): (SelectedNode | string | number | boolean)[] {
  const type = field(result, RESULT.type);
  if (type === BOOLEAN) return [field(result, RESULT.boolean) !== 0];
  if (type === NUMBER) return [raw.getValue(result + RESULT.number, "double")];
  if (type !== NODES) return [stringField(result, RESULT.string)];
  const nodes = field(result, RESULT.nodes);
  const count = nodes && field(nodes, NODE_SET.count);
  const selected: (SelectedNode | string)[] = [];
  for (let index = 0; index < count; index++) {
    const node = new SelectedNode(field(field(nodes, NODE_SET.table), index * 4));
    // A namespace node belongs to the result, and is freed with it.
    selected.push(field(node.pointer, 4) === NAMESPACE_NODE ? node.stringValue : node);
  }
  return selected;
}
