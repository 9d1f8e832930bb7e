import { isJsonType, isXmlType } from "../../calls/media-type.ts";
import { toRecords } from "../../calls/records.ts";
import type { CallView } from "../../calls/view.ts";
import { NO_SCHEMA, toData } from "../../contracts/xsd/to-data.ts";
import { InputError, LimitError, orElse } from "../../core/errors.ts";
import { ABSENT, isObject, type Json, own } from "../../core/json.ts";
import { LIMITS } from "../../core/limits.ts";
import { isLong, isLongNumber, longNumber } from "../../core/long-number.ts";

export const isFormType = (type: string): boolean =>
  type === "application/x-www-form-urlencoded" || type === "multipart/form-data";

/**
 * Reads a body as JSON data. The Content-Type or the body's first character decides the format. For a call with no
 * body, the data is the query.
 */
export function readPayload(view: CallView, json = () => view.json, recover = orElse): Json {
  return recover(() => {
    const { body, mediaType } = view.content;
    if (body.length === 0) return view.query.size > 0 ? toRecords(view.query) : null;
    if (mediaType.type === "multipart/form-data") return toRecords(view.form);
    const first = view.firstCharacter;
    if (isJsonType(mediaType.type) || first === "{" || first === "[") return json();
    if (isXmlType(mediaType.type) || first === "<") return toData(NO_SCHEMA, view.tree);
    return isFormType(mediaType.type) ? toRecords(view.form) : null;
  }, null);
}

/**
 * Merges `data` into a sample without a schema. Objects merge by key. An array replaces the sample's array, and each of
 * its items is merged into the sample's item at the same index, or else into the sample's first item.
 */
export function mergeData(sample: Json | undefined, data: Json): Json {
  if (data === ABSENT) return "";
  if (Array.isArray(data)) {
    const samples = Array.isArray(sample) ? sample : [];
    return data.map((item, index) => mergeData(samples[index] ?? samples[0], item));
  }
  // There is no schema, so the sample's type decides whether a long run of digits is a number or a string.
  if (isLong(data) && (typeof sample === "number" || isLongNumber(sample))) return longNumber(String(data));
  if (!isObject(data)) return isLongNumber(data) && typeof sample === "string" ? String(data) : data;
  const base = isObject(sample) ? sample : {};
  const merged = Object.entries(data).map(([key, value]) => [key, mergeData(own(base, key), value)]);
  return { ...base, ...Object.fromEntries(merged) };
}

/** A body smaller than this cannot nest past the limit or have too many parts. */
const SMALLEST_DEEP_BYTES = LIMITS.nestingLevels * 2;
const OPENERS = /[[{]/g;

/**
 * The error for a body that exceeds a limit, if it does. A body that is merely malformed gives no error and is answered
 * as usual, because tests send such bodies on purpose.
 */
export function exceededLimit(view: CallView): LimitError | undefined {
  const { type } = view.mediaType;
  try {
    if (isXmlType(type)) void view.document;
    else if (view.call.body.length < SMALLEST_DEEP_BYTES) return undefined;
    else if (isJsonType(type) && hasMany(view.textSlices(), OPENERS)) void view.json;
    else void view.parts;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    if (error instanceof LimitError) return error;
  }
  return undefined;
}

/**
 * Whether the text has more matches than the nesting limit. JSON with fewer brackets than that cannot nest too deeply,
 * so most JSON need not be parsed.
 */
function hasMany(slices: Iterable<string>, pattern: RegExp): boolean {
  let count = 0;
  for (const slice of slices)
    for (const _match of slice.matchAll(pattern)) if (++count > LIMITS.nestingLevels) return true;
  return false;
}
