import type { JsonObject } from "../../core/json.ts";
import { nameOfKey } from "../../xml/tree.ts";
import { Definitions } from "../definitions.ts";
import type { Element, TypeUse } from "./model.ts";
import type { ContentModel, Schema, Simple } from "./schema.ts";
import { facet, familyOf } from "./values.ts";

function describeSimple(simple: Simple): JsonObject {
  if (simple.item) return { type: "array", items: describeSimple(simple.item) };
  const family = familyOf(simple);
  if (family === "boolean") return { type: "boolean" };
  // A value that a JSON number would round is given as a string, so the larger numeric types allow both.
  if (family === "integer" && /^(unsigned)?(int|short|byte)$/i.test(simple.builtin)) return { type: "integer" };
  if (family === "integer" || family === "decimal" || family === "float") return { type: ["number", "string"] };
  if (simple.members) return { type: ["string", "number", "boolean"] };
  const enumeration = facet(simple, "enumeration");
  return enumeration ? { type: "string", enum: enumeration } : { type: "string" };
}

/** Describes the `data` of elements in JSON Schema. No field is required, since the sample fills in the rest. */
export class DataDescriber {
  readonly definitions = new Definitions((use: TypeUse) => this.#complex(this.schema.content(use)));

  constructor(readonly schema: Schema) {}

  describe(element: Element): JsonObject {
    const described = this.#element(element);
    this.definitions.complete();
    return described;
  }

  #element(element: Element): JsonObject {
    const described = this.#type(this.schema.typeOf(element), element.name);
    return element.nillable ? { anyOf: [described, { type: "null" }] } : described;
  }

  #type(use: TypeUse, fallbackName: string): JsonObject {
    const content = this.schema.content(use);
    if (content.isOpen) return {};
    if (content.text && content.attributes.length === 0) return describeSimple(content.text);
    const family = typeof use === "string" && !content.array ? this.schema.family(use) : [use];
    const references = family.map((member) => this.#reference(member, fallbackName));
    return references.length > 1 ? { anyOf: references } : (references[0] ?? {});
  }

  #reference(use: TypeUse, fallbackName: string): JsonObject {
    return { $ref: this.definitions.refer(use, typeof use === "string" ? nameOfKey(use).name : fallbackName, use) };
  }

  #complex(content: ContentModel): JsonObject {
    if (content.array) {
      const ranks = content.array.ranks.split("[").slice(1);
      return ranks.reduce<JsonObject>((items) => ({ type: "array", items }), this.#type(content.array.item, "item"));
    }
    const properties = new Map<string, JsonObject>();
    for (const [name, { element, repeats }] of content.fields) {
      properties.set(name, repeats ? { type: "array", items: this.#element(element) } : this.#element(element));
    }
    for (const { name, type } of content.attributes) properties.set(`@${name}`, this.#type(type, name));
    if (content.text) properties.set("#text", describeSimple(content.text));
    if (content.isMixed) properties.set("#text", {});
    if (content.key && this.schema.model.types[content.key]?.base)
      properties.set("@xsi:type", { const: nameOfKey(content.key).name });
    if (content.isMixed || [...content.fields.values()].filter(({ repeats }) => repeats).length > 1) {
      properties.set("#order", { type: "array", items: { type: "string" } });
    }
    const additionalProperties = content.wildcards.length > 0 || Boolean(content.hasAnyAttribute);
    const object = { type: "object", properties: Object.fromEntries(properties), additionalProperties };
    return content.text ? { anyOf: [describeSimple(content.text), object] } : object;
  }
}
