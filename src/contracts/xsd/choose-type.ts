import { didYouMean } from "../../core/errors.ts";
import type { JsonObject } from "../../core/json.ts";
import { XSD } from "../../xml/namespaces.ts";
import { nameOfKey } from "../../xml/tree.ts";
import type { TypeUse } from "./model.ts";
import type { Schema } from "./schema.ts";
import { fail, join, type Writer } from "./writer.ts";

/** Counts the fields in `given` that the type does not declare. */
export function countUndeclared(schema: Schema, type: TypeUse, given: JsonObject | undefined): number {
  const { fields, attributes } = schema.content(type);
  const isAttribute = (key: string) => attributes.some(({ name }) => name === key.replace(/^@/, ""));
  return Object.keys(given ?? {}).filter((key) => !fields.has(key) && !isAttribute(key)).length;
}

/**
 * The types that an element could be written as. That is the declared type, unless it is abstract. Then it is the
 * concrete subtypes, and the subtypes that best fit the given fields come first.
 */
export function concreteTypes(
  { schema, options }: Writer,
  declared: TypeUse,
  given: JsonObject | undefined,
): TypeUse[] {
  if (typeof declared !== "string" || !schema.content(declared).isAbstract) return [declared];
  const concrete = schema.family(declared).filter((key) => !schema.content(key).isAbstract);
  if (concrete.length === 0 && options.encoding) return [declared];
  return concrete.sort((a, b) => countUndeclared(schema, a, given) - countUndeclared(schema, b, given));
}

function allowedTypes(schema: Schema, declared: TypeUse): string[] {
  const family = typeof declared === "string" ? schema.family(declared) : [];
  const all = schema.content(declared).isOpen ? Object.keys(schema.model.types) : family;
  return all.filter((key) => !schema.content(key).isAbstract);
}

const localName = (name: string) => name.replace(/^[\w.-]+:/, "");

/** The key of the type that an `@xsi:type` names, if that type is allowed in place of the declared type. */
export function findType(schema: Schema, declared: TypeUse, name: string): string | undefined {
  const local = localName(name);
  const found = allowedTypes(schema, declared).find((key) => key === name || nameOfKey(key).name === local);
  const builtin = `{${XSD}}${local}`;
  return found ?? (schema.content(declared).isOpen && schema.content(builtin).text ? builtin : undefined);
}

/** Like `findType`, but throws an `InputError` if there is no such type. */
export function statedType(schema: Schema, declared: TypeUse, name: string, path: string): string {
  const found = findType(schema, declared, name);
  if (found) return found;
  const names = allowedTypes(schema, declared).map((key) => nameOfKey(key).name);
  const hint = didYouMean(localName(name), names);
  return fail(join(path, "@xsi:type"), name, `"${name}" is not a type that this element can have.${hint}`);
}
