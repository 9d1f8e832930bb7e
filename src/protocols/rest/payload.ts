import { isJsonType, isXmlType } from "../../calls/media-type.ts";
import { toRecords } from "../../calls/records.ts";
import type { Reply } from "../../calls/reply.ts";
import { type CallView, withReplyView } from "../../calls/view.ts";
import { NO_SCHEMA, toData } from "../../contracts/xsd/to-data.ts";
import { InputError, LimitError, orElse } from "../../core/errors.ts";
import { isNotedNumber, keepingNumbers } from "../../core/exact-json.ts";
import { ABSENT, isObject, type Json, own, parseRoundedJson } from "../../core/json.ts";
import { LIMITS } from "../../core/limits.ts";
import { exactNumber, isLongNumber, mayHoldLongNumber } from "../../core/long-number.ts";

export const isFormType = (type: string): boolean =>
  type === "application/x-www-form-urlencoded" || type === "multipart/form-data";

/** A body as JSON, by its Content-Type or else its first character. A call with no body has its query as `data`. */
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

/** Objects merge by key. An array is replaced, each of its items merged into the sample's item there, or its first. */
export function mergeData(sample: Json | undefined, data: Json): Json {
  if (data === ABSENT) return "";
  if (Array.isArray(data)) {
    const samples = Array.isArray(sample) ? sample : [];
    return keepingNumbers(
      data.map((item, index) => mergeData(samples[index] ?? samples[0], item)),
      data,
    );
  }
  if (!isObject(data)) return data;
  const base = isObject(sample) ? sample : {};
  const merged = Object.entries(data).map(([key, value]) => [key, mergeData(own(base, key), value)]);
  return keepingNumbers({ ...base, ...Object.fromEntries(merged) }, base, data);
}

/** With no schema, the file that `data` was merged into says which long numbers are numbers. */
export function writeMerged(merged: Json, file: Reply): string {
  const typed = (value: Json, sample: Json | undefined, isNumber = false): Json => {
    if (Array.isArray(value)) {
      const samples = Array.isArray(sample) ? sample : [];
      return value.map((item, index) => typed(item, samples[index] ?? samples[0], isNotedNumber(value, index)));
    }
    if (isObject(value)) {
      const samples = isObject(sample) ? sample : {};
      return Object.fromEntries(
        Object.entries(value).map(([key, each]) => [key, typed(each, own(samples, key), isNotedNumber(value, key))]),
      );
    }
    const wantsNumber = typeof sample === "number" || (isNumber && typeof sample !== "string");
    return wantsNumber && isLongNumber(value) ? exactNumber(String(value)) : value;
  };
  const text = JSON.stringify(merged);
  if (!mayHoldLongNumber(text)) return text;
  const sample = withReplyView(file, (view) => orElse(() => parseRoundedJson(view.text), null));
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
