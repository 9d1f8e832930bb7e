// Answers one call to a collection, by creating, reading, changing, listing or deleting items.
import { emptyReply, type HttpReply, headerOf, mergeHeaders } from "../../../calls/reply.ts";
import type { CallView } from "../../../calls/view.ts";
import { splitPath } from "../../../contracts/openapi/url-template.ts";
import { InputError } from "../../../core/errors.ts";
import type { JsonObject } from "../../../core/json.ts";
import { DEFAULT_DRAFT, finished } from "../../draft.ts";
import type { ItemAnswer, ItemCall } from "../../resources.ts";
import { writtenAs } from "../described-reply.ts";
import { negotiate } from "../negotiate.ts";
import type { PageMessage } from "../paging/page.ts";
import type { RestReplies } from "../rest-replies.ts";
import type { RestCollection } from "./collection.ts";
import { FORMAT } from "./groups.ts";
import type { CollectionUse } from "./infer.ts";
import { listPage } from "./list.ts";
import { sentFields } from "./sent.ts";
import { pathKey, type StoredItems } from "./stored-items.ts";

/** One collection at one path, such as `/users/7/posts`, in one run. */
export interface CollectionTarget {
  collection: RestCollection;
  segments: string[];
  stored: StoredItems;
}

export const declares = ({ described }: CollectionUse, status: number): boolean =>
  described.response(status)?.status === String(status);

/**
 * Writes a successful reply. The item's place in the reply was inferred from the schema of the first media type, so
 * only media types with that same schema are offered.
 */
function written({ described }: CollectionUse, message: PageMessage, { call }: CallView): HttpReply {
  const status = described.successStatus;
  const content = described.response(status)?.content ?? [];
  const alike = content.filter(({ schema }) => JSON.stringify(schema) === JSON.stringify(content[0]?.schema));
  const media = negotiate(alike, ({ type }) => type, call);
  return media
    ? finished(writtenAs(described, status, media, message), DEFAULT_DRAFT)
    : emptyReply(status, message.headers);
}

/** The URL for an item's Location header. It has the same base URL as the call. */
function locationOf(
  { collection, segments }: CollectionTarget,
  id: string,
  { described }: CollectionUse,
  { call }: CallView,
): string {
  const base = call.url.replace(/\/*(\?.*)?$/s, "").split("/");
  const reading = [...collection.uses.values()].find(({ action }) => action === "read")?.described.operation.path ?? "";
  const ending = FORMAT.test(reading) ? ".json" : reading.endsWith("/") ? "/" : "";
  return (
    base.slice(0, base.length - splitPath(described.operation.path).length).join("/") +
    pathKey([...segments, id]) +
    ending
  );
}

/** One call to one collection. Its methods throw an `InputError` with the status that the call should get. */
export class ItemRequest {
  constructor(
    readonly replies: RestReplies,
    readonly target: CollectionTarget,
    readonly use: CollectionUse,
    readonly call: ItemCall,
  ) {}

  #reply(id: string, fields: JsonObject): HttpReply {
    const { target, use } = this;
    const { described } = use;
    const { view } = this.call;
    const headers = described.headers(described.successStatus);
    const reply = use.item
      ? written(use, { value: target.collection.message(use, fields), headers }, view)
      : this.replies.defaultReply(described.operation, { call: view.call });
    if (use.action === "delete" || headerOf(reply.headers, "location") === undefined) return reply;
    return { ...reply, headers: mergeHeaders(reply.headers, [["Location", locationOf(target, id, use, view)]]) };
  }

  #put(id: string, sent: JsonObject): ItemAnswer {
    const { collection, segments, stored } = this.target;
    const fields = { ...sent, ...collection.identity(id, segments) };
    return { reply: this.#reply(id, fields), set: stored.put(id, fields) };
  }

  #create(): ItemAnswer {
    const { collection, segments, stored } = this.target;
    const { fields, id, mustChoose } = sentFields(collection, this.use, this.call);
    const isTaken = (each: string) => stored.get(each) !== undefined;
    if (id !== undefined && isTaken(id) && declares(this.use, 409))
      throw new InputError(`${pathKey(segments)} already has the item "${id}".`, { status: 409 });
    // If the caller's id is taken, the new item gets another id. It overwrites the existing item only if the schema
    // requires the caller to choose the id.
    const isUsable = id !== undefined && (mustChoose || !isTaken(id));
    return this.#put(isUsable ? id : collection.newId(isTaken), { ...collection.otherId(), ...fields });
  }

  #replace(id: string, current: JsonObject | undefined): ItemAnswer {
    const { collection } = this.target;
    const kept = current?.id === undefined ? collection.otherId() : { id: current.id };
    return this.#put(id, { ...sentFields(collection, this.use, this.call).fields, ...kept });
  }

  /** `sentId` is the item's id as the call gave it. Returns undefined if the default reply should answer the call. */
  answer(sentId: string | undefined): ItemAnswer | undefined {
    const { use, call } = this;
    const { collection, segments, stored } = this.target;
    const putCreates = (each: CollectionUse) => each.action === "replace" && declares(each, 201);
    const canCreate = collection.has("create") || [...collection.uses.values()].some(putCreates);
    const takesNewId = putCreates(use) || (use.action === "replace" && !canCreate);
    // If no operation can create an item, every id would get a 404, which is of no use. So samples answer until the run
    // has an item.
    if (!canCreate && !takesNewId && stored.ids().length === 0) return undefined;
    const action = collection.actionOf(use);
    if (action === "list") return { reply: written(use, listPage(collection, use, stored, call), call.view) };
    if (action === "create") return this.#create();

    if (sentId === undefined)
      throw new InputError(`The call names no item. Send its id as "${collection.idNames[0] ?? "id"}".`);
    const id = stored.keyOf(sentId);
    const current = stored.get(id);
    if (!current && !takesNewId)
      throw new InputError(`${pathKey(segments)} has no item "${id}" in this run.`, { status: 404 });
    if (!current || action === "replace") return this.#replace(id, current);
    if (action === "update")
      return this.#put(id, { ...current, ...sentFields(collection, use, call, collection.item(current)).fields });
    return { reply: this.#reply(id, current), set: action === "delete" ? stored.delete([id]) : undefined };
  }
}
