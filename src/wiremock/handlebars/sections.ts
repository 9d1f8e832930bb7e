// `{{#name}}` is either a block helper or a Mustache section for a value, and its syntax does not say which.
import type { AST } from "@handlebars/parser";
import { type Tag, type TagNode, tagName } from "./syntax.ts";

const ROOT_NAMES = ["this", "request", "originalRequest", "parameters"];
/** Inside these blocks, and inside sections, any name may be a field of data that is not known until a call arrives. */
const CHANGES_THE_CONTEXT = ["each", "with", "arrayJoin"];
/** Helpers of WireMock's JWT extension. They are used inline without arguments, so they look like values. */
const OF_AN_EXTENSION = ["jwt", "jwks"];

/** If this helper assigns a variable, returns the argument that gives the variable's name. */
function variableOf(call: TagNode): AST.Node | undefined {
  const name = tagName(call);
  if (name === "val") return call.hash?.pairs.find(({ key }) => key === "assign")?.value;
  if (name === "assign" || (name === "parseJson" && call.type === "BlockStatement")) return call.params[0];
  if (name === "parseJson" || name === "formData") return call.params[1];
  return name === "regexExtract" ? call.params[2] : undefined;
}

/**
 * Finds the first tag that must be an unknown helper without arguments, such as `{{#custom}}`. A tag is ruled out if
 * its name could refer to a value.
 */
export function findUnknownHelper(tags: Tag[], isKnown: (name: string) => boolean): TagNode | undefined {
  const variables = tags.flatMap(({ call }) => variableOf(call) ?? []);
  // A variable whose name is computed could have any name.
  if (variables.some(({ type }) => type !== "StringLiteral")) return undefined;
  const values = new Set([...ROOT_NAMES, ...variables.map((node) => (node as AST.StringLiteral).value)]);
  const keepsContext = (name: string) => isKnown(name) && !CHANGES_THE_CONTEXT.includes(name);
  return tags.find(({ call, inside }) => {
    const name = tagName(call);
    // An inverted section, `{{^name}}`, has no `program`. It tests for an absent value, so any name is valid there.
    const looksLikeHelper =
      call.type === "BlockStatement" ? call.program && /^[\w-]+$/.test(name) : OF_AN_EXTENSION.includes(name);
    return looksLikeHelper && !isKnown(name) && !values.has(name) && inside.every(keepsContext);
  })?.call;
}
