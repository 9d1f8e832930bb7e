import { isObject, type Json, own } from "../../core/json.ts";
import { childElements, textOf, type XmlElement } from "../../xml/tree.ts";
import { type Markup, tag } from "../../xml/write.ts";
import { narrowed } from "./discriminators.ts";
import { type JsonSchema, refName } from "./json-schema.ts";
import { type Schemas, typeOf } from "./schemas.ts";

const xmlName = (name: string) => name.replace(/[^\p{L}\d._-]/gu, "_").replace(/^(?![\p{L}_])/u, "_");

function writeValue(schemas: Schemas, schema: JsonSchema, name: string, value: Json, isRoot = false): Markup[] {
  const { xml = {}, items = {}, properties = {} } = schemas.widest(narrowed(schemas, schema, value));
  const prefix = xml.prefix && xml.namespace ? xmlName(xml.prefix) : "";
  const qualified = (prefix ? `${prefix}:` : "") + xmlName(xml.name ?? name);
  const attributes: Record<string, string | undefined> = { [prefix ? `xmlns:${prefix}` : "xmlns"]: xml.namespace };
  if (value === null && !isRoot) return [];
  if (Array.isArray(value)) {
    const itemName = isRoot && items.$ref ? refName(items.$ref) : name;
    const children = value.flatMap((item) => writeValue(schemas, items, itemName, item));
    return xml.wrapped || isRoot ? [tag(qualified, attributes, children)] : children;
  }
  if (!isObject(value)) return [tag(qualified, attributes, String(value ?? ""))];
  const children = Object.entries(value).flatMap(([key, each]) => {
    const property = own(properties, key) ?? {};
    const placement = schemas.flatten(property).xml;
    if (!placement?.attribute) return writeValue(schemas, property, key, each);
    attributes[xmlName(placement.name ?? key)] = String(each);
    return [];
  });
  return [tag(qualified, attributes, children)];
}

/** A value as the XML that its schema's `xml` keywords describe. */
export function writeXml(schemas: Schemas, schema: JsonSchema, value: Json): string {
  const name = schema.$ref ? refName(schema.$ref) : Array.isArray(value) ? "items" : "root";
  return writeValue(schemas, schema, name, value, true)[0]?.xml ?? "";
}

/** The reverse of `writeXml`. Values stay text. */
export function readXml(schemas: Schemas, schema: JsonSchema, node: XmlElement): Json {
  const wide = schemas.widest(schema);
  const children = childElements(node);
  if (typeOf(wide) === "array") return children.map((child) => readXml(schemas, wide.items ?? {}, child));
  if (typeOf(wide) !== "object") return textOf(node);
  const fields = Object.entries(wide.properties ?? {}).flatMap(([key, property]): [string, Json][] => {
    const flat = schemas.widest(property);
    const isBareList = typeOf(flat) === "array" && !flat.xml?.wrapped;
    const name = xmlName((isBareList ? schemas.flatten(flat.items ?? {}) : flat).xml?.name ?? key);
    if (flat.xml?.attribute)
      return node.attributes.filter((each) => each.name === name).map(({ value }) => [key, value]);
    const values = childElements(node, name).map((child) =>
      readXml(schemas, isBareList ? (flat.items ?? {}) : property, child),
    );
    return values.length === 0 ? [] : [[key, isBareList || values.length > 1 ? values : (values[0] ?? null)]];
  });
  return Object.fromEntries(fields);
}
