import type { HttpReply } from "../calls/reply.ts";
import type { CallView } from "../calls/view.ts";
import type { ServiceOperation } from "../contracts/operation.ts";
import type { Json, JsonObject } from "../core/json.ts";
import type { CollectionSummary } from "../inputs/resources.ts";
import type { Settings } from "../inputs/settings.ts";

/**
 * A run's items are stored as variables whose names have this prefix. A call can therefore read items from its
 * operation object's copy of the variables, and can change them atomically with its journal entry.
 */
export const ITEM_VARIABLE = "edgemock:item:";

/** The reply that a collection gives to a call, and the variables to set if that reply is sent. */
export interface ItemAnswer {
  reply: HttpReply;
  set?: JsonObject;
}

export interface ItemCall {
  view: CallView;
  wholeData: Json;
  variables: JsonObject;
}

/** The collections of a service. A `path` names a collection, with its parameters filled in: `/users/7/posts`. */
export interface Resources {
  /** Throws an `InputError` where the settings do not fit the contract. */
  check(): void;
  collections(): CollectionSummary[];
  /** Undefined for an operation that belongs to no collection. */
  access(operation: ServiceOperation): "reads" | "writes" | undefined;
  /** Undefined if the operation's default reply should answer the call. */
  answer(operation: ServiceOperation, call: ItemCall): ItemAnswer | undefined;
  items(path: string, variables: JsonObject): JsonObject[];
  /** Completes the given fields into whole items. Returns those items, and the variables to set to store them. */
  add(path: string, items: JsonObject[], variables: JsonObject): { items: JsonObject[]; set: JsonObject };
  /** The variables to set to delete all of a collection's items. */
  clear(path: string, variables: JsonObject): JsonObject;
}

/**
 * A service's collections, if `resources` is on for it. The service's own setting decides. Without that setting,
 * `isOnForAll` decides, except that a service with an upstream or a callout stays off.
 */
export function activeResources(
  { settings, resources }: { settings: Settings; resources?: Resources },
  isOnForAll: boolean,
): Resources | undefined {
  return (settings.resources ?? (isOnForAll && !settings.upstream && !settings.callout)) ? resources : undefined;
}
