import { type AST, parse } from "@handlebars/parser";
import { InputError, LimitError, messageOf } from "../../core/errors.ts";

const DEEPEST_NESTING = 100;

/** Matches one token inside a tag: a string, a bracketed name, the closing braces, a word, or any other character. */
const TOKEN = /"(?:\\"|[^"])*"|'(?:\\'|[^'])*'|\[[^\]]*\]|\}\}+|[^\s"'[(){}=|~]+|./sy;

/**
 * Rewrites syntax that Handlebars.java accepts but the JavaScript parser does not. `a.0` becomes `a.[0]`. If a brace
 * directly follows a tag, as in `{"a":{{b}}}`, an empty comment is put between the two.
 */
function inJavaScriptSyntax(source: string): string {
  let result = "";
  let at = 0;
  for (let open = source.indexOf("{{"); open >= 0; open = source.indexOf("{{", at)) {
    const start = source.slice(open, open + 6);
    const comment = /^\{\{~?!(--)?/.exec(start);
    let end = open + 2;
    if (comment) end = source.indexOf("}}", comment[1] ? source.indexOf("--", open + comment[0].length) : open) + 2;
    if (end < open + 2) break;
    result += source.slice(at, end);
    at = end;
    if (comment || (source[open - 1] === "\\" && source[open - 2] !== "\\")) continue;
    const braces = /^\{+/.exec(start)?.[0].length ?? 2;
    while (at < source.length) {
      TOKEN.lastIndex = at;
      const token = TOKEN.exec(source)?.[0] ?? source.slice(at);
      at += token.length;
      if (token.startsWith("}}")) {
        result += token.length > braces ? `${token.slice(0, braces)}{{!}}${token.slice(braces)}` : token;
        break;
      }
      result += /^(["'[]|-?[\d.]*\d$(?<!^\.\d+))/.test(token) ? token : token.replace(/\.(\d+)(?=\.|$)/g, ".[$1]");
    }
  }
  return result + source.slice(at);
}

export type TagNode = AST.MustacheStatement | AST.BlockStatement | AST.SubExpression;

export const isCall = (node: AST.Node): node is TagNode =>
  node.type === "MustacheStatement" || node.type === "BlockStatement" || node.type === "SubExpression";

/**
 * The name at the start of a tag. `{{[log]}}` keeps its brackets, because they mark it as a value even if a helper has
 * the same name.
 */
export function tagName({ path }: TagNode): string {
  const name = "original" in path ? String(path.original) : "";
  const hasBrackets = path.type === "PathExpression" && path.loc.end.column - path.loc.start.column > name.length;
  return hasBrackets && !name.includes(".") ? `[${name}]` : name;
}

/** A tag or a sub-expression, with the names of its enclosing blocks. An `else` part counts as outside its block. */
export interface Tag {
  call: TagNode;
  inside: string[];
}

export function parseTemplate(source: string): { program: AST.Program; tags: Tag[] } {
  let program: AST.Program;
  try {
    // JavaScript's Handlebars drops a line that holds only a block tag, but Handlebars.java keeps it.
    program = parse(inJavaScriptSyntax(source), { ignoreStandalone: true });
  } catch (error) {
    throw new InputError(`The Handlebars template is malformed: ${messageOf(error)}`);
  }
  const tags: Tag[] = [];
  const visit = (node: AST.Node, depth: number, inside: string[]): void => {
    if (depth > DEEPEST_NESTING)
      throw new LimitError(`A template may be nested at most ${DEEPEST_NESTING} levels deep.`);
    if (/Partial|Decorator/.test(node.type))
      throw new InputError("Handlebars partials and decorators are not supported.");
    if (!isCall(node)) return;
    tags.push({ call: node, inside });
    const values = node.hash?.pairs.map(({ value }) => value) ?? [];
    for (const child of [...node.params, ...values]) visit(child, depth + 1, inside);
    if (node.type !== "BlockStatement") return;
    const deeper = [...inside, tagName(node)];
    for (const child of node.program?.body ?? []) visit(child, depth + 1, deeper);
    for (const child of node.inverse?.body ?? []) visit(child, depth + 1, inside);
  };
  for (const statement of program.body) visit(statement, 0, []);
  return { program, tags };
}
