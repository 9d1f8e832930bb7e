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

type Showing = CollectionUse & { item: Field };

/** An operation's default reply, the part of it that holds one item, and that item. */
interface Samples {
  reply: Json;
  message: Json;
  item: JsonObject;
}

const objectOr = (value: Json | undefined): JsonObject | undefined => (isObject(value) ? value : undefined);
const nameOf = (field: Field | undefined) => field?.place.at(-1);

export class RestCollection {
  /** The uses that show an item. The first is the one whose items the API gives. */
  readonly #showing: Showing[];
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
      .filter((use): use is Showing => use.item !== undefined)
      .sort((a, b) => order.indexOf(a.action) - order.indexOf(b.action));
  }

  get #main(): Showing {
    return this.#showing[0] as Showing;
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

  /** Some APIs change single fields by PUT. Such a request has a schema of its own that requires nothing. */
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
   * An item with no field sent. Operations may have different examples, but an item must read the same in each. So the
   * main reply takes what it can from the creation's sample, and every other reply takes what it can from the main one.
   */
  #base(use: Showing): JsonObject {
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

  #withFields(use: Showing, base: JsonObject, fields: JsonObject): JsonObject {
    const { schema } = use.item;
    return withFittedFields(
      this.schemas,
      schema,
      base,
      fittedFields(this.schemas, schema, fields, this.samples(use).item, true),
    );
  }

  /** The whole item that these fields make. */
  item(fields: JsonObject, use = this.#main): JsonObject {
    const { schemas } = this;
    const { schema } = use.item;
    const base = this.#base(use);
    const item = this.#withFields(use, base, fields);
    const { oneOf, anyOf = oneOf ?? [], discriminator } = schemas.flatten(schema);
    const sampled = anyOf.find((alternative) => schemas.accepts(alternative, base, "reply"));
    const kind = discriminator?.propertyName ?? "";
    if (own(item, kind) === own(base, kind) && (!sampled || schemas.accepts(sampled, item, "reply"))) return item;
    // The fields are those of another alternative than the sample's.
    const other = objectOr(new Sampler(schemas, "reply").sample(schema, "", 1, 0, fields));
    return this.#withFields(use, other ?? {}, fields);
  }

  /** A reply, or an element of a list, with an item in its wrapper. */
  message(use: CollectionUse, fields: JsonObject): Json {
    const { message } = this.samples(use);
    return use.item ? withValueAt(message, use.item.place, this.item(fields, use as Showing)) : message;
  }

  /** The fields of `sent` that any reply can show. */
  fieldsOf(sent: JsonObject): JsonObject {
    const schemas = new Map(this.#showing.toReversed().map((use) => [JSON.stringify(use.item.schema), use]));
    const all = [...schemas.values()].map((use) =>
      fittedFields(this.schemas, use.item.schema, sent, this.samples(use).item),
    );
    return Object.fromEntries(all.flatMap(Object.entries));
  }

  /** Fields that a user gave. Throws for one that the item's schema lacks or refuses. */
  checked(fields: JsonObject): JsonObject {
    const { item, id } = this.#main;
    // An id that no reply shows is given under the name of the path's parameter.
    const shown = Object.entries(fields).filter(([name]) => id || !this.#idLetters.includes(lettersOf(name)));
    mergeIntoSample(this.schemas, item.schema, this.#base(this.#main), Object.fromEntries(shown));
    return this.fieldsOf(fields);
  }

  /** The id among an item's fields, under a reply's name for it or that of the path's parameter. */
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

  /** The fields that an item has by its URL: its id, and the ids of its parents. `segments` have values. */
  identity(id: string, segments: string[]): JsonObject {
    const parents = this.group.segments.flatMap((each, index) =>
      isParameter(each) ? [[each.slice(1, -1), segments[index]]] : [],
    );
    const ids = this.#showing.flatMap((use) => {
      const [name, { item }] = [nameOf(use.id), this.samples(use)];
      // Where only an example shows the id, its type counts.
      const isNumber = typeof own(item, name ?? "") === "number" && String(Number(id)) === id;
      return name === undefined ? [] : [[name, isNumber ? Number(id) : id]];
    });
    const owned = parents.filter(([name = ""]) => lettersOf(name) !== "id" && /id$/i.test(name));
    return { ...this.fieldsOf(Object.fromEntries(owned)), ...Object.fromEntries(ids) };
  }

  /** An item that is found by a name may have an `id` besides, which must be its own too. */
  otherId(): JsonObject {
    const field = own(this.schemas.widest(this.#main.item.schema).properties ?? {}, "id");
    if (!field || this.idNames.includes("id")) return {};
    const shown = asText(withDigits(this.#base(this.#main).id ?? ""));
    return this.fieldsOf({ id: newId(this.schemas, [field], shown, () => false) });
  }
}
