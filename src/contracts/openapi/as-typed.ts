import { isObject } from "../../core/json.ts";
import { keepAsTyped, spellingOf } from "../../files/spelling.ts";
import type { Node } from "./references.ts";

/** The given schemas, and every schema that they reach through `$ref`, `allOf`, `anyOf` and `oneOf`. */
function alternativesOf(schemas: Node[]): Node[] {
  const found = new Map<unknown, Node>();
  const waiting = [...schemas];
  for (const node of waiting) {
    if (!isObject(node.value) || found.has(node.value)) continue;
    found.set(node.value, node);
    waiting.push(node.resolved, ...["allOf", "anyOf", "oneOf"].flatMap((key) => node.at(key).items));
  }
  return [...found.values()];
}

/**
 * Restores, in place, the text of unquoted YAML scalars at or below `holder[key]` wherever the schemas expect a string.
 * For example, `1.10` becomes "1.10" instead of the number 1.1.
 */
export function keepTextAsTyped(holder: Node, key: string, schemas: Node[]): void {
  const member = holder.at(key);
  const { value } = member;
  if (typeof value === "object" && value !== null) {
    const all = alternativesOf(schemas);
    for (const name of Object.keys(value)) {
      const named = all.map((each) => each.at(Array.isArray(value) ? "prefixItems" : "properties").at(name));
      const others = all.map((each) => each.at(Array.isArray(value) ? "items" : "additionalProperties"));
      keepTextAsTyped(member, name, named.some((each) => each.value !== undefined) ? named : others);
    }
  } else if (value !== undefined && spellingOf(holder.value as object, key) !== undefined) {
    const types = alternativesOf(schemas).flatMap(({ object }) => object.type ?? []);
    const fits = types.includes(typeof value) || (Number.isInteger(value) && types.includes("integer"));
    if (types.includes("string") && !fits) keepAsTyped(holder.value as object, key);
  }
}

/** Applies `keepTextAsTyped` to a schema's own examples, `default`, `const` and `enum`. */
export function keepSchemaValuesAsTyped(schema: Node): void {
  for (const key of ["example", "x-example", "default", "const"]) keepTextAsTyped(schema, key, [schema]);
  for (const list of [schema.at("enum"), schema.at("examples")])
    for (const index of list.items.keys()) keepTextAsTyped(list, String(index), [schema]);
}
