import type { HttpReply } from "../calls/reply.ts";
import type { CallView } from "../calls/view.ts";
import type { ServiceOperation } from "../contracts/operation.ts";
import type { Json, JsonObject } from "../core/json.ts";
import type { CollectionSummary } from "../inputs/resources.ts";
import type { Settings } from "../inputs/settings.ts";

/**
 * A run's items are kept among its variables, under names that start with this. So a call reads them from its object's
 * copy, and changes them atomically with its entry in the journal.
 */
export const ITEM_VARIABLE = "edgemock:item:";

/** What a run's items answer to a call, and the variables that change if that reply is sent. */
export interface ItemAnswer {
  reply: HttpReply;
  set?: JsonObject;
}

export interface ItemCall {
  view: CallView;
  wholeData: Json;
  variables: JsonObject;
}

/** The collections of a service. A `path` names one, with a value for each parameter: `/users/7/posts`. */
export interface Resources {
  /** Throws an `InputError` where the settings do not fit the contract. */
  check(): void;
  collections(): CollectionSummary[];
  /** Undefined for an operation that belongs to no collection. */
  access(operation: ServiceOperation): "reads" | "writes" | undefined;
  /** Undefined where the default reply answers. */
  answer(operation: ServiceOperation, call: ItemCall): ItemAnswer | undefined;
  items(path: string, variables: JsonObject): JsonObject[];
  /** The whole items that these fields make, and the variables that store them. */
  add(path: string, items: JsonObject[], variables: JsonObject): { items: JsonObject[]; set: JsonObject };
  /** The variables that delete all items. */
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
