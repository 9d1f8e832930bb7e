import { isJsonType, isXmlType } from "../../calls/media-type.ts";
import { toRecords } from "../../calls/records.ts";
import type { Reply } from "../../calls/reply.ts";
import { type CallView, withReplyView } from "../../calls/view.ts";
import { NO_SCHEMA, toData } from "../../contracts/xsd/to-data.ts";
import { InputError, LimitError, orElse } from "../../core/errors.ts";
import { isObject, type Json, own } from "../../core/json.ts";
import { LIMITS } from "../../core/limits.ts";
import { exactNumber, isLongNumber, mayHoldLongNumber } from "../../core/long-number.ts";

export const isFormType = (type: string): boolean =>
  type === "application/x-www-form-urlencoded" || type === "multipart/form-data";

/** A body as JSON, by its Content-Type or else its first character. A call with no body has its query as `data`. */
export function readPayload(view: CallView): Json {
  return orElse(() => {
    const { body, mediaType } = view.content;
    if (body.length === 0) return view.query.size > 0 ? toRecords(view.query) : null;
    if (mediaType.type === "multipart/form-data") return toRecords(view.form);
    const first = view.firstCharacter;
    if (isJsonType(mediaType.type) || first === "{" || first === "[") return view.json;
    if (isXmlType(mediaType.type) || first === "<") return toData(NO_SCHEMA, view.tree);
    return isFormType(mediaType.type) ? toRecords(view.form) : null;
  }, null);
}

/** Objects merge by key. An array is replaced, each of its items merged into the sample's item there, or its first. */
export function mergeData(sample: Json | undefined, data: Json): Json {
  if (Array.isArray(data))
    return data.map((item, index) => mergeData(Array.isArray(sample) ? (sample[index] ?? sample[0]) : undefined, item));
  if (!isObject(sample) || !isObject(data)) return data;
  const merged = Object.entries(data).map(([key, value]) => [key, mergeData(own(sample, key), value)]);
  return { ...sample, ...Object.fromEntries(merged) };
}

/** With no schema, the file that `data` was merged into says which long numbers are numbers. */
export function writeMerged(merged: Json, file: Reply): string {
  const typed = (value: Json, sample: Json | undefined): Json => {
    if (Array.isArray(value))
      return value.map((item, index) => typed(item, Array.isArray(sample) ? (sample[index] ?? sample[0]) : undefined));
    if (isObject(value) && isObject(sample))
      return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, typed(each, own(sample, key))]));
    return typeof sample === "number" && isLongNumber(value) ? exactNumber(String(value)) : value;
  };
  const text = JSON.stringify(merged);
  if (!mayHoldLongNumber(text)) return text;
  const sample = withReplyView(file, (view) => orElse(() => view.roundedJson, null));
  return JSON.stringify(typed(merged, sample));
}

/** The least that can nest past the limit, or hold too many parts. */
const SMALLEST_DEEP_BYTES = LIMITS.nestingLevels * 2;
const OPENERS = /[[{]/g;

/** A limit that a body passes. One that is only malformed is answered as usual, since tests send those on purpose. */
export function limitPassed(view: CallView): LimitError | undefined {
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

/** Spares most JSON a parse. */
function hasMany(slices: Iterable<string>, pattern: RegExp): boolean {
  let count = 0;
  for (const slice of slices)
    for (const _match of slice.matchAll(pattern)) if (++count > LIMITS.nestingLevels) return true;
  return false;
}
