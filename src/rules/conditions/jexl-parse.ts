import jsep from "jsep";
import { InputError, messageOf } from "../../core/errors.ts";

// jsep parses JavaScript expressions, so JEXL's own syntax is first translated to that: `a eq b` becomes `a == b`.

for (const operator of ["=~", "!~", "=^", "!^", "=$", "!$"]) jsep.addBinaryOp(operator, 6);

const WORDS = new Map(
  Object.entries({
    eq: "==",
    ne: "!=",
    lt: "<",
    le: "<=",
    gt: ">",
    ge: ">=",
    and: "&&",
    or: "||",
    not: "!",
    div: "/",
    mod: "%",
  }),
);
const TOKEN =
  /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|~\/(?:[^/\\]|\\.)*\/|[=!]\$(?=\s|['"])|arrays:\w+|(?:[\p{L}_$@]|\\.)(?:[\p{L}\d_$@]|\\.)*|\d+(?:\.\d+)?(?:[eE][+-]?\d+)?|\.\d+(?!\w)|[=!]~|[=!<>]=?|./gsu;
const ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t" };
const LONGEST_EXPRESSION = 4000;
const DEEPEST = 100;

export interface ParsedExpression {
  root: jsep.Expression;
  /** The tree has a placeholder such as `_2` for each name and string. The real text is at that index in this list. */
  texts: string[];
}

/**
 * Removes a string's quotes and resolves its escapes. An unknown escape such as `\d` keeps its backslash, because
 * regular expressions need it.
 */
function unquote(token: string): string {
  return token
    .slice(1, -1)
    .replace(/\\(u[0-9a-fA-F]{4}|['"\\nrt])/g, (_match, code: string) =>
      code.length > 1 ? String.fromCharCode(Number.parseInt(code.slice(1), 16)) : (ESCAPES[code] ?? code),
    );
}

export function parseJexl(source: string): ParsedExpression {
  const fail = (reason: string): never => {
    throw new InputError(`Bad expression "${source.slice(0, 200)}": ${reason}.`, { value: source.slice(0, 200) });
  };
  if (source.length > LONGEST_EXPRESSION) fail(`it is longer than ${LONGEST_EXPRESSION} characters`);
  const texts: string[] = [];
  const store = (text: string) => `_${texts.push(text) - 1}`;
  let previous = "";
  let depth = 0;
  const translate = (token: string): string => {
    const followsDot = previous === ".";
    const followsValue = /[\p{L}\d_\])]$/u.test(previous);
    previous = token;
    depth += Number(/^[([{]$/.test(token)) - Number(/^[)\]}]$/.test(token));
    if (depth > DEEPEST) fail(`it is nested deeper than ${DEEPEST} levels`);
    if (/^['"]./s.test(token)) return followsDot ? store(unquote(token)) : `"${store(unquote(token))}"`;
    if (token.startsWith("~/")) return `"${store(token.slice(2, -1))}"`;
    if (/^\.\d/.test(token) && followsValue) return `[${token.slice(1)}]`;
    if (token === "{" || token === "}") return token === "{" ? "[" : "]";
    // A long number becomes a string, because a double would round its digits.
    if (/^\d{16,}$/.test(token)) return `"${store(token)}"`;
    if (!/^[\p{L}_$@\\]/u.test(token) || (!followsDot && /^(true|false|null)$/.test(token))) return token;
    const operator = followsDot ? undefined : WORDS.get(token);
    return operator ? ` ${operator} ` : store(token.replace(/\\(.)/g, "$1"));
  };
  const translated = source.replace(/;\s*$/, "").replace(TOKEN, translate);
  let root: jsep.Expression;
  try {
    root = jsep(translated);
  } catch (error) {
    const reason = messageOf(error)
      .replace(/ at character \d+/, "")
      .replace(/_(\d+)/g, (_match, index) => texts[index] ?? "");
    return fail(reason === 'Unexpected "="' ? "it has =, where a comparison is ==" : reason);
  }
  if (root.type === "Compound") fail(source.trim() ? "an operator is missing" : "it is empty");
  return { root, texts };
}
