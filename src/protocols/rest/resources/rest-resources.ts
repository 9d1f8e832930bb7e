// Answers the calls to a REST service's collections from a run's items.

import { emptyReply } from "../../../calls/reply.ts";
import { parameterNames } from "../../../contracts/openapi/url-template.ts";
import type { ServiceOperation } from "../../../contracts/operation.ts";
import { InputError, inField } from "../../../core/errors.ts";
import { isObject, type JsonObject } from "../../../core/json.ts";
import { shortened } from "../../../core/size.ts";
import { decodeSegment } from "../../../core/text.ts";
import type { CollectionSettings, CollectionSummary } from "../../../inputs/resources.ts";
import type { ItemAnswer, ItemCall, Resources } from "../../resources.ts";
import { preference } from "../negotiate.ts";
import type { Contract } from "../rest-contract.ts";
import type { RestReplies } from "../rest-replies.ts";
import { type CollectionTarget, declares, ItemRequest } from "./answer.ts";
import { RestCollection } from "./collection.ts";
import { fitsTemplate, type Group, groupAt, groupOperations, noSuchCollection, segmentsOf } from "./groups.ts";
import { type CollectionUse, inferUses } from "./infer.ts";
import { StoredItems } from "./stored-items.ts";

export class RestResources implements Resources {
  #groups?: Group[];
  readonly #collections = new Map<Group, RestCollection>();
  readonly #settings: Record<string, CollectionSettings | false>;

  constructor(readonly replies: RestReplies) {
    const { resources } = replies.rest.service.settings;
    this.#settings = typeof resources === "object" ? resources : {};
  }

  get #all(): Group[] {
    if (this.#groups) return this.#groups;
    const { index, service } = this.replies.rest;
    // An operation whose path has a query or fragment, as in `/#Action=Send`, is RPC and belongs to no collection.
    const marked = new Set(index.contract?.routes.flatMap(([id, { marks }]) => (marks ? id : [])));
    this.#groups = groupOperations(
      service.operations.filter(({ id, isAdded }) => !isAdded && !marked.has(id)),
      this.#settings,
    );
    return this.#groups;
  }

  /** A collection is inferred on first use, so that a call reads only its own collection's part of the contract. */
  #collectionOf(group: Group | undefined): RestCollection | undefined {
    if (group && !this.#collections.has(group)) {
      const contract = this.replies.rest.contract as Contract;
      const defaultData = ({ described: { operation } }: CollectionUse) =>
        this.replies.replyData(operation, this.replies.defaultReply(operation));
      this.#collections.set(
        group,
        new RestCollection(contract.schemas, group, inferUses(contract, group), defaultData),
      );
    }
    const collection = group && this.#collections.get(group);
    return collection?.uses.size ? collection : undefined;
  }

  #find(operation: ServiceOperation): [RestCollection, CollectionUse] | undefined {
    const collection = this.#collectionOf(this.#all.find(({ actions }) => actions.has(operation)));
    const use = collection?.uses.get(operation);
    return collection && use && [collection, use];
  }

  #target(collection: RestCollection, segments: string[], variables: JsonObject): CollectionTarget {
    const seeds = Object.entries(this.#settings)
      .flatMap(([path, given]) => (given && fitsTemplate(segmentsOf(path), segments) ? (given.items ?? []) : []))
      .map((fields) => {
        const id = collection.idIn(fields) ?? "";
        return [id, { ...fields, ...collection.identity(id, segments) }] as const;
      });
    return {
      collection,
      segments,
      stored: new StoredItems(this.replies.rest.service.name, segments, new Map(seeds), variables),
    };
  }

  #collectionAt(path: string): RestCollection {
    const collection = this.#collectionOf(groupAt(this.#all, path));
    if (collection) return collection;
    throw noSuchCollection(
      path,
      this.#all.filter((group) => this.#collectionOf(group)),
    );
  }

  #targetAt(path: string, variables: JsonObject): CollectionTarget {
    return inField("collection", () => {
      const collection = this.#collectionAt(path);
      if (path.includes("{"))
        throw new InputError(`The path ${path} still has parameters in braces. Put a value in place of each.`);
      return this.#target(collection, segmentsOf(path).map(decodeSegment), variables);
    });
  }

  check(): void {
    void this.#all;
    for (const [path, given] of Object.entries(this.#settings)) {
      if (!given) continue;
      inField(`resources.${path}`, () => {
        const collection = this.#collectionAt(path);
        if (given.id && collection.idNames.length === 0)
          throw new InputError(`No reply of ${path} has the field "${given.id}".`, { field: "id" });
        const ids = new Set<string | undefined>([undefined]);
        for (const [index, fields] of (given.items ?? []).entries()) {
          inField(`items[${index}]`, () => {
            collection.checked(fields);
            const name = collection.idNames[0] ?? collection.group.parameter;
            if (ids.has(collection.idIn(fields))) throw new InputError(`Give the item an id of its own, as "${name}".`);
            ids.add(collection.idIn(fields));
          });
        }
      });
    }
  }

  collections(): CollectionSummary[] {
    return this.#all.flatMap((group) => this.#collectionOf(group)?.summary ?? []);
  }

  access(operation: ServiceOperation) {
    const [, use] = this.#find(operation) ?? [];
    return use && (use.action === "read" || use.action === "list" ? "reads" : "writes");
  }

  answer(operation: ServiceOperation, call: ItemCall): ItemAnswer | undefined {
    const [collection, use] = this.#find(operation) ?? [];
    const { call: sent } = call.view;
    if (!collection || !use || preference(sent, "code") || preference(sent, "example")) return undefined;
    // Operations may name the same path parameter differently, so the values are matched by position.
    const values = parameterNames(segmentsOf(use.described.operation.path).join("/")).map(
      (name) => sent.params?.[name],
    );
    const segments = collection.group.segments.map((each) => each.replace(/\{[^}]+\}/g, () => values.shift() ?? ""));
    try {
      const hasId = use.action !== "create" && use.action !== "list";
      const id = values[0] ?? (hasId && isObject(call.wholeData) ? collection.idIn(call.wholeData) : undefined);
      const target = this.#target(collection, segments, call.variables);
      return new ItemRequest(this.replies, target, use, call).answer(id);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const [{ status }, message] = [error, shortened(error.message)];
      const isBare = status === 404 && declares(use, 404);
      const declared = this.replies.declaredError(operation, status, message, sent);
      return { reply: declared ?? (isBare ? emptyReply(status) : this.replies.errorReply(status, message)) };
    }
  }

  items(path: string, variables: JsonObject): JsonObject[] {
    const { collection, stored } = this.#targetAt(path, variables);
    return stored.ids().flatMap((id) => [stored.get(id)].filter(isObject).map((fields) => collection.item(fields)));
  }

  add(path: string, given: JsonObject[], variables: JsonObject) {
    const { collection, segments, stored } = this.#targetAt(path, variables);
    const added = new Map<string, JsonObject>();
    for (const [index, fields] of given.entries()) {
      const checked = inField(`items[${index}]`, () => collection.checked(fields));
      const id = collection.idIn(fields) ?? collection.newId((each) => added.has(each) || Boolean(stored.get(each)));
      added.set(id, { ...collection.otherId(), ...checked, ...collection.identity(id, segments) });
    }
    const set = Object.fromEntries([...added].flatMap(([id, fields]) => Object.entries(stored.put(id, fields))));
    return { items: [...added.values()].map((fields) => collection.item(fields)), set };
  }

  clear(path: string, variables: JsonObject): JsonObject {
    const { stored } = this.#targetAt(path, variables);
    return stored.delete(stored.ids().filter((id) => stored.get(id)));
  }
}
