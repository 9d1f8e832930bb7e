// In `data`, an XML element with attributes is `{"@unit": "kg", "#text": 1.5}`, and without them it is just `1.5`.
// These let a condition treat both alike, so that it does not depend on whether an optional attribute was sent.
import { hasMembers, isObject, type Json } from "../core/json.ts";

export const TEXT = "#text";

export const isTextOrAttribute = (key: string): boolean => key === TEXT || key[0] === "@";

/** The text of an element that has attributes, or null for a nil one. Any other value stays as it is. */
export function elementText<Value extends Json | undefined>(value: Value): Value | Json {
  if (!isObject(value)) return value;
  const text = value["@xsi:nil"] === true ? null : value[TEXT];
  return text !== undefined && Object.keys(value).every(isTextOrAttribute) ? text : value;
}

/** A plain value in the form that it would have beside attributes. */
export const asElement = <Value extends Json | undefined>(value: Value): Value | Json =>
  value === undefined || value === null || hasMembers(value) ? value : { [TEXT]: value };
