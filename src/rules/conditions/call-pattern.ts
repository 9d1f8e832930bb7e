// Matches a pattern against a call. The pattern is compared with the call's data. For a REST call, the pattern's
// top-level fields may also name path and query parameters.

import { isJsonType, isXmlType } from "../../calls/media-type.ts";
import { isObject, type Json, type JsonObject, own } from "../../core/json.ts";
import { isPlaceholder } from "../../inputs/pattern.ts";
import type { Facts } from "../../protocols/facts.ts";
import type { Miss } from "../../protocols/miss.ts";
import { compilePattern } from "./pattern.ts";

const isSingle = (wanted: Json | undefined) =>
  wanted !== undefined && (typeof wanted !== "object" || (isObject(wanted) && wanted.$match === "regex"));

/** The fields that a pattern names at its top level, or undefined if the pattern does not describe an object. */
export function patternFields(pattern: Json): JsonObject | undefined {
  if (!isObject(pattern)) return undefined;
  if (!isPlaceholder(pattern)) return pattern;
  return pattern.$match === "objectContaining" && isObject(pattern.value) ? pattern.value : undefined;
}

/**
 * Adds the parameters that `fields` names to the call's data. A field of the body wins over a parameter of that name.
 */
function withParameters(facts: Facts, fields: JsonObject): Json {
  const { service, operation, view, wholeData } = facts;
  const data = isObject(wholeData) ? wholeData : {};
  const hasBody = view.call.body.length > 0;
  const names = Object.keys(fields).filter((name) => !hasBody || !Object.hasOwn(data, name));
  if (names.length === 0) return wholeData;
  const query = facts.wholeRecords("query");
  const typed = (operation && service.protocol.parameters?.(operation, view)) ?? {};
  const found = names.flatMap((name) => {
    const [given, sent, declared] = [own(data, name), own(query, name), own(typed, name)];
    // A `before` rule has changed this field, so the changed value is used instead of the parameter.
    if (given !== undefined && JSON.stringify(given) !== JSON.stringify(sent)) return [];
    // A parameter that is declared as a list may be matched by a single value, as it appears in `data`. For example,
    // `tag: "a"` matches `?tag=a`, and so does `tag: ["a"]`.
    const isAsSent = declared === undefined || (typeof declared === "object" && isSingle(fields[name]));
    const value = isAsSent ? (sent ?? own(facts.path, name)) : declared;
    return value === undefined ? [] : [[name, value]];
  });
  return found.length > 0 ? { ...data, ...Object.fromEntries(found) } : wholeData;
}

/** Compiles a pattern to a function that lists the ways in which a call differs from the pattern. */
export function compileCallPattern(pattern: Json): (facts: Facts) => (() => Miss)[] {
  const differences = compilePattern(pattern);
  const fields = patternFields(pattern);
  // The pattern `{}` matches every call, even a call that has no body.
  if (isObject(pattern) && Object.keys(pattern).length === 0) return () => [];
  return (facts) => {
    const { service, view } = facts;
    if (service.type === "SOAP") return differences(facts.wholeData, { isText: !service.hasContract, isXml: true });
    const { type } = view.mediaType;
    const isTyped = view.call.body.length > 0 ? isJsonType(type) : service.hasContract;
    const data = fields ? withParameters(facts, fields) : facts.wholeData;
    return differences(data, { isText: !isTyped, isXml: isXmlType(type) });
  };
}
