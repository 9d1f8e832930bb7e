// Infers where the item is in each of a collection's replies, and which field is its id. The result depends only on the
// contract and the settings.

import type { Schemas } from "../../../contracts/openapi/schemas.ts";
import type { ServiceOperation } from "../../../contracts/operation.ts";
import { wordsOf } from "../../../contracts/samples/words.ts";
import type { KeyPath } from "../../../core/json-places.ts";
import type { CollectionAction } from "../../../inputs/resources.ts";
import type { DescribedOperation } from "../described-operation.ts";
import { childFields, type Field, fieldAt, fieldsOf, lettersOf } from "../fields.ts";
import { OTHER_ARRAYS, PAGE_DEPTH } from "../paging/page.ts";
import type { Contract } from "../rest-contract.ts";
import { type Group, segmentsOf } from "./groups.ts";

/** What one operation does in its collection. */
export interface CollectionUse {
  action: CollectionAction;
  described: DescribedOperation;
  /** For a list operation, the array of items. `item.place` is then relative to an element of that array. */
  list?: Field;
  /** Absent where the reply holds no item. */
  item?: Field;
  id?: Field;
}

const WRAPPER = /^(d|data|results?|items?|response|value|payload|body|records?|object|resource|entity|content)$/;
const WEAK_IDS = ["sid", "uuid", "guid", "uid", "identifier", "key", "slug", "token", "reference"];

export const singularOf = ({ segments }: Group): string =>
  lettersOf(segments.at(-1) ?? "")
    .replace(/ies$/, "y")
    .replace(/(ss|x|ch|sh|us)es$|s$/, "$1");

/**
 * The objects in a message that may be the item, the likeliest first. First comes the object at `given`, the wrapper
 * that the settings name. Next come the message itself, and nested objects that are named like a wrapper (`data`) or
 * like the item. Last come other objects whose parent has at most three fields.
 */
function holdersIn(schemas: Schemas, message: Field, singular: string, given: KeyPath): Field[] {
  const [named, others] = [[message], [] as Field[]];
  for (const holder of named) {
    const children = holder.place.length < 2 ? childFields(schemas, holder) : [];
    for (const child of children.filter(({ type }) => type === "object")) {
      const name = lettersOf(child.words);
      if (WRAPPER.test(name) || (name && singular.endsWith(name)) || name.startsWith(singular)) named.push(child);
      else if (children.length <= 3) others.push(child);
    }
  }
  const fields = given.length > 0 ? fieldsOf(schemas, message.schema, message.sample, given.length) : [];
  return [...fields.filter(({ place }) => place.join() === given.join()), ...named, ...others];
}

/** An object that may be the item. For a list operation, `list` is the array that contains the object. */
type Holder = Pick<CollectionUse, "list"> & { item: Field };

/** Finds the first holder with a field of one of these names. An exact spelling is preferred to another letter case. */
function withId(schemas: Schemas, holders: Holder[], names: string[]): (Holder & { id: Field }) | undefined {
  for (const holder of holders) {
    const scalars = childFields(schemas, holder.item).filter(
      ({ type = "string", schema }) => /string|number/.test(type) && !schemas.widest(schema).enum,
    );
    const spelled = (name: string) => scalars.find(({ place }) => place.at(-1) === name);
    const alike = (name: string) => scalars.find(({ words }) => lettersOf(words) === lettersOf(name));
    const id = names.map((name) => spelled(name) ?? alike(name)).find(Boolean);
    if (id) return { ...holder, id };
  }
  return undefined;
}

/** An operation's successful JSON reply, with its example. */
function replyOf(described: DescribedOperation): Field | undefined {
  const [media] = described.response(described.successStatus)?.content ?? [];
  const [, example] = media?.examples[0] ?? [];
  if (!media || !/json|\*/.test(media.type)) return undefined;
  return fieldAt(described.schemas, [], media.schema ?? {}, typeof example === "object" ? example : undefined);
}

/**
 * The messages that may contain an item. That is the operation's reply, or for a list operation, an element of each
 * array in the reply.
 */
function messagesOf({ action, described }: CollectionUse): { list?: Field; message: Field }[] {
  const { schemas } = described;
  const reply = replyOf(described);
  if (!reply || action !== "list") return reply?.type === "object" ? [{ message: reply }] : [];
  return fieldsOf(schemas, reply.schema, reply.sample, PAGE_DEPTH).flatMap((list) => {
    if (list.type !== "array" || OTHER_ARRAYS.test(list.words)) return [];
    const message = fieldAt(schemas, [], schemas.widest(list.schema).items ?? {}, [list.sample].flat()[0]);
    return message.type === "object" ? { list, message } : [];
  });
}

/** The names that the id may have, in sets that are tried in turn. */
function idNames(group: Group): string[][] {
  const { parameter = "id", settings } = group;
  if (settings.id) return [settings.id.split(".").slice(-1)];
  // `{issue_number}` means an issue's `number`, although an issue has an `id` too.
  const lastWord = /^id_or_/.test(wordsOf(parameter)) ? "id" : wordsOf(parameter).replace(/.*_/, "");
  return [[parameter, lastWord, "id", `${singularOf(group)}id`], WEAK_IDS];
}

const requestOf = ({ schemas, operation }: DescribedOperation): Field =>
  fieldAt(schemas, [], operation.body?.content[0]?.schema ?? {});

const hasLocation = (described: DescribedOperation) =>
  described.response(described.successStatus)?.headers.some(({ name }) => name.toLowerCase() === "location");

/**
 * Works out what each operation does in a collection. The result is empty if the contract does not show what an item
 * looks like.
 */
export function inferUses(contract: Contract, group: Group): Map<ServiceOperation, CollectionUse> {
  const { schemas } = contract;
  const wrapper = group.settings.id?.split(".").slice(0, -1) ?? [];
  const candidates = [...group.actions].map(([operation, action]) => {
    const use: CollectionUse = { action, described: contract.operation(operation.id) as DescribedOperation };
    const holders = messagesOf(use).flatMap(({ list, message }) =>
      holdersIn(schemas, message, singularOf(group), wrapper).map((item) => ({ list, item })),
    );
    return { operation, use, holders };
  });
  // Only create, read and list replies decide the id's name. The reply to a change or a deletion may be about something
  // else, such as a job.
  const reliableHolders = candidates.flatMap(({ use, holders }) =>
    /create|read|list/.test(use.action) ? holders : [],
  );
  const names = idNames(group).find((each) => withId(schemas, reliableHolders, each));

  const uses = new Map<ServiceOperation, CollectionUse>();
  for (const { operation, use, holders } of candidates) {
    const { action, described } = use;
    // A reply may show an item without its id. The id is then only in the item's URL.
    const showsItem = action === "read" || (action === "list" && !names);
    const bare = showsItem ? (holders.find(({ item }) => WRAPPER.test(item.words)) ?? holders[0]) : undefined;
    const found = withId(schemas, holders, names ?? []) ?? bare;
    if (action === "read" && !found) return new Map();
    const request = requestOf(described);
    // A change at the collection's own path, such as `PUT /pet`, must name its item in its body.
    const isAtCollection = segmentsOf(described.operation.path).length === group.segments.length;
    const namesItem = !isAtCollection || withId(schemas, [{ item: request }], names ?? []);
    const canTellId = names || hasLocation(described);
    const isUsable =
      action === "list" ? found : action === "create" ? canTellId && request.type !== "array" : namesItem;
    if (isUsable || (action !== "list" && group.settings[action])) uses.set(operation, { ...use, ...found });
  }
  return [...uses.values()].some(({ action }) => action === "read" || action === "list") ? uses : new Map();
}
