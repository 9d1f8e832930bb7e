// In `data`, an XML element with attributes is `{"@unit": "kg", "#text": 1.5}`, and without them it is just `1.5`.
// These functions let a condition treat both forms alike, so that its result does not depend on whether the caller sent
// an optional attribute.
import { hasMembers, isObject, type Json } from "../core/json.ts";

export const TEXT = "#text";

export const isTextOrAttribute = (key: string): boolean => key === TEXT || key[0] === "@";

/** Unwraps an element that has attributes: gives its text, or null if it is nil. Other values are not changed. */
export function elementText<Value extends Json | undefined>(value: Value): Value | Json {
  if (!isObject(value)) return value;
  const text = value["@xsi:nil"] === true ? null : value[TEXT];
  return text !== undefined && Object.keys(value).every(isTextOrAttribute) ? text : value;
}

/** Wraps a plain value as if its element had attributes: `1.5` becomes `{"#text": 1.5}`. */
export const asElement = <Value extends Json | undefined>(value: Value): Value | Json =>
  value === undefined || value === null || hasMembers(value) ? value : { [TEXT]: value };
