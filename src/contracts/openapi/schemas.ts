import { validate } from "@cfworker/json-schema";
import type { Json } from "../../core/json.ts";
import type { Problem } from "../problem.ts";
import { Dialect, PATTERN_FORMAT } from "./dialect.ts";
import type { JsonSchema } from "./json-schema.ts";
import { exactProblems, isNumberInReply, mapLongNumbers } from "./long-numbers.ts";
import { type Direction, SchemaGraph } from "./schema-graph.ts";

export type { Direction };

const MOST_PROBLEMS = 20;
/** Keywords whose errors only say that a schema below them failed. */
const WRAPPERS = ["properties", "items", "prefixItems", "$ref", "allOf", "false", "patternProperties", "if"];

/** A contract's schemas, and validation against them. */
export class Schemas extends SchemaGraph {
  readonly #dialects = new Map<string, Dialect>();

  /**
   * Replaces long digits in a value by `convert(digits)` if the schema treats them as a number, or else by a string.
   */
  withLongNumbers(schema: JsonSchema, value: Json, convert: (digits: string) => Json): Json {
    return mapLongNumbers(this, schema, value, (found) =>
      isNumberInReply(found) ? convert(found.digits) : found.digits,
    );
  }

  #validate(schema: JsonSchema, value: Json, direction: Direction, isStrict: boolean) {
    const dialect = this.#dialects.get(direction + isStrict) ?? new Dialect(this, direction, isStrict);
    this.#dialects.set(direction + isStrict, dialect);
    return validate(value, dialect.prepare(schema), "2020-12", dialect.lookup, isStrict);
  }

  /** Validates strictly, by JSON Schema's own rules, so that an accepted sample passes any validator. */
  accepts(schema: JsonSchema, value: Json, direction: Direction): boolean {
    try {
      return this.#validate(schema, this.withLongNumbers(schema, value, Number), direction, true).valid;
    } catch (error) {
      if (error instanceof RangeError) return false;
      throw error;
    }
  }

  /**
   * Validates a value. Returns undefined if the schema refers to itself without end, and so cannot be checked. Long
   * digits count as a number if they were written as a number. With `isData`, the schema's type decides instead: see
   * `isNumberInReply`.
   */
  problems(schema: JsonSchema, given: Json, direction: Direction, isData = false): Problem[] | undefined {
    const exact: Problem[] = [];
    const value = mapLongNumbers(this, schema, given, (found) => {
      if (!(isData ? isNumberInReply(found) : found.isNumber)) return found.digits;
      if (exact.length < MOST_PROBLEMS) exact.push(...exactProblems(found));
      return Number(found.digits);
    });
    let errors: ReturnType<typeof validate>["errors"];
    try {
      errors = this.#validate(schema, value, direction, false).errors;
    } catch (error) {
      if (error instanceof RangeError) return undefined;
      throw error;
    }
    // The library also reports a declared property that fails its own schema as an additional one.
    const failed = new Set(
      errors
        .filter(({ keyword }) => keyword === "properties")
        .map(({ instanceLocation, error }) => instanceLocation + error.split('"')[1]),
    );
    const specific = errors.filter(
      ({ keyword, instanceLocation, error }) =>
        !WRAPPERS.includes(keyword) &&
        !(keyword === "additionalProperties" && failed.has(instanceLocation + error.split('"')[1])),
    );
    const found = (specific.length > 0 ? specific : errors)
      .slice(0, MOST_PROBLEMS * 4)
      .map(({ error, instanceLocation }) => ({
        message: error.replace(`format "${PATTERN_FORMAT}`, 'pattern "'),
        location: decodeURI(instanceLocation.slice(1)) || undefined,
      }));
    // A parent's constraints are checked twice, for the parent and for its subtype, so duplicates are removed.
    const distinct = new Map([...found, ...exact].map((problem) => [JSON.stringify(problem), problem]));
    return [...distinct.values()].slice(0, MOST_PROBLEMS);
  }
}

export function typeOf(schema: JsonSchema): string | undefined {
  const types = [schema.type ?? []].flat();
  if (types.length > 0) return types.find((type) => type !== "null") ?? "null";
  if (schema.properties || schema.required || schema.additionalProperties) return "object";
  if (schema.items || schema.prefixItems) return "array";
  if (schema.minimum !== undefined || schema.maximum !== undefined) return "number";
  return schema.pattern || schema.format || schema.minLength || schema.maxLength ? "string" : undefined;
}
