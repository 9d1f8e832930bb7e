// Describes rules in English sentences. A sentence gives only the main points, and the rule's YAML has the rest.

import { writeExactJson } from "../../core/exact-json.ts";
import { hasMembers, isObject, type Json } from "../../core/json.ts";
import type { Condition, ReplySpec, RuleSpec } from "../../inputs/rule.ts";
import { formatCount } from "../format.ts";

const LONGEST_VALUE = 60;
const MOST_FIELDS = 4;
const MOST_REPLIES = 3;

const all = (items: string[]) => new Intl.ListFormat("en", { type: "conjunction" }).format(items);

function quoted(value: unknown): string {
  const text = typeof value === "string" ? value.replace(/\s+/g, " ") : writeExactJson(value);
  const short = text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE).toWellFormed()}…` : text;
  return typeof value === "string" ? `“${short}”` : short;
}

function leavesOf(value: Json, name: string): string[] {
  if (!hasMembers(value) || Object.keys(value).length === 0) return [`${name} ${quoted(value)}`.trim()];
  const nameOf = (key: string) => (Array.isArray(value) ? `${name}[${key}]` : name ? `${name}.${key}` : key);
  return Object.entries(value).flatMap(([key, member]) => leavesOf(member, nameOf(key)));
}

/** Lists the first few fields of the data with their values. Returns "" if the data is absent or an empty object. */
function fieldsIn(data: Json | undefined): string {
  if (data === undefined || (isObject(data) && Object.keys(data).length === 0)) return "";
  const leaves = leavesOf(data, "");
  const rest = leaves.length - MOST_FIELDS;
  return all([...leaves.slice(0, MOST_FIELDS), ...(rest > 0 ? [formatCount(rest, "more field")] : [])]);
}

const prefixed = (start: string, text: string | undefined) => (text ? `${start}${text}` : "");

export const fieldName = (jsonpath: string): string =>
  jsonpath.replace(/\[(["'])(.*?)\1\]/g, ".$2").replace(/^\$\.?(?!\.)|\[\*\]/g, "") || "the data";

function subjectOf({ jsonpath, xpath, header, query, form, variable, path }: Condition): string {
  if (jsonpath !== undefined) return fieldName(jsonpath);
  if (path === true) return "the path";
  const named = { header, "query parameter": query, "form field": form, variable, "path parameter": path };
  const [kind, name] = Object.entries(named).find(([, given]) => given !== undefined) ?? [];
  return xpath ?? (kind ? `the ${kind} ${name}` : "the body");
}

const VERBS = {
  equals: "is",
  contains: "contains",
  matches: "matches",
  gt: "is above",
  lt: "is below",
  equalsXml: "is the XML",
  equalsJson: "is the JSON",
} as const;

export function conditionSentence(condition: Condition): string {
  const { any, all: each, not, expression, pattern, native, exists } = condition;
  const grouped = (member: Condition) =>
    member.any || member.all ? `(${conditionSentence(member)})` : conditionSentence(member);
  if (any) return any.map(grouped).join(" or ");
  if (each) return each.map(grouped).join(" and ");
  if (not)
    return not.equals !== undefined && Object.keys(not).length === 2
      ? `${subjectOf(not)} is not ${quoted(not.equals)}`
      : `it is not so that ${grouped(not)}`;
  if (expression !== undefined) return expression;
  if ((pattern ?? native) !== undefined) return `the call has ${fieldsIn(pattern ?? native) || "any fields"}`;
  const tests = Object.entries(VERBS).flatMap(([key, verb]) => {
    const value = condition[key as keyof typeof VERBS];
    return value === undefined ? [] : `${verb} ${key === "gt" || key === "lt" ? value : quoted(value)}`;
  });
  const outcome = exists === false ? "is absent" : all(tests) || "is present";
  return `${subjectOf(condition)} ${outcome}${condition.ignoreCase ? " in any letter case" : ""}`;
}

function contentOf(
  { fault, data, body, bodyBase64, json, file, native, status, example }: ReplySpec,
  isChange: boolean,
): string {
  if (fault) {
    const message = fault.message === undefined ? "" : ` saying ${quoted(fault.message)}`;
    const kind = fault.name ? `the fault ${fault.name}` : `a ${fault.code ?? "Server"} fault`;
    return kind + message + prefixed(" with ", fieldsIn(fault.data));
  }
  if (example !== undefined) return `the example ${quoted(example)}${prefixed(" with ", fieldsIn(data))}`;
  if (file !== undefined) return `the file ${file}`;
  if (bodyBase64 !== undefined) return "binary content";
  if (body !== undefined) return body ? `the text ${quoted(body)}` : "an empty body";
  if (json !== undefined) return `the JSON ${quoted(json)}`;
  if (isObject(native)) return fieldsIn(native.response) || "an empty 200";
  if (data === undefined && !isChange && (status ?? 0) >= 300) return "an empty body";
  return fieldsIn(data) || (isChange ? "no other content" : status ? "its usual body" : "the usual reply");
}

const NETWORK = { cut: "cut the connection", hang: "hang", garbage: "garble the body", drip: "send it slowly" };

export function replySentence(reply: ReplySpec, isChange = false): string {
  const { status, delayMs, headers = {}, soapHeaders = {}, set, network, webhooks = [], attachments = [] } = reply;
  const names = (noun: string, given: object) => {
    const keys = Object.keys(given);
    return keys.length === 0 ? [] : `the ${noun}${keys.length > 1 ? "s" : ""} ${keys.join(", ")}`;
  };
  const parts = [
    status === undefined ? [] : `status ${status}`,
    contentOf(reply, isChange),
    names("header", headers),
    names("SOAP header", soapHeaders),
    attachments.length > 0 ? formatCount(attachments.length, "attachment") : [],
    reply.mtom ? "MTOM" : [],
  ];
  const delay = typeof delayMs === "object" ? `${delayMs.min} to ${delayMs.max}` : delayMs;
  const then = [
    network ? NETWORK[network] : [],
    set ? `set ${fieldsIn(set)}` : [],
    reply.signature ? { none: "no signature", wrong: "a wrong signature" }[reply.signature] : [],
    reply.claim ? `claim ${reply.claim.join(", ")}` : [],
    ...webhooks.map(({ url, callback }) => `call back ${url ?? callback}`),
  ];
  return all(parts.flat()) + (delay ? ` after ${delay} ms` : "") + prefixed(", then ", all(then.flat()));
}

export function ruleSentence({
  when = [],
  reply,
  replies = reply ? [reply] : [],
  stage,
  order,
  times,
}: RuleSpec): string {
  const conditions = [when].flat();
  const [only] = conditions;
  const start = only ? `When ${conditionSentence(conditions.length > 1 ? { all: conditions } : only)}` : "For any call";
  const shown = replies.slice(0, MOST_REPLIES).map((each) => replySentence(each, stage === "after"));
  if (replies.length > MOST_REPLIES) shown.push(`${replies.length - MOST_REPLIES} more`);
  const changesCall = stage === "before" && replies[0]?.data !== undefined;
  const verb = stage === "after" ? "change the reply to have" : changesCall ? "change its data to have" : "answer with";
  const ending =
    replies.length < 2 ? "" : order === "random" ? "; at random" : order === "cycle" ? "; and over again" : "";
  const action =
    shown.length === 0 ? "only count it" : `${verb} ${shown.join(order === "random" ? "; or " : "; next ")}`;
  return `${start}, ${action}${ending}.${times ? ` It applies to ${formatCount(times, "call")}.` : ""}`;
}
