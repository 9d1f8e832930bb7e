import { isObject, type Json, type JsonObject, own, setOwn } from "../../core/json.ts";
import { believableBoolean, believableNumber, believableText, fitLength } from "../samples/believable.ts";
import { patternSamples } from "../samples/pattern.ts";
import { type JsonSchema, refName } from "./json-schema.ts";
import { combine, type Direction, type Schemas, typeOf } from "./schemas.ts";

const FORMATS: Record<string, string> = {
  "date-time": "2025-01-15T09:30:00Z",
  date: "2025-01-15",
  time: "09:30:00Z",
  duration: "P1D",
  email: "user@example.com",
  hostname: "example.com",
  ipv4: "192.0.2.1",
  ipv6: "2001:db8::1",
  uri: "https://example.com/resource",
  url: "https://example.com/resource",
  "uri-reference": "/resource",
  "uri-template": "/resource/{id}",
  "json-pointer": "/name",
  uuid: "3f2b8c1e-5d4a-4e6f-9a7b-1c2d3e4f5a6b",
  byte: "c2FtcGxl",
  int64: "1001",
};

const OPTIONAL_DEPTH = 5;
/** Past this many values a sample gets only what is required, and past ten times as many it is cut short. */
const AMPLE_VALUES = 1500;
const DEEPEST = 30;

function* numbers(schema: JsonSchema, name: string, isWhole: boolean, variant: number): Generator<number> {
  const usual = believableNumber(name, isWhole) + variant;
  const low = schema.exclusiveMinimum ?? schema.minimum;
  const high = schema.exclusiveMaximum ?? schema.maximum;
  const step = schema.multipleOf ?? 1;
  const onStep = (value: number, steps: number) => Number(((Math.ceil(value / step) + steps) * step).toPrecision(15));
  yield* [usual, onStep(usual, 0)];
  if (low !== undefined) yield* [onStep(low, variant), onStep(low, variant + 1), onStep(low, variant + 2)];
  if (high !== undefined) yield* [onStep(high, -variant), onStep(high, -variant - 1), onStep(high, -variant - 2)];
  if (low !== undefined && high !== undefined) yield (low + high) / 2;
}

function* strings(schema: JsonSchema, name: string, variant: number): Generator<string> {
  const { format = "", minLength, maxLength, pattern } = schema;
  const text = own(FORMATS, format) ?? believableText(name);
  yield fitLength(variant ? `${variant}${text}` : text, minLength, maxLength);
  if (variant) yield text.replace(/\d(?=\D*$)/, (digit) => String((Number(digit) + variant) % 10));
  if (pattern)
    for (const flags of ["u", ""] as const) yield* patternSamples(pattern, flags, (minLength ?? 0) + variant, name);
}

/** Makes the same valid value each time. Where a schema leaves a choice, the validator decides among candidates. */
export class Sampler {
  readonly #open: string[] = [];
  #values = 0;

  constructor(
    readonly schemas: Schemas,
    readonly direction: Direction,
  ) {}

  /** `variant` makes the items of one array differ. `hint` is data that the sample will be merged with. */
  sample(schema: JsonSchema, name: string, depth = 0, variant = 0, hint?: Json): Json {
    if (depth > DEEPEST || ++this.#values > AMPLE_VALUES * 10) return null;
    this.#open.push(schema.$ref ?? "");
    let chosen: Json | undefined;
    for (const candidate of this.#candidates(schema, this.schemas.flatten(schema), name, depth, variant, hint)) {
      const isValid = this.schemas.accepts(schema, candidate, this.direction);
      if (isValid || chosen === undefined) chosen = candidate;
      if (isValid) break;
    }
    this.#open.pop();
    return chosen ?? null;
  }

  *#candidates(
    schema: JsonSchema,
    flat: JsonSchema,
    name: string,
    depth: number,
    variant: number,
    hint?: Json,
  ): Generator<Json> {
    const given = [
      ...(variant ? [] : [...(flat.examples ?? []), flat.default]),
      flat.const,
      ...(flat.enum?.slice(variant) ?? []),
    ];
    yield* given.filter(
      (value): value is Json =>
        value !== undefined && value !== null && this.schemas.accepts(schema, value, this.direction),
    );

    const { oneOf, anyOf, ...rest } = flat;
    const branches = this.#rank(oneOf ?? anyOf ?? [], hint);
    if (branches.length > 0 && depth < DEEPEST) {
      let first: Json | undefined;
      // An alternative with only its required fields is the likeliest to match no other.
      for (const level of [depth, Math.max(depth, OPTIONAL_DEPTH)]) {
        for (const branch of branches) {
          const { oneOf: inner, ...own } = this.schemas.flatten(branch);
          const isInherited = inner === oneOf;
          const merged = combine(
            { ...rest, examples: undefined, anyOf: oneOf && anyOf },
            isInherited ? own : this.schemas.flatten(branch),
          );
          this.#open.push(branch.$ref ?? "");
          const value = this.sample(
            this.#discriminated(merged, branch),
            name,
            level + Number(this.#recurs(branch, 1)),
            variant,
            hint,
          );
          this.#open.pop();
          first ??= value;
          yield value;
        }
      }
      if (oneOf && isObject(first)) yield this.#excludingOthers(first, branches.slice(1));
      return;
    }
    const type = typeOf(flat) ?? (flat.enum || depth === 0 ? "object" : "string");
    if (type === "object")
      yield* [
        this.#object(this.#discriminated(flat, schema), depth, variant, hint),
        this.#object(flat, Math.max(depth, OPTIONAL_DEPTH), variant),
      ];
    else if (type === "array") yield this.#array(flat, name, depth);
    else if (type === "boolean") yield believableBoolean(name) !== Boolean(variant % 2);
    else if (type === "integer" || type === "number") yield* numbers(flat, name, type === "integer", variant);
    else if (type === "string") yield* strings(flat, name, variant);
    yield* [null, ...(flat.enum ?? [])];
  }

  /** Where alternatives have only optional fields, a value matches just one by giving a field of each other a wrong type. */
  #excludingOthers(value: JsonObject, others: JsonSchema[]): JsonObject {
    const spoilers = others.flatMap((other) => {
      const fields = Object.entries(this.schemas.flatten(other).properties ?? {});
      const spoiler = fields.find(
        ([name, field]) => !Object.hasOwn(value, name) && !this.schemas.accepts(field, null, this.direction),
      );
      return spoiler ? [[spoiler[0], null]] : [];
    });
    return { ...value, ...Object.fromEntries(spoilers) };
  }

  /** Alternatives that know the hint's fields first, then those that do not recur. */
  #rank(branches: JsonSchema[], hint: Json | undefined): JsonSchema[] {
    const fields = Object.entries(isObject(hint) ? hint : {});
    const misfit = (branch: JsonSchema) => {
      const { properties = {}, type } = this.schemas.flatten(branch);
      const wrong = fields.filter(([key, value]) => {
        const property = own(properties, key);
        return !property || (typeof value !== "object" && !this.schemas.accepts(property, value, this.direction));
      });
      return wrong.length * 4 + Number(this.#recurs(branch)) * 2 + Number(type === "null");
    };
    return branches.toSorted((a, b) => misfit(a) - misfit(b));
  }

  /** Has the discriminating property name the alternative that was chosen. */
  #discriminated(flat: JsonSchema, { $ref }: JsonSchema): JsonSchema {
    if (!flat.discriminator || !$ref) return flat;
    const { propertyName, mapping } = flat.discriminator;
    const value = Object.keys(mapping).find((key) => mapping[key] === $ref) ?? refName($ref);
    return combine(flat, { properties: { [propertyName]: { examples: [value] } }, required: [propertyName] });
  }

  #recurs(schema: JsonSchema, allowed = 0): boolean {
    const references = [schema, ...(schema.allOf ?? []), this.schemas.flatten(schema).items ?? {}].flatMap(
      ({ $ref }) => $ref ?? [],
    );
    return references.some((reference) => this.#open.filter((open) => open === reference).length > allowed);
  }

  #object(flat: JsonSchema, depth: number, variant: number, hint?: Json): JsonObject {
    const {
      properties = {},
      required = [],
      additionalProperties,
      minProperties = 0,
      maxProperties = Number.POSITIVE_INFINITY,
    } = flat;
    const extra = isObject(additionalProperties) ? additionalProperties : {};
    const object: JsonObject = {};
    let room = maxProperties - required.length;
    for (const name of new Set([...Object.keys(properties), ...required])) {
      const property = own(properties, name) ?? extra;
      if (this.schemas.isAbsent(property, this.direction)) continue;
      const isRequired = required.includes(name);
      const isWanted = depth < OPTIONAL_DEPTH && this.#values < AMPLE_VALUES && room > 0 && !this.#recurs(property);
      if (!isRequired && !isWanted && Object.keys(object).length >= minProperties) continue;
      const value = this.sample(property, name, depth + 1, variant, isObject(hint) ? own(hint, name) : undefined);
      if (!isRequired && !this.schemas.accepts(property, value, this.direction)) continue;
      setOwn(object, name, value);
      if (!isRequired) room--;
    }
    const isMap = !flat.properties && Object.keys(extra).length > 0 && depth < OPTIONAL_DEPTH && !this.#recurs(extra);
    for (
      let count = Object.keys(object).length;
      count < Math.min(Math.max(minProperties, Number(isMap)), AMPLE_VALUES);
      count++
    ) {
      object[`key${count + 1}`] = this.sample(extra, "value", depth + 1);
    }
    return object;
  }

  #array(
    { items = {}, prefixItems = [], minItems = 0, maxItems = AMPLE_VALUES, uniqueItems }: JsonSchema,
    name: string,
    depth: number,
  ): Json[] {
    const usual = this.#recurs(items) || this.#values > AMPLE_VALUES ? 0 : Math.max(prefixItems.length, 1);
    const length = Math.min(Math.max(minItems, usual), maxItems);
    return Array.from({ length }, (_item, index) =>
      this.sample(prefixItems[index] ?? items, name.replace(/s$/, ""), depth + 1, uniqueItems ? index : 0),
    );
  }
}
