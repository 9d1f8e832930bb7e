// The fields that a call sends for an item.
import { JSONPatchError, jsonpatch } from "json-p3";
import { isJsonType } from "../../../calls/media-type.ts";
import type { JsonSchema } from "../../../contracts/openapi/json-schema.ts";
import { InputError } from "../../../core/errors.ts";
import { isObject, type Json, type JsonObject, own, setOwn } from "../../../core/json.ts";
import type { ItemCall } from "../../resources.ts";
import { bodyPairs, readForm } from "../codec/read-form.ts";
import { Typer } from "../codec/typed.ts";
import { lettersOf } from "../fields.ts";
import { isFormType } from "../payload.ts";
import type { RestCollection } from "./collection.ts";
import { type CollectionUse, singularOf } from "./infer.ts";

function bodyOf(
  { described: { schemas, operation } }: CollectionUse,
  call: ItemCall,
): { value: Json; schema: JsonSchema } {
  const { view } = call;
  const { type } = view.mediaType;
  const content = operation.body?.content ?? [];
  const media = content.find((each) => each.type.startsWith(type)) ?? content[0];
  const schema = media?.schema ?? {};
  if (view.call.body.length === 0) return { value: call.wholeData, schema: {} };
  // Some clients send JSON with the type of a form.
  if (media?.schema && isFormType(type) && view.firstCharacter !== "{")
    return { value: new Typer(schemas, "request").value(schema, readForm(schemas, media, bodyPairs(view))), schema };
  // Reading `json` throws the error that says why a body is malformed.
  return { value: call.wholeData ?? (isJsonType(type) ? view.json : null), schema };
}

/** The fields that a JSON Patch (RFC 6902) changes in an item. A removed field is null. */
function patchedFields(item: JsonObject, operations: Json[]): JsonObject {
  try {
    const patched = jsonpatch.apply(operations as never, structuredClone(item)) as Json;
    if (!isObject(patched)) throw new InputError("The JSON Patch must leave the item an object.");
    const changed = Object.keys({ ...item, ...patched }).filter(
      (name) => JSON.stringify(own(item, name)) !== JSON.stringify(own(patched, name)),
    );
    return Object.fromEntries(changed.map((name) => [name, own(patched, name) ?? null]));
  } catch (error) {
    throw error instanceof JSONPatchError
      ? new InputError(`The JSON Patch cannot be applied: ${error.message}.`)
      : error;
  }
}

/** A JSON Merge Patch (RFC 7396). */
function mergePatch(target: Json | undefined, patch: Json): Json {
  if (!isObject(patch) || !isObject(target)) return patch;
  const merged = { ...target };
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) delete merged[key];
    else setOwn(merged, key, mergePatch(own(target, key), value));
  }
  return merged;
}

interface Sent {
  fields: JsonObject;
  /** The id that the caller chose, if the request's schema allows the id field. */
  id?: string;
  /** Whether the request's schema requires the id field. */
  mustChoose?: boolean;
}

/** Reads the item's fields from a call. If `current` is given, the call is a patch to that item. */
export function sentFields(collection: RestCollection, use: CollectionUse, call: ItemCall, current?: JsonObject): Sent {
  const { schemas, group } = collection;
  const { value, schema } = bodyOf(use, call);
  if (Array.isArray(value) && current) return { fields: collection.fieldsOf(patchedFields(current, value)) };
  const settable = (object: Json, { properties, required = [] }: JsonSchema) =>
    Object.entries(isObject(object) ? object : {}).flatMap(([name, each]) => {
      const field = own(properties ?? {}, name);
      return schemas.isAbsent(field, "request")
        ? []
        : [{ name, value: each, field, isDeclared: field || !properties, isRequired: required.includes(name) }];
    });
  const wrappers = [singularOf(group), ...(use.item?.place ?? []).map(lettersOf), "data"];
  const shown = collection.item({});
  // A request may wrap the item as a reply does, as in `{location: {name}}`.
  const entries = settable(value, schemas.widest(schema)).flatMap((entry) => {
    const isWrapper =
      wrappers.includes(lettersOf(entry.name)) && isObject(entry.value) && !Object.hasOwn(shown, entry.name);
    return isWrapper ? settable(entry.value, schemas.widest(entry.field ?? {})) : entry;
  });
  const sent = entries.map(({ name, value: each }) => [name, current ? mergePatch(own(current, name), each) : each]);
  const idAmong = (some: typeof entries) =>
    collection.idIn(Object.fromEntries(some.map((entry) => [entry.name, entry.value])));
  return {
    fields: collection.fieldsOf(Object.fromEntries(sent)),
    id: idAmong(entries.filter(({ isDeclared }) => isDeclared)),
    mustChoose: idAmong(entries.filter(({ isRequired }) => isRequired)) !== undefined,
  };
}
