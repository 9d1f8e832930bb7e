import { isObject, type Json, type JsonObject, own } from "../../core/json.ts";
import { isLongNumber } from "../../core/long-number.ts";

const MOST_FIELDS = 2000;
/** A list with more fields than this is sorted by name, because users will search it instead of reading it through. */
const MOST_UNSORTED = 30;
const DEEPEST_FIELD = 8;

/** A null step stands for any item of a list. */
export type ShapeSteps = (string | null)[];

/** What a JSON Schema allows at one position in the data. `$ref`, `allOf`, `anyOf` and `oneOf` are merged in. */
export class Shape {
  readonly #schemas: JsonObject[];

  constructor(
    given: Json[],
    readonly definitions: Record<string, JsonObject>,
  ) {
    const schemas = new Set(given.filter(isObject));
    for (const { $ref, allOf, anyOf, oneOf } of schemas) {
      const referred = typeof $ref === "string" ? own(definitions, $ref.replace("#/definitions/", "")) : undefined;
      for (const inner of [referred, allOf, anyOf, oneOf].flat()) if (isObject(inner)) schemas.add(inner);
    }
    this.#schemas = [...schemas];
  }

  /** Infers a shape from a sample, for data that has no schema. */
  static ofSample(sample: Json): Shape {
    const schemaOf = (value: Json): JsonObject => {
      if (Array.isArray(value)) return { type: "array", items: schemaOf(value[0] ?? null) };
      if (!isObject(value)) return value === null ? {} : { type: isLongNumber(value) ? "number" : typeof value };
      return { properties: Object.fromEntries(Object.entries(value).map(([key, each]) => [key, schemaOf(each)])) };
    };
    return new Shape([schemaOf(sample)], {});
  }

  #all(keyword: string): Json[] {
    return this.#schemas.flatMap((schema) => schema[keyword] ?? []);
  }

  get names(): string[] {
    return [...new Set(this.#all("properties").flatMap((properties) => Object.keys(properties ?? {})))];
  }

  /** The shape of the list's items, or undefined if this is not a list. */
  get item(): Shape | undefined {
    return this.#all("items").length > 0 ? new Shape(this.#all("items"), this.definitions) : undefined;
  }

  /** The shape of the named field. If this is a list, the field is looked up in its items. */
  member(name: string): Shape {
    const { item } = this;
    const holders = [...this.#all("properties"), ...(item ? item.#all("properties") : [])].filter(isObject);
    return new Shape(
      holders.flatMap((properties) => own(properties, name) ?? []),
      this.definitions,
    );
  }

  get types(): string[] {
    return [...new Set(this.#all("type").map(String))];
  }

  get description(): string | undefined {
    return this.#all("description").map(String)[0];
  }

  /** The values to suggest: those of `enum` and `const`, and true and false for a boolean. */
  get choices(): Json[] {
    return [
      ...new Set([
        ...this.#all("enum"),
        ...this.#all("const"),
        ...(this.types.includes("boolean") ? [true, false] : []),
      ]),
    ];
  }

  /** The leaf fields below this shape, found breadth-first, up to `MOST_FIELDS` fields and `DEEPEST_FIELD` levels. */
  get fields(): { steps: ShapeSteps; shape: Shape }[] {
    const found: { steps: ShapeSteps; shape: Shape }[] = [];
    const waiting = [{ steps: [] as ShapeSteps, shape: this as Shape }];
    for (const { steps, shape } of waiting) {
      const { names, item, types } = shape;
      const isValue = types.some((type) => !/object|array|null/.test(type)) || (!item && names.length === 0);
      if (isValue && steps.length > 0 && found.push({ steps, shape }) === MOST_FIELDS) break;
      if (steps.length >= DEEPEST_FIELD || waiting.length > MOST_FIELDS * 4) continue;
      if (item) waiting.push({ steps: [...steps, null], shape: item });
      for (const name of names) {
        const member = shape.member(name);
        const isBookkeeping = name === "#order" || (name === "@xsi:type" && member.choices.length < 2);
        if (!isBookkeeping) waiting.push({ steps: [...steps, name], shape: member });
      }
    }
    const nameOf = ({ steps }: (typeof found)[number]) => steps.join(" ");
    return found.length > MOST_UNSORTED ? found.sort((a, b) => nameOf(a).localeCompare(nameOf(b), "en")) : found;
  }
}
