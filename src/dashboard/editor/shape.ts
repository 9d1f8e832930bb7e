import { isObject, type Json, type JsonObject, own } from "../../core/json.ts";
import { isLongNumber } from "../../core/long-number.ts";

const MOST_FIELDS = 2000;
/** A longer list is searched by name, and not read through. */
const MOST_UNSORTED = 30;
const DEEPEST_FIELD = 8;

/** A null step stands for any item of a list. */
export type ShapeSteps = (string | null)[];

/** What a JSON Schema allows at one place, with its references and alternatives taken together. */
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

  /** The shape of data that has no schema. */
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

  /** Undefined where it is no list. */
  get item(): Shape | undefined {
    return this.#all("items").length > 0 ? new Shape(this.#all("items"), this.definitions) : undefined;
  }

  /** A field of it, or of its items. */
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

  /** The values that it lists. */
  get choices(): Json[] {
    return [
      ...new Set([
        ...this.#all("enum"),
        ...this.#all("const"),
        ...(this.types.includes("boolean") ? [true, false] : []),
      ]),
    ];
  }

  /** The fields that hold a value, as far down as there is room for. */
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
