import { InputError } from "../core/errors.ts";
import { isObject, type Json, type JsonObject, own, setOwn } from "../core/json.ts";
import { attribute, childElements, textOf, type XmlElement } from "../xml/tree.ts";
import { type Markup, tag, XML_DECLARATION } from "../xml/write.ts";

// Converts between webMethods' IData XML and JSON. IData is an ordered list of typed entries, in which a key may
// repeat. In JSON, the second entry with a key is named `key#2`. What JSON cannot express is kept as notes under
// `#idata`: a number's Java type, whether an array is a list, and the position of a numeric key.

const NOTES = "#idata";
type Notes = { order?: string[]; kinds?: Record<string, string> };

const usualNumberType = (value: number) =>
  !Number.isInteger(value) ? "Double" : Math.abs(value) < 2 ** 31 ? "Integer" : "Long";

function usualArrayType(items: Json[]): string {
  const leaves = items.flat().filter((item) => item !== null);
  return leaves.every((item) => typeof item === "string") ? "value" : leaves.every(isObject) ? "record" : "object";
}

function readEntry(node: XmlElement): { value: Json; kind?: string } {
  switch (node.name) {
    case "value":
      return { value: textOf(node) };
    case "null":
      return { value: null };
    case "boolean":
    case "jboolean":
      return { value: textOf(node).trim() === "true" };
    case "number": {
      const text = textOf(node).trim();
      const type = attribute(node, "type") ?? "";
      if (text === "" || (Number.isNaN(Number(text)) && text !== "NaN"))
        throw new InputError(`"${text}" in <number> is not a number.`);
      const value =
        String(Number(text)) === text.replace(/\.0$/, "") && Number.isFinite(Number(text)) ? Number(text) : text;
      const isUsual = typeof value === "number" && (type === "" || type === usualNumberType(value));
      return { value, kind: isUsual ? undefined : `number ${type}` };
    }
    case "record":
    case "idatacodable":
      return { value: readRecord(node) };
    case "array":
    case "list": {
      const items = childElements(node).map(readEntry);
      const type = attribute(node, "type") ?? "";
      const value = items.map((item) => item.value);
      const itemKind = items.find((item) => item.value !== null)?.kind ?? "";
      const isUsual = node.name === "array" && !itemKind && (type === "" || type === usualArrayType(value));
      return { value, kind: isUsual ? undefined : `${node.name} ${type}/${itemKind}` };
    }
    default:
      if (childElements(node).length === 0) return { value: textOf(node), kind: `element ${node.name}` };
      throw new InputError(`IData has no <${node.name}>. Use value, number, boolean, null, record, array or list.`);
  }
}

function readRecord(node: XmlElement): JsonObject {
  const record: JsonObject = {};
  const kinds: Record<string, string> = {};
  const order: string[] = [];
  const repeats = new Map<string, number>();
  for (const child of childElements(node)) {
    const name = attribute(child, "name");
    if (name === undefined) throw new InputError(`A <${child.name}> in an IData record needs a name.`);
    const repeat = (repeats.get(name) ?? 0) + 1;
    repeats.set(name, repeat);
    const key = repeat > 1 ? `${name}#${repeat}` : name;
    const { value, kind } = readEntry(child);
    setOwn(record, key, value);
    if (kind) setOwn(kinds, key, kind);
    order.push(key);
  }
  const isReordered = Object.keys(record).some((key, index) => key !== order[index]);
  const notes = { ...(isReordered && { order }), ...(Object.keys(kinds).length > 0 && { kinds }) };
  return Object.keys(notes).length > 0 ? { ...record, [NOTES]: notes } : record;
}

/** Reads `<IDataXMLCoder>`, `<Values>` or a bare `<record>`. */
export function readIData(root: XmlElement): JsonObject {
  if (root.name === "Values" || root.name === "record") return readRecord(root);
  if (root.name !== "IDataXMLCoder")
    throw new InputError(`IData XML starts with <IDataXMLCoder> or <Values>, not <${root.name}>.`);
  const [record] = childElements(root, "record");
  return readRecord(record && attribute(record, "name") === undefined ? record : root);
}

function writeEntry(name: string | undefined, value: Json, kind = ""): Markup {
  const [, shape, type = "", itemKind] = /^(\w+) ([^/]*)(?:\/(.*))?$/.exec(kind) ?? [];
  if (value === null) return tag("null", { name });
  if (isObject(value)) return tag("record", { name, javaclass: "com.wm.util.Values" }, writeRecord(value));
  if (Array.isArray(value)) {
    const items = value.map((item) => writeEntry(undefined, item, itemKind));
    if (shape === "list") return tag("list", { name }, items);
    return tag(
      "array",
      {
        name,
        type: (shape === "array" && type) || usualArrayType(value),
        depth: value.some(Array.isArray) ? "2" : "1",
      },
      items,
    );
  }
  if (typeof value === "boolean") return tag("jboolean", { name }, String(value));
  const isNumeric = typeof value === "number" || (shape === "number" && /^-?[\d.]+(E-?\d+)?$|^NaN$/i.test(value));
  if (isNumeric) {
    const numberType = shape === "number" && type ? type : usualNumberType(Number(value));
    const hasPoint = /Double|Float/.test(numberType) && Number.isInteger(value) && !String(value).includes("e");
    return tag("number", { name, type: numberType }, hasPoint ? `${value}.0` : String(value));
  }
  return tag(shape === "element" && /^[A-Za-z]\w*$/.test(type) ? type : "value", { name }, value);
}

function notesOf(record: JsonObject): Required<Notes> {
  const notes = isObject(record[NOTES]) ? record[NOTES] : {};
  return {
    order: Array.isArray(notes.order) ? notes.order.map(String) : [],
    kinds: isObject(notes.kinds) ? (notes.kinds as Record<string, string>) : {},
  };
}

function writeRecord(record: JsonObject): Markup[] {
  const { order, kinds } = notesOf(record);
  return [...new Set([...order, ...Object.keys(record)])].flatMap((key) => {
    const value = own(record, key);
    return key === NOTES || value === undefined
      ? []
      : writeEntry(key.replace(/#\d+$/, ""), value, String(own(kinds, key) ?? ""));
  });
}

export const writeValues = (record: JsonObject): string =>
  XML_DECLARATION + tag("Values", { version: "2.0" }, writeRecord(record)).xml;

/** Merges `changes` over a pipeline, and combines the `#idata` notes of both. */
export function mergePipelines(pipeline: JsonObject, changes: JsonObject): JsonObject {
  if (!pipeline[NOTES] && !changes[NOTES]) return { ...pipeline, ...changes };
  const [before, after] = [notesOf(pipeline), notesOf(changes)];
  const kept = Object.entries(before.kinds).filter(([key]) => !Object.hasOwn(changes, key));
  const order = [...new Set([...before.order, ...Object.keys(pipeline), ...after.order])];
  return { ...pipeline, ...changes, [NOTES]: { order, kinds: { ...Object.fromEntries(kept), ...after.kinds } } };
}

/** A pipeline as plain JSON, for callers that do not speak IData. */
export function withoutNotes(value: Json): Json {
  if (Array.isArray(value)) return value.map(withoutNotes);
  if (!isObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).flatMap(([key, each]) => (key === NOTES ? [] : [[key, withoutNotes(each)]])),
  );
}
