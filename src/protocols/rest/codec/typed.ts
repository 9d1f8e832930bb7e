import type { Part } from "../../../calls/multipart.ts";
import type { JsonSchema } from "../../../contracts/openapi/json-schema.ts";
import type { Direction, Schemas } from "../../../contracts/openapi/schemas.ts";
import { fromLatin1, toBase64 } from "../../../core/bytes.ts";
import { orElse, TooLargeError } from "../../../core/errors.ts";
import { isObject, type Json, type JsonObject, own, parseRoundedJson, withinValueLimit } from "../../../core/json.ts";
import { LIMITS } from "../../../core/limits.ts";
import { cachedRegex } from "../../../core/regex.ts";
import { decodeText } from "../../../core/text.ts";
import { isOfType, shapesOf } from "./shapes.ts";
import type { Wire } from "./wire.ts";

const ANYTHING: JsonSchema = {};
const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
/** A larger file is not copied into a string. Its file name is validated in place of its content. */
const LARGEST_READ_FILE_BYTES = 1024 * 1024;
/** Bounds the search, because nested alternatives multiply the number of readings. */
const MOST_READINGS = LIMITS.dataValues * 4;

const allows = (shape: JsonSchema, type: string) => shape.type === undefined || isOfType(shape, type);
const jsonOf = (text: string): Json[] => orElse(() => [parseRoundedJson(text)], []);

function* scalars(shape: JsonSchema, text: string): Generator<Json> {
  if (allows(shape, "string")) yield text;
  if ((allows(shape, "number") || allows(shape, "integer")) && NUMBER.test(text)) yield Number(text);
  if (allows(shape, "boolean") && /^(true|false)$/i.test(text)) yield text.toLowerCase() === "true";
  if (allows(shape, "null") && (text === "" || text === "null")) yield null;
  if (text === "" && isOfType(shape, "array")) yield [];
  if (text === "" && isOfType(shape, "object")) yield {};
}

function* fileValues(shape: JsonSchema, { body, filename = "", mediaType }: Part): Generator<Json> {
  const isSmall = body.length <= LARGEST_READ_FILE_BYTES;
  if (isOfType(shape, "object") || isOfType(shape, "array")) {
    const values = jsonOf(withinValueLimit(decodeText(body), "[{,"));
    yield* values.filter((value) => allows(shape, Array.isArray(value) ? "array" : "object"));
    // Some contracts call any file an object.
    if (isOfType(shape, "object") && !mediaType.type.includes("json")) yield {};
  } else if (shape.format === "byte") yield toBase64(body.subarray(0, LARGEST_READ_FILE_BYTES));
  else if (isSmall && shape.format === "binary") yield fromLatin1(body);
  else yield* [...(isSmall ? scalars(shape, decodeText(body)) : []), filename];
}

/** The likeliest reading of a `Wire`, with no types applied. It is used to report on a value that fits no shape. */
function untyped(wire: Wire): Json {
  if (typeof wire === "string") return wire;
  if ("either" in wire) return untyped(wire.either[0] ?? "");
  if ("items" in wire) return wire.items.map(untyped);
  if ("fields" in wire) return Object.fromEntries([...wire.fields].map(([name, each]) => [name, untyped(each)]));
  return "json" in wire ? wire.json : (wire.file.filename ?? "");
}

const isEmpty = (wire: Wire): boolean =>
  wire === "" || (typeof wire === "object" && "either" in wire && wire.either.some(isEmpty));

function propertyOf({ properties = {}, patternProperties = {}, additionalProperties }: JsonSchema, name: string) {
  const matches = (pattern: string) => orElse(() => cachedRegex(pattern).test(name), false);
  return (
    own(properties, name) ??
    Object.entries(patternProperties).find(([pattern]) => matches(pattern))?.[1] ??
    (isObject(additionalProperties) ? additionalProperties : ANYTHING)
  );
}

/** Turns a `Wire` into typed JSON, by finding the reading that a schema accepts. */
export class Typer {
  #readings = 0;

  constructor(
    readonly schemas: Schemas,
    readonly direction: Direction,
  ) {}

  /** A valid reading if there is one, and otherwise the likeliest. */
  value(schema: JsonSchema, wire: Wire): Json {
    if (schema === ANYTHING) return untyped(wire);
    let likeliest: Json | undefined;
    for (const shape of shapesOf(this.schemas, schema)) {
      for (const value of this.#values(shape, wire)) {
        if (this.#accepts(schema, value)) return value;
        if (likeliest === undefined) likeliest = value;
      }
    }
    return likeliest ?? untyped(wire);
  }

  #accepts(schema: JsonSchema, value: Json): boolean {
    return !this.schemas.problems(schema, value, this.direction)?.length;
  }

  *#values(shape: JsonSchema, wire: Wire): Generator<Json> {
    if (++this.#readings > MOST_READINGS)
      throw new TooLargeError("The value can be read in too many ways under its schema.");
    if (typeof wire === "string") yield* scalars(shape, wire);
    else if ("either" in wire) for (const each of wire.either) yield* this.#values(shape, each);
    else if ("file" in wire) yield* fileValues(shape, wire.file);
    else if ("json" in wire) yield* jsonOf(withinValueLimit(wire.json, "[{,"));
    else if ("fields" in wire) {
      if (allows(shape, "object")) yield this.#object(shape, wire.fields);
    } else if (allows(shape, "array"))
      yield wire.items.map((item, index) => this.value(shape.prefixItems?.[index] ?? shape.items ?? ANYTHING, item));
  }

  /** An optional field that is sent empty counts as absent, if its schema does not allow an empty value. */
  #object(shape: JsonSchema, fields: Map<string, Wire>): JsonObject {
    const entries = [...fields].flatMap(([name, wire]) => {
      const property = propertyOf(shape, name);
      const value = this.value(property, wire);
      return isEmpty(wire) && !shape.required?.includes(name) && !this.#accepts(property, value) ? [] : [[name, value]];
    });
    return Object.fromEntries(entries);
  }
}
