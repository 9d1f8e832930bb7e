// Adapts a contract's schemas to the validator, @cfworker/json-schema. It adds what the validator does not know:
// discriminators, read-only and write-only properties, OpenAPI's formats, and patterns that run in linear time.

import { format, type Schema } from "@cfworker/json-schema";
import { orElse } from "../../core/errors.ts";
import { holdsLongNumber } from "../../core/exact-json.ts";
import { isObject, own, withDigits } from "../../core/json.ts";
import { isLongNumber } from "../../core/long-number.ts";
import { cachedRegex } from "../../core/regex.ts";
import { nearlyMatches } from "../samples/near-pattern.ts";
import { alternativesOf, type Discriminator, isSubtype, knownValues } from "./discriminators.ts";
import type { JsonSchema } from "./json-schema.ts";
import type { Direction, SchemaGraph } from "./schema-graph.ts";

export const PATTERN_FORMAT = "pattern ";
/** A prefix for a `$ref` from a subtype to its parent. It selects the parent without the discriminator's choice. */
const AS_BASE = "base ";
const INTEGER_BITS: Record<string, number> = { int32: 31, int64: 63 };
const VALUES = /^(enum|const|default|examples|xml|dependentRequired|exactBounds)$/;
const MAPS = /^(properties|patternProperties|dependentSchemas)$/;
/** Keywords whose schemas describe the same value as the schema that has them. */
const IN_PLACE = /^(allOf|anyOf|oneOf|then|else)$/;

const STRICT = "near ";

/** The validator would run `pattern` on a backtracking engine, so each pattern becomes a format that RE2 checks. */
const patternFormat = (pattern: string, isStrict: boolean) => (isStrict ? STRICT : "") + PATTERN_FORMAT + pattern;

function patternCheck(name: string): ((text: string) => boolean) | undefined {
  const isStrict = name.startsWith(STRICT);
  const start = patternFormat("", isStrict);
  if (!name.startsWith(start)) return undefined;
  const pattern = name.slice(start.length);
  return (text) =>
    orElse(() => cachedRegex(pattern).test(text), undefined) ??
    (!isStrict || orElse(() => nearlyMatches(pattern, text), true));
}

// The validator has one global table of formats. This proxy resolves pattern formats on demand, so that the table does
// not grow with each upload.
Object.setPrototypeOf(format, new Proxy({}, { get: (_target, name) => patternCheck(String(name)) }));

const isBase64 = (text: string) => text.length % 4 === 0 && /^[A-Za-z\d+/]*={0,2}$/.test(text);
format.base64 = isBase64;
// A call's base64 may also have line breaks, or use the URL-safe alphabet, as `byte` does in Google's contracts.
format.byte = (text) => isBase64(text.replace(/\r?\n/g, "").replace(/[-_]/g, "+"));

/** A schema's context among the schemas that describe the same value. */
interface Place {
  /** The enclosing schemas. Any of them may mark a property as read-only or write-only. */
  outer: JsonSchema[];
  /** The `$ref` of the definition that the schema is part of. */
  owner?: string;
  isBase?: boolean;
}

/** Converts schemas for the validator, for one direction and strictness. Each schema is converted on first use. */
export class Dialect {
  readonly #prepared = new WeakMap<JsonSchema, Schema>();
  readonly lookup = new Proxy<Record<string, Schema>>(
    {},
    { get: (known, key: string) => (known[key] ??= this.#definition(key, [])) },
  );

  constructor(
    readonly schemas: SchemaGraph,
    readonly direction: Direction,
    /**
     * Whether to be as strict as any validator could be, which samples need. A `oneOf` must then match exactly once.
     */
    readonly isStrict: boolean,
  ) {}

  prepare(schema: JsonSchema): Schema {
    const prepared = this.#prepared.get(schema) ?? this.#convert(schema, { outer: [] });
    this.#prepared.set(schema, prepared);
    return prepared;
  }

  #definition(key: string, outer: JsonSchema[]): Schema {
    const owner = key.replace(AS_BASE, "");
    return this.#convert(this.schemas.definition(owner), { outer, owner, isBase: owner !== key });
  }

  #isAbsent(name: string, around: JsonSchema[]): boolean {
    const { schemas, direction } = this;
    return around.some((each) => schemas.isAbsent(own(schemas.flatten(each).properties ?? {}, name), direction));
  }

  #convert(schema: JsonSchema, place: Place): Schema {
    const { $ref, pattern, required, discriminator, ...rest } = schema;
    const around = [...place.outer, schema];
    const entries = Object.entries(rest).map(([key, value]) => {
      if (VALUES.test(key)) return [key, value];
      const inner = {
        ...place,
        outer: around,
        owner: key === "allOf" ? place.owner : undefined,
        isBase: key === "allOf" && place.isBase,
      };
      const convert = (each: unknown) =>
        !isObject(each) ? each : IN_PLACE.test(key) ? this.#convert(each, inner) : this.prepare(each);
      if (Array.isArray(value)) return [key, value.map(convert)];
      if (!MAPS.test(key)) return [key, convert(value)];
      return [key, Object.fromEntries(Object.entries(value ?? {}).map(([name, each]) => [name, convert(each)]))];
    });
    const prepared: Schema = Object.fromEntries(entries);
    const more = this.#format(schema, prepared);
    if (pattern !== undefined) more.push({ format: patternFormat(String(pattern), this.isStrict) });
    if (required) prepared.required = required.filter((name) => !this.#isAbsent(name, around));
    if ($ref) {
      const isBase = place.owner !== undefined && isSubtype(this.schemas, place.owner, { $ref });
      const key = isBase ? AS_BASE + $ref : $ref;
      if (this.#isRelaxed($ref, around)) more.push(this.#definition(key, [...around, this.schemas.definition($ref)]));
      else prepared.$ref = key;
    }
    if (discriminator && place.isBase) [prepared.oneOf, prepared.anyOf] = [undefined, undefined];
    else if (discriminator) more.push(...this.#choice(schema, discriminator, prepared, { ...place, outer: around }));
    if (more.length > 0) prepared.allOf = [...(prepared.allOf ?? []), ...more];
    return prepared;
  }

  /**
   * Whether a definition requires a property that the schemas around its `$ref`, but not the definition itself, mark as
   * read-only or write-only. The definition must then be inlined without that requirement.
   */
  #isRelaxed($ref: string, around: JsonSchema[]): boolean {
    if (around.length === 1 && !around[0]?.properties && !around[0]?.allOf) return false;
    const definition = this.schemas.definition($ref);
    if (around.includes(definition)) return false;
    const flat = this.schemas.flatten(definition);
    const names = [flat, ...alternativesOf(flat)].flatMap((each) => this.schemas.flatten(each).required ?? []);
    return names.some((name) => this.#isAbsent(name, around) && !this.#isAbsent(name, [definition]));
  }

  /** Adapts formats and long numbers in `prepared` to the validator. Returns extra schemas for the checks it lacks. */
  #format({ format: name = "", exactBounds }: JsonSchema, prepared: Schema): Schema[] {
    // The validator's `url` format refuses private hosts, and its pattern backtracks.
    if (name === "url") prepared.format = "uri";
    if (name === "byte" && this.isStrict) prepared.format = "base64";
    const rounded = (value: unknown) => (isLongNumber(value) ? [String(value), Number(value)] : [withDigits(value)]);
    if (prepared.enum) prepared.enum = prepared.enum.flatMap(rounded);
    if (holdsLongNumber(prepared.const)) [prepared.enum, prepared.const] = [rounded(prepared.const), undefined];
    const more: Schema[] = [];
    // A number just inside a long exclusive bound rounds to the bound itself, so the bound is made inclusive here.
    if (exactBounds?.exclusiveMinimum)
      [prepared.minimum, prepared.exclusiveMinimum] = [Number(exactBounds.exclusiveMinimum), undefined];
    if (exactBounds?.exclusiveMaximum)
      [prepared.maximum, prepared.exclusiveMaximum] = [Number(exactBounds.exclusiveMaximum), undefined];
    const bits = own(INTEGER_BITS, name);
    if (bits) more.push({ minimum: -(2 ** bits), maximum: 2 ** bits - 1, multipleOf: this.isStrict ? 1 : undefined });
    return more;
  }

  /** Returns schemas that validate a value against the subtype that its discriminator property names. */
  #choice(schema: JsonSchema, discriminator: Discriminator, prepared: Schema, { owner, outer }: Place): Schema[] {
    const { propertyName, mapping } = discriminator;
    const naming = (values: unknown[]): Schema => ({
      type: "object",
      required: [propertyName],
      properties: { [propertyName]: { enum: values } },
    });
    const subtype = ($ref: string): Schema => {
      const { $ref: key = $ref, allOf } = alternativesOf(schema).length > 0 ? this.#convert({ $ref }, { outer }) : {};
      return allOf ? { allOf } : { $ref: key };
    };
    const choices = Object.entries(mapping)
      .filter(([, $ref]) => $ref !== owner)
      // biome-ignore lint/suspicious/noThenProperty: It is JSON Schema's keyword.
      .map(([value, $ref]): Schema => ({ if: naming([value]), then: subtype($ref) }));
    const isMapped = naming(Object.keys(mapping));
    const unions = this.isStrict ? [] : [prepared.oneOf, prepared.anyOf].flatMap((anyOf) => (anyOf ? { anyOf } : []));
    // The discriminator picks the alternative. So several may match, and only the picked one's problems are reported.
    if (!this.isStrict) [prepared.oneOf, prepared.anyOf] = [undefined, undefined];
    const { schemas } = this;
    let known: Schema["properties"];
    const otherwise: Schema = {
      allOf: unions,
      /** A getter, because it reads every subtype, and is needed only for a value that is not in the mapping. */
      get properties() {
        known ??= { [propertyName]: { enum: knownValues(schemas, schema, discriminator) } };
        return known;
      },
    };
    return [...choices, { if: isMapped, else: otherwise }];
  }
}
