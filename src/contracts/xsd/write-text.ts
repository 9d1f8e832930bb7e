import { ABSENT, isObject, type Json } from "../../core/json.ts";
import { XOP } from "../../xml/namespaces.ts";
import type { Fields } from "./fields.ts";
import type { Attribute, Element } from "./model.ts";
import { holdsQName, writeQNames } from "./qname-values.ts";
import type { Simple } from "./schema.ts";
import { canonicalValue, familyOf, refusal, sampleValue, toText } from "./values.ts";
import { type ElementInput, type ElementPosition, fail, isEmptyList, join, type Writer } from "./writer.ts";

type Declared = Element | Attribute;

export const takesEmpty = (simple: Simple, { fixed }: Declared): boolean =>
  !fixed && simple.builtin !== "QName" && !refusal(simple, "");

const isIncluded = (simple: Simple, text: string) => familyOf(simple) === "binary" && text.startsWith("cid:");

/** Declares the prefixes of any QNames in the text. Text that is not a valid QName for its type is left unchanged. */
function unchecked(writer: Writer, simple: Simple, text: string): string {
  return holdsQName(simple) ? (writeQNames(writer, simple, text).text ?? text) : text;
}

function sample(writer: Writer, simple: Simple, declared: Declared): string {
  if (simple.builtin === "ID" && simple.restrictions.length === 0) return writer.leaves.nextId();
  const text = declared.fixed ?? (declared.default || sampleValue(simple, declared.name));
  return holdsQName(simple) ? unchecked(writer, simple, declared.valueName ?? text) : text;
}

function checked(writer: Writer, simple: Simple, declared: Declared, value: Json, path: string): string {
  const { name, fixed } = declared;
  if (value === null || isObject(value)) return fail(path, value, `"${name}" takes text, a number or a boolean.`);
  const text = toText(value);
  const refuse = (reason?: string) => fail(path, value, `"${name}" does not take this value: ${reason}`);
  const refuseOther = () => fail(path, value, `"${name}" is fixed to "${fixed}".`);
  if (holdsQName(simple)) {
    if (text === fixed) return sample(writer, simple, declared);
    const written = writeQNames(writer, simple, text);
    if (written.text === undefined) return refuse(written.reason);
    const isOther = fixed !== undefined && written.key !== writeQNames(writer, simple, declared.valueName ?? fixed).key;
    return isOther ? refuseOther() : written.text;
  }
  if (fixed !== undefined)
    return canonicalValue(simple, text) === canonicalValue(simple, fixed) ? fixed : refuseOther();
  const reason = isIncluded(simple, text) ? undefined : refusal(simple, text);
  return reason ? refuse(reason) : text;
}

/**
 * The text to write for an element or attribute, and its `Leaf` record. `samples` says whether to sample a value that
 * neither the data nor the base has.
 */
function leafOf(
  writer: Writer,
  simple: Simple,
  declared: Declared,
  given: ElementInput,
  path: string,
  samples: boolean,
) {
  const { base } = given;
  const value = given.value !== ABSENT ? given.value : takesEmpty(simple, declared) ? "" : undefined;
  const isSampled = value === undefined && base === undefined && (samples || given.value === ABSENT);
  const leaf = { simple, name: declared.name, path, isAdjustable: isSampled && declared.fixed === undefined };
  if (isSampled) return { leaf, text: sample(writer, simple, declared) };
  if (value !== undefined) return { leaf, text: checked(writer, simple, declared, value, path) };
  return { leaf, text: base === undefined ? "" : unchecked(writer, simple, toText(base)) };
}

export function writeText(
  writer: Writer,
  { node, path }: ElementPosition,
  simple: Simple,
  element: Element,
  fields: Fields,
) {
  const { leaf, text } = leafOf(writer, simple, element, fields.text, path, !writer.options.exact && !fields.base);
  if (!isIncluded(simple, text)) {
    node.children.push(text);
    writer.leaves.add(node, leaf);
    return;
  }
  const include = writer.tree.element({ namespace: XOP, name: "Include" }, "");
  writer.leaves.add(writer.tree.attribute(include, { namespace: "", name: "href" }, text), {
    ...leaf,
    isInclude: true,
  });
  node.children.push(include);
}

export function writeAttributes(writer: Writer, { node, path, depth, fills }: ElementPosition, fields: Fields): void {
  const { schema, options, tree, leaves } = writer;
  for (const declared of fields.content.attributes) {
    const given = fields.takeAttribute(declared.name);
    const { value } = given;
    const key = `@${declared.name}`;
    const isRequired = declared.use === "required";
    const simple = schema.content(declared.type).text ?? { builtin: "string", restrictions: [] };
    if (value === undefined && given.base === undefined) {
      const isDue = !options.exact && (!fields.base || fields.base.fresh.has(key));
      const isNear = (depth <= writer.optionalDepth && !declared.namespace) || leaves.isKeyField(key);
      if (isRequired ? !isDue : !fills || !isNear || /^(IDREF|ENTIT|NOTATION)/.test(simple.builtin)) continue;
    } else if (!isRequired && (value === null || value === ABSENT || isEmptyList(value))) continue;
    else if (isEmptyList(value) && !simple.item) fail(join(path, key), value, `"${key}" is required. Give it a value.`);
    const { leaf, text } = leafOf(writer, simple, declared, given, join(path, key), true);
    const attribute = tree.attribute(node, declared, text);
    leaves.add(attribute, leaf);
    if (leaf.isAdjustable && !isRequired) leaves.optional.set(attribute, node);
  }
  for (const [name, given] of fields.otherAttributes) {
    const [namespace, base] = isObject(given.base) ? [given.base["@xmlns"], given.base["#text"]] : ["", given.base];
    const { value = base } = given;
    if (value !== undefined && value !== null && !isEmptyList(value))
      tree.attribute(node, { namespace: String(namespace), name }, toText(value), path);
  }
}
