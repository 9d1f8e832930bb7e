import { orElse } from "../../core/errors.ts";
import type { Node } from "./references.ts";

const keyOf = ({ file, path }: Node) => JSON.stringify([file, path]);
const isReference = (target: string) => /[#/]|\.(ya?ml|json)$/.test(target);
const namedSchemas = (root: Node) => [root.at("components").at("schemas"), root.at("definitions")];

/** The schema that a node refers to, as a list of one or none. */
const targetOf = (node: Node, reference = node.text("$ref")): Node[] =>
  reference === undefined ? [] : orElse(() => [node.target(reference)], []);

const basesOf = (schema: Node): Node[] =>
  schema.at("allOf").items.flatMap((base) => [...targetOf(base), ...basesOf(base)]);

function ancestorsOf(schema: Node): Map<string, Node> {
  const found = new Map([[keyOf(schema), schema]]);
  for (const each of found.values()) for (const base of basesOf(each)) found.set(keyOf(base), base);
  return found;
}

/**
 * Finds a parent with a discriminator that all the alternatives of a `oneOf` include with `allOf`. That discriminator
 * then applies to the `oneOf` too.
 */
export function discriminatingParent(schema: Node): Node | undefined {
  const alternatives = schema.at("oneOf").items.map((each) => targetOf(each)[0]);
  const [first, second] = alternatives;
  if (!first || !second) return undefined;
  const isCommon = (key: string) => alternatives.every((each) => each && ancestorsOf(each).has(key));
  return [...ancestorsOf(first)].find(([key, { object }]) => object.discriminator && isCommon(key))?.[1];
}

/** Whether a subtype is one of a `oneOf`'s alternatives, or descends from one. */
export function isAlternative(schema: Node, subtype: Node): boolean {
  const ancestors = ancestorsOf(subtype);
  return schema.at("oneOf").items.some((each) => targetOf(each).some((target) => ancestors.has(keyOf(target))));
}

/** Finds the schemas that a discriminator tells apart. */
export class Subtypes {
  readonly #children = new Map<string, Node[]>();
  readonly #indexed = new Set<string>();

  /**
   * Each value of a schema's discriminator, with the subtype that it selects. The entries of `mapping` come first, then
   * the names of the schema's alternatives or, if it has none, of its descendants.
   */
  of(schema: Node): [string, Node][] {
    const explicit = schema
      .at("discriminator")
      .at("mapping")
      .entries.flatMap(([value, entry]): [string, Node][] => {
        const [found] = this.#mapped(schema, String(entry.value));
        if (!found) entry.warn(`The discriminator maps "${value}" to "${String(entry.value)}", which is no schema.`);
        return found ? [[value, found]] : [];
      });
    const alternatives = [...schema.at("oneOf").items, ...schema.at("anyOf").items];
    const others = alternatives.length > 0 ? alternatives.flatMap((each) => targetOf(each)) : this.#descendants(schema);
    const implicit = others.map((other): [string, Node] => [discriminatorValueOf(other), other]);
    const taken = new Set(explicit.map(([value]) => value));
    return [...explicit, ...implicit.filter(([value]) => !taken.has(value))];
  }

  #mapped(schema: Node, target: string): Node[] {
    const named = this.#roots(schema).flatMap((root) => namedSchemas(root).map((all) => all.at(target)));
    const found = named.find(({ value }) => value !== undefined);
    return found ? [found] : isReference(target) ? targetOf(schema, target) : [];
  }

  #roots({ documents, file }: Node): Node[] {
    const [contract = file] = documents.used;
    return [...new Set([file, contract])].map((each) => documents.root(each));
  }

  #descendants(parent: Node): Node[] {
    for (const root of this.#roots(parent)) this.#index(root);
    const found = new Map([[keyOf(parent), parent]]);
    for (const key of found.keys()) for (const child of this.#children.get(key) ?? []) found.set(keyOf(child), child);
    return [...found.values()].slice(1);
  }

  #index(root: Node): void {
    if (this.#indexed.has(root.file)) return;
    this.#indexed.add(root.file);
    for (const named of namedSchemas(root).flatMap(({ items }) => items)) {
      const isElsewhere = named.text("$ref")?.startsWith("#") === false;
      const [child = named] = isElsewhere ? targetOf(named) : [];
      for (const key of basesOf(child).map(keyOf)) {
        if (!this.#children.has(key)) this.#children.set(key, []);
        this.#children.get(key)?.push(child);
      }
    }
  }
}

export const schemaNameOf = ({ file, path }: Node): string => path.at(-1) ?? file.replace(/^.*\/|\.\w+$/g, "");

/**
 * The discriminator value that selects a schema, by default its name. Swagger 2.0 has no `mapping`, so its tools give
 * other values in an extension.
 */
export const discriminatorValueOf = (schema: Node): string =>
  schema.text("x-discriminator-value") ?? schema.text("x-ms-discriminator-value") ?? schemaNameOf(schema);
