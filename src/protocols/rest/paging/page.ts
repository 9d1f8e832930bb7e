// Writes paging information, such as totals and links to the next page, into a reply's fields and headers.

import { type HeaderList, mergeHeaders } from "../../../calls/reply.ts";
import type { JsonSchema } from "../../../contracts/openapi/json-schema.ts";
import { Sampler } from "../../../contracts/openapi/sample.ts";
import { asText, isObject, type Json } from "../../../core/json.ts";
import { type KeyPath, valueAt, withValueAt } from "../../../core/json-places.ts";
import type { DescribedOperation } from "../described-operation.ts";
import { type Field, fieldAt, fieldsOf } from "../fields.ts";
import { type FieldRole, roleOfField, takesPages } from "./roles.ts";

export interface PageMessage {
  value: Json;
  headers: HeaderList;
}

/**
 * The value for each paging field. A field that is not given keeps the sample's value, except that links and cursors to
 * other pages are removed.
 */
export type PagingFields = Partial<
  Record<Exclude<FieldRole, "next" | "previous" | "hasMore" | "isLast" | "listName">, Json>
> & {
  /** Set unless this is the last page. `value` is the parameter value that a client sends to get the next page. */
  next?: { url: string; resource: string; value: string; isCursor: boolean };
};

export const PAGE_DEPTH = 3;
/** The names of arrays that may appear next to a reply's list of items, but are not that list. */
export const OTHER_ARRAYS = /(^|_)(errors?|warnings?|links?)$/;
const isWithin = (place: KeyPath, holder: KeyPath) => holder.every((key, index) => key === place[index]);
const LINK = /link|ur[li]|href|path/;

/**
 * The value for a field that leads to the next page. The field's name and sample decide between a URL, a path below the
 * endpoint, and the bare parameter value.
 */
function nextValue({ words, sample }: Field, next: NonNullable<PagingFields["next"]>): string {
  const shown = typeof sample === "string" ? sample : "";
  if (shown.startsWith("/") || /(uri|path)$/.test(words)) return next.resource;
  return LINK.test(words) || /^https?:/.test(shown) || (words === "next" && !next.isCursor) ? next.url : next.value;
}

/** Finds the paging fields among a reply's `fields`, and writes their values. `list` is the field with the items. */
export class PageWriter {
  readonly #roles: [Field, FieldRole][];

  constructor(
    readonly described: DescribedOperation,
    readonly schema: JsonSchema,
    readonly fields: Field[],
    readonly list: Field,
    readonly isPaged: boolean,
  ) {
    this.#roles = this.#withRoles(fields);
  }

  #withRoles(fields: Field[]): [Field, FieldRole][] {
    const roles = fields.flatMap((field): [Field, FieldRole][] => {
      const role = roleOfField(field, this.list, this.described.paging, this.isPaged);
      const parent = field.place.at(-2) ?? "";
      // In `links: {next: {href}}`, the parent's name gives the role.
      const isInNext = /^next(_?page)?$/i.test(parent) && field.type === "string" && LINK.test(field.words);
      return isInNext ? [[field, "next"]] : role ? [[field, role]] : [];
    });
    // If the reply also has a total, `count` is the length of this page. Otherwise `count` is the total.
    const hasTotal = roles.some(([, role]) => role === "total");
    return roles.map(([field, role]) => [field, role === "count" && !hasTotal ? "total" : role]);
  }

  #valueOf(field: Field, role: FieldRole, page: PagingFields): Json | undefined {
    if (role === "hasMore" || role === "isLast") return Boolean(page.next) === (role === "hasMore");
    if (role === "listName") return this.list.place.at(-1);
    if (role === "previous") return undefined;
    const value = role === "next" ? page.next && nextValue(field, page.next) : page[role];
    if (value === undefined || value === null) return value;
    return field.type === "number" ? Number(role === "next" ? page.next?.value : value) : asText(value);
  }

  /**
   * Removes a link or cursor from the reply, in the first way that the schema allows: set it to null, delete it, set it
   * to "", or delete its parent.
   */
  #without(value: Json, { place }: Field): Json {
    if ((valueAt(value, place) ?? null) === null) return value;
    const faults = (each: Json) => this.described.schemas.problems(this.schema, each, "reply")?.length ?? 0;
    const parent = place.slice(0, -1);
    const candidates = [null, undefined, ""].map((ended) => withValueAt(value, place, ended));
    if (!isWithin(this.list.place, parent)) candidates.push(withValueAt(value, parent, undefined));
    const before = faults(value);
    return candidates.find((candidate) => faults(candidate) <= before) ?? value;
  }

  /** Whether a reply still has a link or cursor to a next page. */
  promisesMore(value: Json): boolean {
    return this.#roles.some(([{ place }, role]) => role === "next" && valueAt(value, place));
  }

  /** An example of a last page may lack the object that holds the link to the next page. This adds a sample of it. */
  #withRoomForNext(value: Json): Json {
    const leadsToNext = ({ place }: Field) =>
      this.#roles.some(
        ([field, role]) => role === "next" && isWithin(field.place, place) && field.place.length > place.length,
      );
    for (const { place, schema } of this.fields.filter(leadsToNext)) {
      if (isObject(valueAt(value, place))) continue;
      value = withValueAt(value, place, new Sampler(this.described.schemas, "reply").sample(schema, "", 1, 0, {}));
    }
    return value;
  }

  /** `kept` is the data that a user gave. A paging field that it sets is not overwritten. */
  write({ value, headers }: PageMessage, page: PagingFields, kept?: Json): PageMessage {
    if (page.next) value = this.#withRoomForNext(value);
    for (const [field, role] of this.#roles) {
      if (valueAt(kept, field.place) !== undefined || !isObject(valueAt(value, field.place.slice(0, -1)))) continue;
      const given = this.#valueOf(field, role, page);
      if (given === undefined) {
        if (role === "next" || role === "previous") value = this.#without(value, field);
      } else if (
        field.type !== "object" &&
        (role === "next" || this.described.schemas.accepts(field.schema, given, "reply"))
      )
        value = withValueAt(value, field.place, given);
    }
    return { value, headers: this.#headers(headers, page) };
  }

  #headers(headers: HeaderList, page: PagingFields): HeaderList {
    const { schemas, successStatus } = this.described;
    const declared = this.described.response(successStatus)?.headers ?? [];
    const fields = declared.map(({ name, schema }) => fieldAt(schemas, [name], schema));
    for (const [field, role] of this.#withRoles(fields)) {
      const [name = ""] = field.place;
      const given = this.#valueOf(field, role, page);
      if (given !== undefined && given !== null) headers = mergeHeaders(headers, [[name, asText(given)]]);
      else if (role === "next" || role === "previous") headers = headers.filter(([other]) => other !== name);
    }
    const link = page.next && `<${page.next.url}>; rel="next"`;
    return link ? mergeHeaders(headers, [["Link", link]]) : headers;
  }
}

const isNextLink = (link: Json) => isObject(link) && typeof link.rel === "string" && /^next$/i.test(link.rel);

/**
 * Rewrites a sample or example to be the only page of its list, so that a client's paging loop ends. A call for a later
 * page gets no items. The exception is a call with a cursor, which keeps the items if the reply can say that no more
 * follow. `data` is the data that a rule gave.
 */
export function asLastPage(
  described: DescribedOperation,
  schema: JsonSchema,
  message: PageMessage,
  later: "cursor" | "number" | undefined,
  data?: Json,
): PageMessage {
  const { schemas } = described;
  const fields = fieldsOf(schemas, {}, message.value, PAGE_DEPTH);
  const arrays = fields.filter(({ type }) => type === "array");
  const lists = arrays.filter(({ words }) => !OTHER_ARRAYS.test(words));
  const list = lists.find(({ sample }) => isObject([sample].flat()[0])) ?? lists[0] ?? arrays[0];
  const isPaged = takesPages(described.paging);
  // A single item that is read by its id has no pages, even if it links to a next item.
  if (!list || (described.operation.path.endsWith("}") && !isPaged)) return message;
  const writer = new PageWriter(described, schema, fields, list, isPaged);
  const { length } = list.sample as Json[];
  let { value, headers } = writer.write(message, { total: length, count: length, pages: 1 }, data);
  for (const { place, sample } of arrays)
    if (valueAt(data, place) === undefined && (sample as Json[]).some(isNextLink))
      value = withValueAt(
        value,
        place,
        (sample as Json[]).filter((link) => !isNextLink(link)),
      );
  if (data === undefined && (later === "number" || (later && writer.promisesMore(value))))
    value = withValueAt(value, list.place, []);
  return { value, headers };
}
