// The matcher `matchesJsonSchema`. The validator library would run a schema's regular expressions with no step limit,
// so they are taken out of the schema and run by `JavaRegex` instead.
import { format, type Schema, type SchemaDraft, Validator } from "@cfworker/json-schema";
import { InputError, messageOf } from "../../core/errors.ts";
import { isObject, type Json, parseRoundedJson } from "../../core/json.ts";
import { escapeRegex } from "../../core/regex.ts";
import { writeJson } from "../handlebars/values.ts";
import { JavaRegex } from "../regex/java-regex.ts";
import { stepCounter } from "../steps.ts";
import { Value, type ValueTest } from "./value.ts";

export const DRAFTS = { V4: "4", V6: "7", V7: "7", V201909: "2019-09", V202012: "2020-12" } as const;

const VALUES = /^(enum|const|default|examples|dependentRequired)$/;
const MAPS = /^(properties|definitions|\$defs|dependentSchemas|dependencies)$/;

const plainJson = (json: Json) => parseRoundedJson(writeJson(json, stepCounter("Reading the JSON")));

function keysIn(json: Json, keys: Set<string>): Set<string> {
  if (isObject(json)) for (const key of Object.keys(json)) keys.add(key);
  if (typeof json === "object") for (const member of Object.values(json ?? {})) keysIn(member, keys);
  return keys;
}

/** A schema's patterns, keyed by the name of the custom format that replaces each pattern. */
type Patterns = Map<string, JavaRegex>;

/**
 * Rewrites a schema so that it holds none of its author's regular expressions. A `pattern` becomes a custom format,
 * which is added to `patterns`. A pattern in `patternProperties` becomes a literal list of the keys that it matches.
 * `keys` returns all keys of the JSON that is being validated.
 */
function prepare(schema: Json, keys: () => Set<string>, checksFormats: boolean, patterns: Patterns): Json {
  const inner = (each: Json) => prepare(each, keys, checksFormats, patterns);
  if (Array.isArray(schema)) return schema.map(inner);
  if (!isObject(schema)) return schema;
  const { pattern, format: name, $ref } = schema;
  if (typeof $ref === "string" && !$ref.startsWith("#"))
    throw new InputError(`The reference "${$ref}" points outside the schema, and is not fetched.`);
  const entries = Object.entries(schema).flatMap(([key, value]): [string, Json][] => {
    if (key === "pattern" || (key === "format" && (!checksFormats || name === "url"))) return [];
    if (VALUES.test(key)) return [[key, value]];
    if (!isObject(value) || !(MAPS.test(key) || key === "patternProperties")) return [[key, inner(value)]];
    const members = Object.entries(value).map(([name, member], index) => {
      if (key !== "patternProperties") return [name, inner(member)];
      const regex = new JavaRegex(name);
      const matched = [...keys()].filter((each) => regex.isFoundIn(each)).map(escapeRegex);
      return [`^(?:${[`[]${index}`, ...matched].join("|")})$`, inner(member)];
    });
    return [[key, Object.fromEntries(members)]];
  });
  const prepared = Object.fromEntries(entries);
  if (typeof pattern !== "string") return prepared;
  const formatName = `java ${pattern}`;
  if (!patterns.has(formatName)) patterns.set(formatName, new JavaRegex(pattern));
  return { ...prepared, allOf: [prepared.allOf ?? [], { format: formatName }].flat() };
}

export function matchesJsonSchema(source: string, version: keyof typeof DRAFTS = "V202012"): ValueTest {
  const { json } = new Value(source);
  if (json === undefined) throw new InputError("The schema is not JSON.", { value: source });
  const schema = plainJson(json);
  const [, declared] = /draft[-/]0?(4|6|7|2019-09|2020-12)/.exec(String(isObject(schema) && schema.$schema)) ?? [];
  const draft = (declared?.replace("6", "7") ?? DRAFTS[version]) as SchemaDraft;
  const patterns: Patterns = new Map();
  let namesKeys = false;
  const validatorFor = (instance: Json) => {
    let keys: Set<string> | undefined;
    const keysOnce = () => {
      namesKeys = true;
      keys ??= keysIn(instance, new Set());
      return keys;
    };
    return new Validator(prepare(schema, keysOnce, draft.length === 1, patterns) as Schema, draft);
  };
  const common = validatorFor(null);
  const isValid = (instance: Json) => {
    // The library has one global table of formats, so the patterns are in it only while this synchronous check runs.
    for (const [name, regex] of patterns) format[name] = (text) => regex.isFoundIn(text);
    try {
      return (namesKeys ? validatorFor(instance) : common).validate(instance).valid;
    } catch (error) {
      throw error instanceof InputError ? error : new InputError(`The schema cannot be used: ${messageOf(error)}`);
    } finally {
      for (const name of patterns.keys()) delete format[name];
    }
  };
  return (value) => {
    if (!value) return false;
    const instance = value.json === undefined ? value.text : plainJson(value.json);
    // Text such as a header's `12` may be meant as a number or as a string, so try both.
    return isValid(instance) || (typeof instance !== "string" && !(instance instanceof Object) && isValid(value.text));
  };
}
