// One collection's items in a run's variables. Each variable holds only the fields that were sent, and not the sample.

import { isObject, type JsonObject } from "../../../core/json.ts";
import { decodeSegment } from "../../../core/text.ts";
import { ITEM_VARIABLE } from "../../resources.ts";

/**
 * When an item is deleted, its variable is set to the time of the deletion. A client that deletes items while it pages
 * can then still continue from its cursor. A run keeps this many of these tombstones. A deleted item that came from
 * `service.yaml` is set to `false` instead, and that marker is never removed.
 */
const MOST_DELETED = 200;

export const pathKey = (segments: string[]): string =>
  segments.map((each) => `/${encodeURIComponent(each.toWellFormed())}`).join("");

export class StoredItems {
  readonly #prefix: string;

  /**
   * `segments` is the collection's path, with its parameters filled in. `seeds` are the items that each run starts
   * with, by id.
   */
  constructor(
    service: string,
    segments: string[],
    readonly seeds: Map<string, JsonObject>,
    readonly variables: JsonObject,
  ) {
    this.#prefix = `${ITEM_VARIABLE}${service}:${pathKey(segments)}`;
  }

  #nameOf(id: string): string {
    return this.#prefix + pathKey([id]);
  }

  get(id: string): JsonObject | undefined {
    const stored = this.variables[this.#nameOf(id)] ?? this.seeds.get(id);
    return isObject(stored) ? stored : undefined;
  }

  /** The ids in the order of their creation, those of deleted items included. */
  ids(): string[] {
    const start = `${this.#prefix}/`;
    const names = Object.keys(this.variables).filter(
      (name) => name.startsWith(start) && !name.includes("/", start.length),
    );
    return [...new Set([...this.seeds.keys(), ...names.map((name) => decodeSegment(name.slice(start.length)))])];
  }

  /**
   * The key under which an item is stored. An item that is stored by its name or number can also be found by its `id`
   * field, as many APIs allow.
   */
  keyOf(id: string): string {
    return this.get(id)
      ? id
      : (this.ids().find((each) => [this.get(each)?.id].some((other) => other && String(other) === id)) ?? id);
  }

  /** The variables to set to store an item. */
  put(id: string, fields: JsonObject): JsonObject {
    return { [this.#nameOf(id)]: fields };
  }

  /** The variables to set to delete these items, and the items nested under them. */
  delete(ids: string[]): JsonObject {
    const set: JsonObject = Object.fromEntries(
      ids.map((id) => [this.#nameOf(id), this.seeds.has(id) ? false : Date.now()]),
    );
    const start = this.#prefix.length + 1;
    for (const name of Object.keys(this.variables))
      if (name.includes("/", start) && name.slice(0, name.indexOf("/", start)) in set) set[name] = null;
    const deleted = Object.entries({ ...this.variables, ...set })
      .filter(([name, value]) => name.startsWith(ITEM_VARIABLE) && typeof value === "number")
      .sort(([, a], [, b]) => Number(a) - Number(b));
    for (const [name] of deleted.slice(0, -MOST_DELETED)) set[name] = null;
    return set;
  }
}
