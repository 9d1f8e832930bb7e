// `{{#name}}` is either a block helper or a Mustache section for a value, and its syntax does not say which.
import type { AST } from "@handlebars/parser";
import { type Tag, type TagNode, tagName } from "./syntax.ts";

const ROOT_NAMES = ["this", "request", "originalRequest", "parameters"];
/** Inside these blocks, as inside a section, a name may be a field of data that only a call supplies. */
const CHANGES_THE_CONTEXT = ["each", "with", "arrayJoin"];
/** WireMock's JWT extension adds these, and they are used inline without arguments. */
const OF_AN_EXTENSION = ["jwt", "jwks"];

/** The argument that names the variable which a helper assigns, if it assigns one. */
function variableOf(call: TagNode): AST.Node | undefined {
  const name = tagName(call);
  if (name === "val") return call.hash?.pairs.find(({ key }) => key === "assign")?.value;
  if (name === "assign" || (name === "parseJson" && call.type === "BlockStatement")) return call.params[0];
  if (name === "parseJson" || name === "formData") return call.params[1];
  return name === "regexExtract" ? call.params[2] : undefined;
}

/** The first tag that looks like a helper without arguments, is not a known helper, and cannot name a value. */
export function findUnknownHelper(tags: Tag[], isKnown: (name: string) => boolean): TagNode | undefined {
  const variables = tags.flatMap(({ call }) => variableOf(call) ?? []);
  // A variable whose name is computed could have any name.
  if (variables.some(({ type }) => type !== "StringLiteral")) return undefined;
  const values = new Set([...ROOT_NAMES, ...variables.map((node) => (node as AST.StringLiteral).value)]);
  const keepsContext = (name: string) => isKnown(name) && !CHANGES_THE_CONTEXT.includes(name);
  return tags.find(({ call, inside }) => {
    const name = tagName(call);
    // An inverted section, `{{^name}}`, has no program. It is there for a value that is absent.
    const looksLikeHelper =
      call.type === "BlockStatement" ? call.program && /^[\w-]+$/.test(name) : OF_AN_EXTENSION.includes(name);
    return looksLikeHelper && !isKnown(name) && !values.has(name) && inside.every(keepsContext);
  })?.call;
}
