import { type AST, parse } from "@handlebars/parser";
import { InputError, LimitError, messageOf } from "../../core/errors.ts";

const DEEPEST_NESTING = 100;

/** The pieces of a tag: strings, bracketed names, its end, words and anything else. */
const PIECE = /"(?:\\"|[^"])*"|'(?:\\'|[^'])*'|\[[^\]]*\]|\}\}+|[^\s"'[(){}=|~]+|./sy;

/**
 * Respells what Handlebars.java accepts and the JavaScript grammar does not: `a.0` becomes `a.[0]`. A brace that follows
 * a tag, as in `{"a":{{b}}}`, is parted from it by a comment.
 */
function respelled(source: string): string {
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
      PIECE.lastIndex = at;
      const piece = PIECE.exec(source)?.[0] ?? source.slice(at);
      at += piece.length;
      if (piece.startsWith("}}")) {
        result += piece.length > braces ? `${piece.slice(0, braces)}{{!}}${piece.slice(braces)}` : piece;
        break;
      }
      result += /^(["'[]|-?[\d.]*\d$(?<!^\.\d+))/.test(piece) ? piece : piece.replace(/\.(\d+)(?=\.|$)/g, ".[$1]");
    }
  }
  return result + source.slice(at);
}

export type TagNode = AST.MustacheStatement | AST.BlockStatement | AST.SubExpression;

export const isCall = (node: AST.Node): node is TagNode =>
  node.type === "MustacheStatement" || node.type === "BlockStatement" || node.type === "SubExpression";

/** The name that a tag starts with. `{{[log]}}` keeps its brackets, which make it a value even if a helper has that name. */
export function tagName({ path }: TagNode): string {
  const name = "original" in path ? String(path.original) : "";
  const hasBrackets = path.type === "PathExpression" && path.loc.end.column - path.loc.start.column > name.length;
  return hasBrackets && !name.includes(".") ? `[${name}]` : name;
}

/** A tag or a sub-expression, with the names of the blocks that it is inside. A block's `else` is not inside it. */
export interface Tag {
  call: TagNode;
  inside: string[];
}

export function parseTemplate(source: string): { program: AST.Program; tags: Tag[] } {
  let program: AST.Program;
  try {
    // Handlebars.java keeps the line that a block's tag stands alone on.
    program = parse(respelled(source), { ignoreStandalone: true });
  } catch (error) {
    throw new InputError(`The Handlebars template is malformed: ${messageOf(error)}`);
  }
  const tags: Tag[] = [];
  const visit = (node: AST.Node, depth: number, inside: string[]): void => {
    if (depth > DEEPEST_NESTING) throw new LimitError(`A template may be nested ${DEEPEST_NESTING} levels deep.`);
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
