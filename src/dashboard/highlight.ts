export type Token = [kind: "tag" | "name" | "string" | "literal" | "muted" | "text", text: string];

// These functions indent and colour XML and JSON without parsing them. So a malformed body can still be shown, and
// numbers keep all their digits.

const XML_PIECE = /<!--.*?(?:-->|$)|<!\[CDATA\[.*?(?:\]\]>|$)|<[^>]*>?|[^<]+/gs;
const JSON_PIECE = /"(?:[^"\\]|\\.)*"?|[{[]\s*[}\]]|[{}[\],:]|[^\s"{}[\],:]+/g;
const DEEPEST_INDENT = 40;
const LONGEST_ONE_LINE_TAG = 48;

const lineBreak = (depth: number): Token => ["text", `\n${"  ".repeat(Math.min(Math.max(depth, 0), DEEPEST_INDENT))}`];

function tagTokens(tag: string, depth: number): Token[] {
  if (/^<[!?]/.test(tag)) return [[tag.startsWith("<![") ? "text" : "muted", tag]];
  const pieces = tag.match(/^<\/?[^\s/>]*|"[^"]*"|'[^']*'|\/?>$|[^"'/>]+|./gs) ?? [];
  return pieces.map((piece) => [
    /^<|>$/.test(piece) ? "tag" : /^["']/.test(piece) ? "string" : "name",
    piece.replace(/^\s+/, tag.length > LONGEST_ONE_LINE_TAG ? lineBreak(depth + 1)[1] : " "),
  ]);
}

function layOutXml(text: string): Token[] {
  const tokens: Token[] = [];
  let depth = 0;
  let isInLeaf = false;
  for (const piece of text.match(XML_PIECE) ?? []) {
    if (piece[0] !== "<" || piece.startsWith("<![")) {
      if (piece.trim()) tokens.push(["text", piece]);
      continue;
    }
    const closes = piece[1] === "/";
    if (closes) depth--;
    if (tokens.length > 0 && !(closes && isInLeaf)) tokens.push(lineBreak(depth));
    tokens.push(...tagTokens(piece, depth));
    isInLeaf = !closes && !/^<[!?]|\/>$/.test(piece);
    if (isInLeaf) depth++;
  }
  return tokens;
}

function layOutJson(text: string): Token[] {
  const pieces = text.match(JSON_PIECE) ?? [];
  let depth = 0;
  return pieces.flatMap((piece, index): Token[] => {
    if (piece === "{" || piece === "[") return [["text", piece], lineBreak(++depth)];
    if (piece === "}" || piece === "]") return [lineBreak(--depth), ["text", piece]];
    if (piece === ",") return [["text", piece], lineBreak(depth)];
    if (piece === ":") return [["text", ": "]];
    return [
      [
        piece[0] === '"' ? (pieces[index + 1] === ":" ? "tag" : "string") : /^[{[]/.test(piece) ? "text" : "literal",
        piece,
      ],
    ];
  });
}

export function highlight(text: string): Token[] {
  const first = text.trimStart()[0];
  return first === "<" ? layOutXml(text) : first === "{" || first === "[" ? layOutJson(text) : [["text", text]];
}

export const indented = (text: string): string =>
  highlight(text)
    .map(([, piece]) => piece)
    .join("");
