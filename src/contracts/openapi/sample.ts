import { hasMembers, isObject, type Json, type JsonObject, own, setOwn } from "../../core/json.ts";
import { believableBoolean } from "../samples/believable.ts";
import { alternativesOf, type Discriminator, namedSubtype, openDiscriminator } from "./discriminators.ts";
import { type JsonSchema, refName } from "./json-schema.ts";
import { numbers, strings } from "./sample-scalars.ts";
import { combine } from "./schema-graph.ts";
import { type Direction, type Schemas, typeOf } from "./schemas.ts";

const OPTIONAL_DEPTH = 5;
/** After this many values, a sample gets only required fields. After ten times as many, further values are null. */
const SOFT_VALUE_LIMIT = 1500;
const DEEPEST = 30;
const SUBTYPES_TRIED = 5;
/** Values for `#excludingOthers` to try. Few fields accept all three. */
const WRONG_VALUES = [null, false, ""];

const isAmong = ({ $ref }: JsonSchema, flat: JsonSchema) =>
  $ref !== undefined && alternativesOf(flat).some((each) => each.$ref === $ref);

/**
 * Makes a valid sample for a schema, the same one every time. It generates candidates and takes the first that the
 * validator accepts.
 */
export class Sampler {
  readonly #open: string[] = [];
  #values = 0;

  constructor(
    readonly schemas: Schemas,
    readonly direction: Direction,
  ) {}

  /** `variant` makes the items of one array differ. `hint` is data that the sample will be merged with. */
  sample(schema: JsonSchema, name: string, depth = 0, variant = 0, hint?: Json): Json {
    if (depth > DEEPEST || ++this.#values > SOFT_VALUE_LIMIT * 10) return null;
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
    const examples = variant ? [] : (flat.examples ?? []);
    const listed = [variant ? undefined : flat.default, flat.const, ...(flat.enum?.slice(variant) ?? [])];
    // Null is used only if it is a field's first example, and never at the top level or with a hint. A parameter cannot
    // be null, and data cannot be merged into null.
    const isNullShown = examples[0] === null && hint === undefined && this.#open.length > 1;
    const given = [...(isNullShown ? [null] : []), ...[...examples, ...listed].filter((value) => value !== null)];
    yield* given.filter(
      (value): value is Json => value !== undefined && this.schemas.accepts(schema, value, this.direction),
    );

    const { oneOf, anyOf } = flat;
    const discriminator = openDiscriminator(this.schemas, schema);
    // A subtype inherits its parent's alternatives, but it is already one of them, so it does not choose again.
    const alternatives = flat.discriminator && !discriminator && isAmong(schema, flat) ? undefined : (oneOf ?? anyOf);
    const branches = this.#choices(alternatives, discriminator, hint, schema);
    if (branches.length > 0 && depth < DEEPEST) {
      const fullest = new Map<JsonSchema, Json>();
      // An alternative with only its required fields is the likeliest to match no other.
      for (const level of [depth, Math.max(depth, OPTIONAL_DEPTH)]) {
        for (const branch of branches) {
          const merged = this.#discriminated(this.schemas.flattenWith(schema, branch), discriminator, branch, hint);
          this.#open.push(branch.$ref ?? "");
          const value = this.sample(merged, name, level + Number(this.#recurs(branch, 1)), variant, hint);
          this.#open.pop();
          if (!fullest.has(branch)) fullest.set(branch, value);
          yield value;
        }
      }
      for (const wrong of oneOf ? WRONG_VALUES : []) {
        for (const [branch, value] of [...fullest].slice(0, SUBTYPES_TRIED))
          if (isObject(value))
            yield this.#excludingOthers(
              value,
              branches.filter((other) => other !== branch),
              wrong,
            );
      }
      if (alternatives) return;
    }
    const type = typeOf(flat) ?? (flat.enum || depth === 0 ? "object" : "string");
    if (type === "object")
      yield* [
        this.#object(this.#discriminated(flat, flat.discriminator, schema), depth, variant, hint),
        this.#object(flat, Math.max(depth, OPTIONAL_DEPTH), variant),
      ];
    else if (type === "array") yield this.#array(flat, name, depth);
    else if (type === "boolean") yield believableBoolean(name) !== Boolean(variant % 2);
    else if (type === "integer" || type === "number")
      yield* numbers(flat, name, type === "integer" || /^int(32|64)$/.test(flat.format ?? ""), variant);
    else if (type === "string") yield* strings(flat, name, variant);
    yield* [null, ...(flat.enum ?? [])];
  }

  /**
   * Makes a value match only one alternative of a `oneOf` whose alternatives have only optional fields. For each of the
   * `others`, it adds one of that alternative's fields with a value that the field refuses.
   */
  #excludingOthers(value: JsonObject, others: JsonSchema[], wrong: Json): JsonObject {
    const refusedFields = others.flatMap((other) => {
      const fields = Object.entries(this.schemas.flatten(other).properties ?? {});
      const refused = fields.find(
        ([name, field]) => !Object.hasOwn(value, name) && !this.schemas.accepts(field, wrong, this.direction),
      );
      return refused ? [[refused[0], wrong]] : [];
    });
    return { ...value, ...Object.fromEntries(refusedFields) };
  }

  /** Sorts alternatives, best first: those that accept the hint's fields, then those that are not recursive. */
  #rank(branches: JsonSchema[], hint: Json | undefined): JsonSchema[] {
    const fields = Object.entries(isObject(hint) ? hint : {});
    const misfit = (branch: JsonSchema) => {
      const { properties = {}, type } = this.schemas.flatten(branch);
      const wrong = fields.filter(([key, value]) => {
        const property = own(properties, key);
        return (
          !property || (value !== null && !hasMembers(value) && !this.schemas.accepts(property, value, this.direction))
        );
      });
      return wrong.length * 4 + Number(this.#recurs(branch)) * 2 + Number(type === "null");
    };
    return branches.toSorted((a, b) => misfit(a) - misfit(b));
  }

  /** The alternatives or subtypes to try, best first. A parent that is in its own `mapping` needs no subtype. */
  #choices(
    alternatives: JsonSchema[] | undefined,
    discriminator: Discriminator | undefined,
    hint: Json | undefined,
    { $ref }: JsonSchema,
  ): JsonSchema[] {
    const named = discriminator && namedSubtype(discriminator, hint);
    if (named) return [{ $ref: named }];
    if (alternatives) return this.#rank(alternatives, hint);
    const subtypes = [...new Set(Object.values(discriminator?.mapping ?? {}))];
    if (!hint && $ref && subtypes.includes($ref)) return [];
    const considered = hint ? subtypes : subtypes.slice(0, SUBTYPES_TRIED);
    return this.#rank(
      considered.map((subtype) => ({ $ref: subtype })),
      hint,
    ).slice(0, SUBTYPES_TRIED);
  }

  /** Returns the schema with its discriminator property fixed to the value that names the chosen alternative. */
  #discriminated(
    flat: JsonSchema,
    discriminator: Discriminator | undefined,
    { $ref }: JsonSchema,
    hint?: Json,
  ): JsonSchema {
    if (!discriminator || !$ref) return flat;
    const { propertyName, mapping, ownValue } = discriminator;
    const values = Object.keys(mapping).filter((key) => mapping[key] === $ref);
    const given = isObject(hint) && namedSubtype(discriminator, hint) ? [own(hint, propertyName) ?? null] : [];
    const examples = [...given, ...(values.length > 0 ? values : [ownValue ?? refName($ref)])];
    const property = own(flat.properties ?? {}, propertyName) ?? {};
    const fitting = examples.find((value) => this.schemas.accepts(property, value, this.direction));
    return combine(flat, {
      properties: { [propertyName]: fitting === undefined ? {} : { const: fitting, examples: [fitting] } },
      required: [propertyName],
    });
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
      const isWanted = depth < OPTIONAL_DEPTH && this.#values < SOFT_VALUE_LIMIT && room > 0 && !this.#recurs(property);
      if (!isRequired && !isWanted && Object.keys(object).length >= minProperties) continue;
      const value = this.sample(property, name, depth + 1, variant, isObject(hint) ? own(hint, name) : undefined);
      if (!isRequired && !this.schemas.accepts(property, value, this.direction)) continue;
      setOwn(object, name, value);
      if (!isRequired) room--;
    }
    const isMap = !flat.properties && Object.keys(extra).length > 0 && depth < OPTIONAL_DEPTH && !this.#recurs(extra);
    for (
      let count = Object.keys(object).length;
      count < Math.min(Math.max(minProperties, Number(isMap)), SOFT_VALUE_LIMIT);
      count++
    ) {
      object[`key${count + 1}`] = this.sample(extra, "value", depth + 1);
    }
    return object;
  }

  #array(
    { items = {}, prefixItems = [], minItems = 0, maxItems = SOFT_VALUE_LIMIT, uniqueItems }: JsonSchema,
    name: string,
    depth: number,
  ): Json[] {
    const usual = this.#recurs(items) || this.#values > SOFT_VALUE_LIMIT ? 0 : Math.max(prefixItems.length, 1);
    const length = Math.min(Math.max(minItems, usual), maxItems);
    return Array.from({ length }, (_item, index) =>
      this.sample(prefixItems[index] ?? items, name.replace(/s$/, ""), depth + 1, uniqueItems ? index : 0),
    );
  }
}
