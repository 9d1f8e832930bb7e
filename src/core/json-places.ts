import { isObject, type Json, own, setOwn } from "./json.ts";

/** The keys that lead from a value to one of its fields. With no keys, it is the value itself. */
export type KeyPath = readonly string[];

export const valueAt = (value: Json | undefined, place: KeyPath): Json | undefined =>
  place.reduce((parent, key) => (isObject(parent) ? own(parent, key) : undefined), value);

/** A copy of `value` with the field at the given path set to `field`, or removed if `field` is undefined. */
export function withValueAt(value: Json | undefined, [key, ...rest]: KeyPath, field: Json | undefined): Json {
  if (key === undefined) return field ?? null;
  const copy = isObject(value) ? { ...value } : {};
  if (field === undefined && rest.length === 0) delete copy[key];
  else setOwn(copy, key, withValueAt(own(copy, key), rest, field));
  return copy;
}
