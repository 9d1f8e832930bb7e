import { isJsonType, isXmlType } from "../../calls/media-type.ts";
import { toRecords } from "../../calls/records.ts";
import type { CallView } from "../../calls/view.ts";
import { orElse } from "../../core/errors.ts";
import { isObject, type Json, own } from "../../core/json.ts";
import { NO_SCHEMA, toData } from "../xsd/to-data.ts";

export const isFormType = (type: string): boolean =>
  type === "application/x-www-form-urlencoded" || type === "multipart/form-data";

/** A body as JSON, by its Content-Type or else its first character. A call with no body has its query as `data`. */
export function readPayload(view: CallView): Json {
  return orElse(() => {
    const { body, mediaType } = view.content;
    if (body.length === 0) return view.query.size > 0 ? toRecords(view.query) : null;
    if (mediaType.type === "multipart/form-data") return toRecords(view.form);
    const first = /^\s*(.)/.exec(view.text.slice(0, 200))?.[1];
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
