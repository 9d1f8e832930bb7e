// What one collection's items look like in each of its replies.
import { mergeIntoSample } from "../../../contracts/openapi/merge.ts";
import { Sampler } from "../../../contracts/openapi/sample.ts";
import type { Schemas } from "../../../contracts/openapi/schemas.ts";
import type { ServiceOperation } from "../../../contracts/operation.ts";
import { asText, isObject, type Json, type JsonObject, own, withDigits } from "../../../core/json.ts";
import { valueAt, withValueAt } from "../../../core/json-places.ts";
import type { CollectionAction, CollectionSummary } from "../../../inputs/resources.ts";
import { type Field, lettersOf } from "../fields.ts";
import { fittedFields, withFittedFields } from "./fit.ts";
import { type Group, isParameter, pathOfGroup } from "./groups.ts";
import type { CollectionUse } from "./infer.ts";
import { newId } from "./new-id.ts";

/** An operation whose reply shows an item. */
type UseWithItem = CollectionUse & { item: Field };

/**
 * The samples of one operation. `reply` is its default reply. `message` is the same reply, or one element if the reply
 * is a list. `item` is the item inside `message`.
 */
interface Samples {
  reply: Json;
  message: Json;
  item: JsonObject;
}

const objectOr = (value: Json | undefined): JsonObject | undefined => (isObject(value) ? value : undefined);
const nameOf = (field: Field | undefined) => field?.place.at(-1);

export class RestCollection {
  /** The operations whose replies show an item. The first is the main one: the admin API shows items in its shape. */
  readonly #showing: UseWithItem[];
  readonly #samples = new Map<CollectionUse, Samples>();
  readonly #bases = new Map<CollectionUse, JsonObject>();

  constructor(
    readonly schemas: Schemas,
    readonly group: Group,
    readonly uses: Map<ServiceOperation, CollectionUse>,
    readonly defaultData: (use: CollectionUse) => Json,
  ) {
    const order: CollectionAction[] = ["read", "create", "replace", "update", "list", "delete"];
    this.#showing = [...uses.values()]
      .filter((use): use is UseWithItem => use.item !== undefined)
      .sort((a, b) => order.indexOf(a.action) - order.indexOf(b.action));
  }

  get #main(): UseWithItem {
    return this.#showing[0] as UseWithItem;
  }

  /** The names that the id has in the replies. */
  get idNames(): string[] {
    return [...new Set(this.#showing.flatMap(({ id }) => nameOf(id) ?? []))];
  }

  get #idLetters(): string[] {
    return [...this.idNames, this.group.parameter ?? "id"].map(lettersOf);
  }

  get summary(): CollectionSummary {
    const operations = [...this.uses].map(([{ id }, use]) => ({ id, action: this.actionOf(use) }));
    return { path: pathOfGroup(this.group), id: this.#showing.find(({ id }) => id)?.id?.place.join("."), operations };
  }

  has(action: CollectionAction): boolean {
    return [...this.uses.values()].some((use) => use.action === action);
  }

  /**
   * The action that an operation performs. Some APIs use PUT to change single fields. So a PUT counts as an update if
   * its request has a schema of its own, and that schema requires no field.
   */
  actionOf({ action, described }: CollectionUse): CollectionAction {
    if (action !== "replace" || this.has("update") || this.group.settings.replace) return action;
    const { schema = {} } = described.operation.body?.content[0] ?? {};
    const creating = [...this.uses.values()].find((use) => use.action === "create")?.described.operation.body;
    const others = [this.#main.item.schema, creating?.content[0]?.schema];
    const isOwn = schema.$ref && others.every((other) => other?.$ref !== schema.$ref);
    return isOwn && !this.schemas.widest(schema).required?.length ? "update" : action;
  }

  samples(use: CollectionUse): Samples {
    let samples = this.#samples.get(use);
    if (!samples) {
      const { list, item } = use;
      const sampleOf = (schema = {}) => new Sampler(this.schemas, "reply").sample(schema, "", 1, 0, {});
      const reply = this.defaultData(use);
      const message = list
        ? ([valueAt(reply, list.place)].flat()[0] ?? sampleOf(this.schemas.widest(list.schema).items))
        : reply;
      const shown = item && (objectOr(valueAt(message, item.place)) ?? objectOr(sampleOf(item.schema)));
      samples = { reply, message, item: shown ?? {} };
      this.#samples.set(use, samples);
    }
    return samples;
  }

  /**
   * The item that an operation shows before any sent fields are applied. Operations may have different examples, but an
   * item must look the same in each reply. So the main operation copies what it can from the sample of the create
   * operation, and every other operation copies what it can from the main one.
   */
  #base(use: UseWithItem): JsonObject {
    const known = this.#bases.get(use);
    if (known) return known;
    const source = use === this.#main ? this.#showing.find(({ action }) => action === "create") : this.#main;
    let base = this.samples(use).item;
    if (source && source !== use) {
      const { required = [] } = this.schemas.widest(use.item.schema);
      const { properties = {} } = this.schemas.widest(source.item.schema);
      const kept = Object.entries(base).filter(([name]) => required.includes(name) || !own(properties, name));
      base = this.#withFields(
        use,
        Object.fromEntries(kept),
        use === this.#main ? this.samples(source).item : this.#base(source),
      );
    }
    if (use.action === "delete" && typeof base.deleted === "boolean") base = { ...base, deleted: true };
    this.#bases.set(use, base);
    return base;
  }

  #withFields(use: UseWithItem, base: JsonObject, fields: JsonObject): JsonObject {
    const { schema } = use.item;
    return withFittedFields(
      this.schemas,
      schema,
      base,
      fittedFields(this.schemas, schema, fields, this.samples(use).item, true),
    );
  }

  /** The whole item: the stored `fields`, with sample values for the rest. */
  item(fields: JsonObject, use = this.#main): JsonObject {
    const { schemas } = this;
    const { schema } = use.item;
    const base = this.#base(use);
    const item = this.#withFields(use, base, fields);
    const { oneOf, anyOf = oneOf ?? [], discriminator } = schemas.flatten(schema);
    const sampled = anyOf.find((alternative) => schemas.accepts(alternative, base, "reply"));
    const kind = discriminator?.propertyName ?? "";
    if (own(item, kind) === own(base, kind) && (!sampled || schemas.accepts(sampled, item, "reply"))) return item;
    // The fields belong to a different `oneOf` or `anyOf` alternative than the sample does, so a new sample is made.
    const other = objectOr(new Sampler(schemas, "reply").sample(schema, "", 1, 0, fields));
    return this.#withFields(use, other ?? {}, fields);
  }

  /** A whole reply, or one element of a list, with the item at its place inside any wrapper. */
  message(use: CollectionUse, fields: JsonObject): Json {
    const { message } = this.samples(use);
    return use.item ? withValueAt(message, use.item.place, this.item(fields, use as UseWithItem)) : message;
  }

  /** The fields of `sent` that at least one of the collection's replies can show. */
  fieldsOf(sent: JsonObject): JsonObject {
    const schemas = new Map(this.#showing.toReversed().map((use) => [JSON.stringify(use.item.schema), use]));
    const all = [...schemas.values()].map((use) =>
      fittedFields(this.schemas, use.item.schema, sent, this.samples(use).item),
    );
    return Object.fromEntries(all.flatMap(Object.entries));
  }

  /** Checks the fields that a user gave for an item. Throws if the item's schema lacks a field or refuses its value. */
  checked(fields: JsonObject): JsonObject {
    const { item, id } = this.#main;
    // If no reply shows the id, the user gives it under the name of the path parameter, which the schema lacks.
    const shown = Object.entries(fields).filter(([name]) => id || !this.#idLetters.includes(lettersOf(name)));
    mergeIntoSample(this.schemas, item.schema, this.#base(this.#main), Object.fromEntries(shown));
    return this.fieldsOf(fields);
  }

  /** Finds the id among an item's fields. It may have the name that a reply uses, or the path parameter's name. */
  idIn(fields: JsonObject): string | undefined {
    const [, id] =
      this.#idLetters.map((name) => Object.entries(fields).find(([key]) => lettersOf(key) === name)).find(Boolean) ??
      [];
    return id && typeof id !== "object" ? String(id) : undefined;
  }

  newId(isTaken: (id: string) => boolean): string {
    const withId = this.#showing.filter(({ id }) => id);
    const parameter = [...this.uses.values()]
      .flatMap(({ described }) => described.operation.parameters)
      .find((each) => each.in === "path" && each.name === this.group.parameter);
    const schemas = [...withId.map(({ id }) => id?.schema), parameter?.schema].filter((schema) => schema !== undefined);
    const [first] = withId;
    const shown = first && own(this.#base(first), nameOf(first.id) ?? "");
    const sample = withDigits(shown ?? new Sampler(this.schemas, "reply").sample(schemas[0] ?? {}, "id", 1));
    return newId(
      this.schemas,
      typeof sample === "number" ? [...schemas, { type: "integer" }] : schemas,
      asText(sample),
      isTaken,
    );
  }

  /**
   * The fields that follow from an item's URL: its id, and the ids of its parents. `segments` is the collection's path,
   * with its parameters filled in.
   */
  identity(id: string, segments: string[]): JsonObject {
    const parents = this.group.segments.flatMap((each, index) =>
      isParameter(each) ? [[each.slice(1, -1), segments[index]]] : [],
    );
    const ids = this.#showing.flatMap((use) => {
      const [name, { item }] = [nameOf(use.id), this.samples(use)];
      // The id may appear only in an example and not in the schema, so the sample decides whether it is a number.
      const isNumber = typeof own(item, name ?? "") === "number" && String(Number(id)) === id;
      return name === undefined ? [] : [[name, isNumber ? Number(id) : id]];
    });
    const owned = parents.filter(([name = ""]) => lettersOf(name) !== "id" && /id$/i.test(name));
    return { ...this.fieldsOf(Object.fromEntries(owned)), ...Object.fromEntries(ids) };
  }

  /**
   * An item that is addressed by another field, such as its name, may also have an `id`. This generates that `id`, so
   * that items do not all share the sample's.
   */
  otherId(): JsonObject {
    const field = own(this.schemas.widest(this.#main.item.schema).properties ?? {}, "id");
    if (!field || this.idNames.includes("id")) return {};
    const shown = asText(withDigits(this.#base(this.#main).id ?? ""));
    return this.fieldsOf({ id: newId(this.schemas, [field], shown, () => false) });
  }
}
