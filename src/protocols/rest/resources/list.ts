// Builds one page of a collection, from the paging and filter parameters of the call.
import type { CallView } from "../../../calls/view.ts";
import { InputError } from "../../../core/errors.ts";
import { asText, hasMembers, type Json, type JsonObject } from "../../../core/json.ts";
import { valueAt, withValueAt } from "../../../core/json-places.ts";
import { inMiB, LIMITS } from "../../../core/limits.ts";
import { sizeOf } from "../../../core/size.ts";
import type { ItemCall } from "../../resources.ts";
import { type Field, fieldsOf, lettersOf } from "../fields.ts";
import { PAGE_DEPTH, type PageMessage, PageWriter, type PagingFields } from "../paging/page.ts";
import { firstNumber, takesPages } from "../paging/roles.ts";
import type { RestCollection } from "./collection.ts";
import type { CollectionUse } from "./infer.ts";
import type { StoredItems } from "./stored-items.ts";

/** The length of a page where neither the call nor the contract gives one. */
const USUAL_SIZE = 100;

/**
 * Makes a filter from the call's query. An optional query parameter that is named like one of the item's fields keeps
 * only the items with that value.
 */
function filterOf(
  collection: RestCollection,
  { described }: CollectionUse,
  { query }: CallView,
): (fields: JsonObject) => boolean {
  const paging = Object.values(described.paging).map(({ place }) => place[0]);
  const shown = collection.item({});
  const tests = described.operation.parameters.flatMap(({ name, in: place, required }) => {
    const wanted = place === "query" && !required && !paging.includes(name) ? query.getAll(name).filter(Boolean) : [];
    const field = Object.keys(shown).find((key) => lettersOf(key) === lettersOf(name) && !hasMembers(shown[key]));
    const values = wanted.flatMap((value) => [value, ...value.split(",")]);
    return field === undefined || values.length === 0 || values.some((value) => /^(all|any)$/i.test(value))
      ? []
      : { field, values };
  });
  return (fields) =>
    tests.every(({ field, values }) =>
      values.includes(asText((Object.hasOwn(fields, field) ? fields : shown)[field] ?? null)),
    );
}

function nextOf(
  { call }: CallView,
  parameter: Field,
  value: string,
  isCursor: boolean,
  others: Field[],
): PagingFields["next"] {
  const url = new URL(call.url);
  for (const { place } of others) url.searchParams.delete(place.join());
  url.searchParams.set(parameter.place.join(), value);
  return { url: url.href, resource: call.resource + url.search, value, isCursor };
}

export function listPage(
  collection: RestCollection,
  use: CollectionUse,
  stored: StoredItems,
  call: ItemCall,
): PageMessage {
  const { described, list } = use as CollectionUse & { list: Field };
  const { schemas, paging, successStatus } = described;
  const { cursor, before, offset, page } = paging;
  const sent = (field: Field | undefined) =>
    field &&
    (call.view.query.get(field.place.join()) || asText(valueAt(call.wholeData, field.place) ?? "") || undefined);
  const number = (field: Field | undefined) => {
    const text = sent(field);
    if (text === undefined || /^\d+$/.test(text)) return text === undefined ? text : Number(text);
    throw new InputError(`The parameter "${field?.place}" is "${text}". Give a whole number that is not negative.`);
  };

  const allIds = stored.ids();
  const keeps = filterOf(collection, use, call.view);
  const isListed = (id: string) => [stored.get(id)].some((fields) => fields && keeps(fields));
  const ids = allIds.filter(isListed);
  /** How many listed items come before the item that a cursor names. With `includesIt`, that item is counted too. */
  const positionOf = (field: Field | undefined, includesIt: boolean) => {
    const id = sent(field);
    if (id === undefined) return undefined;
    if (!allIds.includes(id))
      throw new InputError(`The parameter "${field?.place}" is "${id}", which no page has given.`);
    return allIds.slice(0, allIds.indexOf(id) + Number(includesIt)).filter(isListed).length;
  };

  const { default: usual, maximum = Number.POSITIVE_INFINITY } = schemas.widest(paging.size?.schema ?? {});
  const defaultSize = Number(usual) > 0 ? Number(usual) : takesPages(paging) ? USUAL_SIZE : ids.length;
  const size = Math.max(Math.min(number(paging.size) || defaultSize, maximum), 1);
  const [firstOffset, firstPage] = [firstNumber(schemas, "offset", offset), firstNumber(schemas, "page", page)];
  const upTo = positionOf(before, false);
  const byNumber = () =>
    (number(offset) ?? firstOffset) - firstOffset || ((number(page) ?? firstPage) - firstPage) * size;
  const start = Math.max(positionOf(cursor, true) ?? (upTo === undefined ? byNumber() : upTo - size), 0);
  const end = Math.min(start + size, upTo ?? ids.length);
  const pageIds = ids.slice(start, end);

  const { reply, message } = collection.samples(use);
  if (pageIds.length * sizeOf(message) > LIMITS.replyBytes * 2)
    throw new InputError(
      `A page of ${pageIds.length} items would pass the limit of ${inMiB(LIMITS.replyBytes)}. Ask for fewer.`,
    );
  const items: Json[] = pageIds.map((id) => collection.message(use, stored.get(id) as JsonObject));

  const pageNumber = Math.floor(start / size) + firstPage;
  const parameter = upTo === undefined ? (cursor ?? (sent(offset) ? offset : (page ?? offset))) : before;
  const [firstId = null, lastId = null] = [pageIds[0], pageIds.at(-1)];
  const values = new Map<Field | undefined, Json>([
    [cursor, lastId],
    [before, firstId],
    [offset, end + firstOffset],
    [page, pageNumber + 1],
  ]);
  const positions = [...values.keys()].filter((field) => field !== undefined);
  const hasMore = upTo === undefined ? end < ids.length : start > 0;
  const next =
    parameter && hasMore
      ? nextOf(call.view, parameter, asText(values.get(parameter) ?? ""), parameter === cursor, positions)
      : undefined;

  const schema = described.response(successStatus)?.content[0]?.schema ?? {};
  const writer = new PageWriter(described, schema, fieldsOf(schemas, schema, reply, PAGE_DEPTH), list, true);
  const counts = { total: ids.length, count: items.length, pages: Math.ceil(ids.length / size) || 1 };
  const written = writer.write(
    { value: reply, headers: described.headers(successStatus) },
    { ...counts, size, page: pageNumber, offset: start + firstOffset, firstId, lastId, next },
  );
  return { ...written, value: withValueAt(written.value, list.place, items) };
}
