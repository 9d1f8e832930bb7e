// Converts a mock operation's dispatch, which is SoapUI's way to choose among responses, into rules.

import type { JsonObject } from "../core/json.ts";
import type { XmlElement } from "../xml/tree.ts";
import type { DraftRule, ImportedFolder } from "./draft.ts";
import { safeName } from "./names.ts";
import { children, childText, nameAttribute, type ReportOmission } from "./project.ts";
import { replyOf } from "./response.ts";

/** Where a mock operation's rules and files go. */
export interface RuleTarget {
  operation: string;
  /** Conditions that separate this mock operation's calls from those of another one with the same operation id. */
  when: JsonObject[];
  /** REST only: the path, without an extension, of the file that declares the resource and holds its default reply. */
  resourceFile?: string;
}

const DECLARATION = /declare\s+(?:namespace\s+([\w.-]+)\s*=|default\s+element\s+namespace)\s*(["'])(.*?)\2\s*;?/g;

/**
 * A condition that compares the first node that the XPath selects, as SoapUI does. `*:name` is rewritten to `name`,
 * because in edgemock a name without a prefix matches any namespace.
 */
function firstEquals(query: string, equals: string): JsonObject {
  const declared = [...query.matchAll(DECLARATION)].flatMap(([, prefix, , uri = ""]) =>
    prefix ? [[prefix, uri]] : [],
  );
  const path = query
    .replace(DECLARATION, "")
    .replace(/("[^"]*"|'[^']*')|\*:(?=[\p{L}_])/gu, "$1")
    .trim();
  return {
    xpath: equals === "" ? `(${path})[1]` : `string(${path})`,
    ...(declared.length > 0 && { namespaces: Object.fromEntries(declared) }),
    equals,
  };
}

/** The conditions of an XPATH or QUERY_MATCH dispatch, in order, each with the name of the response that it chooses. */
function choicesOf(
  mocked: XmlElement,
  style: string,
  draft: ImportedFolder,
  report: ReportOmission,
): [JsonObject, string][] {
  if (style === "XPATH") {
    const path = draft.expand(childText(mocked, "dispatchPath"), report);
    return path.trim()
      ? children(mocked, "response")
          .map(nameAttribute)
          .map((name) => [firstEquals(path, name), name])
      : [];
  }
  const queries = style === "QUERY_MATCH" ? children(children(mocked, "dispatchConfig")[0], "query") : [];
  return queries.flatMap((query): [JsonObject, string][] => {
    const [path = "", match = ""] = ["query", "match"].map((name) => draft.expand(childText(query, name), report));
    if (childText(query, "disabled") !== "true" && path.trim())
      return [[firstEquals(path, match), childText(query, "response")]];
    report(`The query "${childText(query, "name")}" is disabled or empty, and is left out.`);
    return [];
  });
}

export function dispatchRules(
  mocked: XmlElement,
  { operation, when, resourceFile }: RuleTarget,
  draft: ImportedFolder,
): DraftRule[] {
  const report = draft.reportOn(operation);
  const responses = children(mocked, "response");
  if (responses.length === 0) {
    report("It has no response, and is left out.");
    return [];
  }
  const style = childText(mocked, "dispatchStyle").trim() || "SEQUENCE";
  const takesTurns = style === "SEQUENCE" || style === "RANDOM";
  const indexOf = (name: string) => responses.findIndex((response) => nameAttribute(response) === name);
  const named = indexOf(childText(mocked, "defaultResponse"));
  const usual = takesTurns ? 0 : Math.max(named, 0);
  if (!takesTurns && named < 0) report("It names no default response, so its first is the default.");
  const comments = style === "SCRIPT" ? draft.script(mocked, "dispatchPath", "dispatch script", report) : [];
  if (!takesTurns && !["SCRIPT", "XPATH", "QUERY_MATCH"].includes(style))
    report(`The dispatch style ${style} is not supported, so the default response is always used.`);

  const replies = responses.map((response, index) => {
    const name = nameAttribute(response);
    comments.push(...draft.script(response, "script", `script of the response "${name}"`, report));
    const stem = `replies/${safeName(operation, "operation")}/${safeName(name, "response")}`;
    return replyOf(
      response,
      (index === usual && resourceFile) || stem,
      draft,
      draft.reportOn(`${operation}, "${name}"`),
    );
  });
  const rule = (conditions: JsonObject[], answer: JsonObject) => ({
    operation,
    ...(when.length + conditions.length > 0 && { when: [...when, ...conditions] }),
    ...answer,
  });
  if (takesTurns && replies.length > 1)
    return [{ comments, rule: rule([], { order: style === "RANDOM" ? "random" : "cycle", replies }) }];

  const used = new Set([usual]);
  const rules = choicesOf(mocked, style, draft, report).flatMap(([condition, name]) => {
    const reply = replies[indexOf(name)];
    if (!reply) report(`A query names the response "${name}", which does not exist. It is left out.`);
    used.add(indexOf(name));
    return reply ? { comments: [], rule: rule([condition], { reply }) } : [];
  });
  for (const [index, reply] of replies.entries())
    if (!used.has(index)) comments.push(`A response that no rule chooses yet: ${JSON.stringify(reply)}`);
  return [...rules, { comments, rule: rule([], { reply: replies[usual] ?? {} }) }];
}
