// Recognises the role that a parameter or a reply's field has in paging. No standard defines these roles, but contracts
// tend to use the same names. A name that may also mean something else, such as `marker` or `total`, counts only if the
// operation takes paging parameters.

import type { CallView } from "../../../calls/view.ts";
import type { ApiOperation } from "../../../contracts/openapi/model.ts";
import type { Schemas } from "../../../contracts/openapi/schemas.ts";
import { wordsOf } from "../../../contracts/samples/words.ts";
import { childFields, type Field, fieldAt } from "../fields.ts";

/** A pattern for names that consist only of these words, in any order. */
const madeOf = (words: string) => new RegExp(`^((${words})(_|$))+$`);
const hasWord = (words: string) => new RegExp(`(^|_)(${words})(_|$)`);

const CURSORS = "cursor|marker|continuation|continue|after|resume|scroll|bookmark|evaluated|exclusive";
const PLAIN =
  "x|ms|odata|page|paging|pagination|link|ur[li]|href|path|token|key|id|number|index|offset|position|from|skip|results?|records?|set|batch|api|max";
const ONLY_PAGING = madeOf(`${CURSORS}|${PLAIN}|next|prev|previous|start|starting|end|last`);
const NAMES_CURSOR = hasWord(`${CURSORS}|(page|paging|pagination|skip|start)_?(token|key)`);
const [NEXT, PREVIOUS] = [hasWord("next"), hasWord("prev|previous")];
/** Names that always refer to the next page, even if the operation takes no paging parameters. */
const PLAINLY_NEXT = /next_(page|link|ur[li]|token|cursor|marker)|continuation/;

const PARAMETER_ROLES = {
  size: /^((page|max|maximum)_?)*(limit|size|count|top|take)$|^(\w+_)?per_?page$|^max(imum)?_?(results|items|records)?$/,
  offset: /^(page_)?(offset|skip|start(_(index|at|row|position))?|first_result)$/,
  page: /^(current_)?page(_?(number|num|no|index))?$/,
};

/** An operation's paging parameters. They are query parameters, or fields of the body, as in a search. */
export type PageParameters = Partial<Record<keyof typeof PARAMETER_ROLES | "cursor" | "before", Field>>;

/** The role of a numeric parameter, by its name. It also serves for reply fields, which may echo the parameters. */
const roleOfNumber = (words: string) =>
  Object.entries(PARAMETER_ROLES).find(([, names]) => names.test(words))?.[0] as
    | keyof typeof PARAMETER_ROLES
    | undefined;

export function pageParameters(schemas: Schemas, { parameters, body, responses }: ApiOperation): PageParameters {
  const inQuery = parameters.flatMap(({ in: place, name, schema, style }) => {
    const field = fieldAt(schemas, [name], schema);
    if (style !== "deepObject") return place === "query" ? field : [];
    return childFields(schemas, field).map((child) => fieldAt(schemas, [`${name}[${child.place[1]}]`], child.schema));
  });
  const inBody = childFields(schemas, fieldAt(schemas, [], body?.content[0]?.schema ?? {}));
  const reply = responses.find(({ status }) => status.startsWith("2"))?.content[0]?.schema ?? {};
  const replied = Object.keys(schemas.widest(reply).properties ?? {}).map(wordsOf);
  /** A parameter of any name is a cursor if the reply has a field for its next value, as `next_foo` is for `foo`. */
  const isReplied = (words: string) =>
    replied.includes(`next_${words}`) ||
    (/token$|position/.test(words) && ONLY_PAGING.test(words) && replied.includes(words));
  const found: PageParameters = {};
  let before: Field | undefined;
  for (const field of [...inQuery, ...inBody]) {
    const { words, type = "string", schema } = field;
    if (!/string|number/.test(type) || schemas.widest(schema).format?.includes("date")) continue;
    const isCursor = ONLY_PAGING.test(words) && (NAMES_CURSOR.test(words) || NEXT.test(words)) && !PREVIOUS.test(words);
    // A string named `start` is usually a time, and not an offset.
    const counts = type === "string" && words === "start" ? undefined : roleOfNumber(words);
    const role = isCursor || (!counts && isReplied(words)) ? "cursor" : counts;
    if (role) found[role] ??= field;
    else if (/^(ending_|page_)?before(_id)?$/.test(words)) before ??= field;
  }
  // Without a cursor that leads forward, `before` is a filter.
  return before && found.cursor ? { ...found, before } : found;
}

/** The number that a page or offset parameter has for the first page. */
export function firstNumber(schemas: Schemas, role: "page" | "offset", field: Field | undefined): number {
  const { default: usual, minimum } = schemas.widest(field?.schema ?? {});
  const declared = Number(usual ?? minimum);
  return declared === 0 || declared === 1 ? declared : Number(role === "page");
}

/** Whether a call's query asks for a page after the first, and by which kind of parameter. */
export function laterPage(
  schemas: Schemas,
  { cursor, page, offset }: PageParameters,
  { query }: CallView,
): "cursor" | "number" | undefined {
  const sent = (field: Field | undefined) => field && query.get(field.place.join());
  // Many APIs count `startIndex` from 1, and their contracts do not say so.
  const firstOffset = offset?.words.includes("start") ? 1 : firstNumber(schemas, "offset", offset);
  if (Number(sent(page)) > firstNumber(schemas, "page", page) || Number(sent(offset)) > firstOffset) return "number";
  return sent(cursor) ? "cursor" : undefined;
}

const NUMBER_ROLES = {
  pages: /^(total_pages?(_count)?|pages?_(count|total)|(num|number_of)_pages|pages|last_page)$/,
  total:
    /^(x_|odata_)?(total(_(count|items|results|records|elements|entries|size|hits))?|(item|result|record)s?_(count|total))$/,
  count: /^(odata_)?count$/,
};

export type FieldRole =
  | keyof typeof NUMBER_ROLES
  | keyof typeof PARAMETER_ROLES
  | ("next" | "previous" | "hasMore" | "isLast" | "firstId" | "lastId" | "listName");

/** Whether an operation's calls can ask for a page after the first. */
export const takesPages = ({ cursor, offset, page }: PageParameters): boolean => Boolean(cursor ?? offset ?? page);

/**
 * The paging role of a field or header in a reply that has a list. Pass `isPaged` if the reply is known to be a page.
 */
export function roleOfField(
  { place, words, type, sample }: Field,
  list: Field,
  parameters: PageParameters,
  isPaged: boolean,
): FieldRole | undefined {
  if (type === "boolean") {
    if (hasWord("more|next|truncated").test(words))
      return isPaged || /^has_(more|next)/.test(words) ? "hasMore" : undefined;
    return isPaged && /^(is_)?last(_page)?$/.test(words) ? "isLast" : undefined;
  }
  if (type === "array") return undefined;
  const isSurelyPaging =
    isPaged ||
    PLAINLY_NEXT.test(words) ||
    /links|pag(ing|ination)/i.test(place.at(-2) ?? "") ||
    (typeof sample === "string" && /^(https?:)?\//.test(sample));
  if (isSurelyPaging && ONLY_PAGING.test(words) && NEXT.test(words)) return "next";
  if (!isPaged) return undefined;
  if (ONLY_PAGING.test(words) && PREVIOUS.test(words)) return "previous";
  // A field leads to the next page if the client sends its value back. That is assumed if the field is named after the
  // cursor or offset parameter, or if the operation takes a cursor and the field is named like a cursor.
  const sentBack = parameters.cursor ?? (parameters.offset?.type === "string" ? parameters.offset : undefined);
  const namesCursor =
    parameters.cursor && ONLY_PAGING.test(words) && NAMES_CURSOR.test(words) && !/^start_/.test(words);
  if (type !== "object" && (namesCursor || words.replace(/^next_/, "") === sentBack?.words)) return "next";
  if (words === "first_id" || words === "last_id") return words === "first_id" ? "firstId" : "lastId";
  if (type === "string" && words === "key" && place.length > 1) return "listName";
  if (words === `total_${list.words}`) return "total";
  const counted = Object.entries(NUMBER_ROLES).find(([, names]) => names.test(words))?.[0] as FieldRole | undefined;
  return type === "object" ? undefined : (counted ?? roleOfNumber(words));
}
