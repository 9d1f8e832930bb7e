import { didYouMean } from "../../core/errors.ts";
import { isObject, type Json, type JsonObject, own } from "../../core/json.ts";
import { XOP, XSD, XSI } from "../../xml/namespaces.ts";
import { nameOfKey, type XmlElement } from "../../xml/tree.ts";
import { Fields } from "./fields.ts";
import type { Element, TypeUse } from "./model.ts";
import type { Content, Schema, Simple } from "./schema.ts";
import { TreeBuilder } from "./tree-builder.ts";
import { familyOf, refusal, sampleValue, toText } from "./values.ts";
import { writeArray } from "./write-array.ts";
import { writeTerm, writeWildcard } from "./write-terms.ts";
import { DEAD_END, fail, join, type Place, TOO_LARGE, type WriteOptions, type Writer } from "./writer.ts";

/** Writes elements, taking each value from the data where it has one and from the sample where not. */
export class ElementWriter implements Writer {
  readonly tree = new TreeBuilder();
  readonly ancestors: Content[] = [];
  #sampled = 0;
  #ids = 0;

  constructor(
    readonly schema: Schema,
    readonly options: WriteOptions,
    readonly optionalDepth: number,
    readonly mostSampled: number,
  ) {}

  write(element: Element, value: Json | undefined, path: string, depth: number): XmlElement {
    if (value === undefined) this.countSampled(1);
    const given = isObject(value) ? value : undefined;
    const namespace = given && own(given, "@xmlns");
    const node = this.tree.element(typeof namespace === "string" ? { ...element, namespace } : element, path);
    const place = { node, path, depth, fills: !this.options.exact && !given?.["#order"] };
    const declared = this.schema.typeOf(element);
    const isNil = value === null || given?.["@xsi:nil"] === true;
    if (isNil && !this.mayBeNil(element)) fail(path, value, `"${element.name}" is not nillable. Give it a value.`);

    const stated = given?.["@xsi:type"];
    const candidates =
      stated === undefined ? this.#concreteTypes(declared, given) : [this.#statedType(declared, String(stated), path)];
    for (const type of candidates) {
      const content = this.schema.content(type);
      if (
        value === undefined &&
        this.ancestors.filter((ancestor) => ancestor === content).length > (this.options.encoding ? 0 : 1)
      )
        continue;
      const isWritten = this.attempt(node, value === undefined, () => {
        const statesType = type !== declared || (this.options.encoding && depth > 0 && !content.isOpen);
        if (statesType && typeof type === "string") this.#stateType(node, type);
        this.ancestors.push(content);
        if (isNil) this.#nil(place, content, given);
        else this.#content(place, element, content, value);
        this.ancestors.pop();
      });
      if (isWritten) return node;
    }
    if (value !== undefined && !isNil)
      fail(path, value, `The type of "${element.name}" is abstract, and the contract has no concrete one.`);
    if (!this.mayBeNil(element) || candidates.length === 0) throw DEAD_END;
    this.#nil(place, this.schema.content(declared), undefined);
    return node;
  }

  countSampled(weight: number): void {
    this.#sampled += weight;
    if (this.#sampled > this.mostSampled) throw TOO_LARGE;
  }

  mayBeNil(element: Element): boolean {
    return Boolean(element.nillable || this.options.encoding || !this.schema.typeOf(element));
  }

  attempt(node: XmlElement, isSample: boolean, write: () => void): boolean {
    const lengths = [node.children.length, node.attributes.length, this.ancestors.length] as const;
    try {
      write();
      return true;
    } catch (error) {
      if (error !== DEAD_END || !isSample) throw error;
      [node.children.length, node.attributes.length, this.ancestors.length] = lengths;
      return false;
    }
  }

  /** The declared type, or for an abstract one its concrete subtypes, those that have the given fields first. */
  #concreteTypes(declared: TypeUse, given: JsonObject | undefined): TypeUse[] {
    if (typeof declared !== "string" || !this.schema.content(declared).isAbstract) return [declared];
    const lacking = (key: string) =>
      Object.keys(given ?? {}).filter((name) => !this.schema.content(key).fields.has(name)).length;
    const concrete = this.schema.family(declared).filter((key) => !this.schema.content(key).isAbstract);
    if (concrete.length === 0 && this.options.encoding) return [declared];
    return concrete.sort((a, b) => lacking(a) - lacking(b));
  }

  #statedType(declared: TypeUse, name: string, path: string): string {
    const isOpen = this.schema.content(declared).isOpen;
    const family = isOpen
      ? Object.keys(this.schema.model.types)
      : typeof declared === "string"
        ? this.schema.family(declared)
        : [];
    const allowed = family.filter((key) => !this.schema.content(key).isAbstract);
    const local = name.replace(/^[\w.-]+:/, "");
    const found = allowed.find((key) => key === name || nameOfKey(key).name === local);
    if (found) return found;
    if (isOpen && this.schema.content(`{${XSD}}${local}`).text) return `{${XSD}}${local}`;
    const hint = didYouMean(
      local,
      allowed.map((key) => nameOfKey(key).name),
    );
    return fail(join(path, "@xsi:type"), name, `"${name}" is not a type that can stand here.${hint}`);
  }

  #stateType(node: XmlElement, key: string): void {
    this.tree.attribute(node, { namespace: XSI, name: "type" }, this.tree.qualify(nameOfKey(key)));
  }

  #nil(place: Place, content: Content, given: JsonObject | undefined): void {
    this.#attributes({ ...place, depth: Number.POSITIVE_INFINITY }, content, new Fields(given, content, place.path));
    this.tree.attribute(place.node, { namespace: XSI, name: "nil" }, "true");
  }

  #content(place: Place, element: Element, content: Content, value: Json | undefined): void {
    const { node, path } = place;
    if (this.options.encoding && (content.array || (content.isOpen && Array.isArray(value)))) {
      writeArray(this, place, content.array?.item, content.array?.ranks ?? "[]", value);
      return;
    }
    const holdsText = content.text || content.isOpen || content.isMixed;
    if (value !== undefined && !isObject(value) && (!holdsText || (Array.isArray(value) && !content.text?.item))) {
      const expected = holdsText
        ? "one value"
        : `an object with fields such as "${[...content.fields.keys()][0] ?? ""}"`;
      fail(path, value, `"${element.name}" takes ${expected}.`);
    }
    const fields = new Fields(isObject(value) || value === undefined ? value : { "#text": value }, content, path);
    this.#attributes(place, content, fields);
    if (content.text) {
      const text = this.#text(place, content.text, element, fields.text, path);
      const isAttachment = familyOf(content.text) === "binary" && text.startsWith("cid:");
      node.children.push(isAttachment ? this.#include(text) : text);
      return;
    }
    if (content.isOpen) this.#openContent(place, element, fields, value);
    if (content.term) writeTerm(this, place, content.term, fields);
    fields.finish(node);
  }

  #include(href: string): XmlElement {
    const include = this.tree.element({ namespace: XOP, name: "Include" }, "");
    this.tree.attribute(include, { namespace: "", name: "href" }, href);
    return include;
  }

  #openContent(place: Place, element: Element, fields: Fields, value: Json | undefined): void {
    const { node } = place;
    if (this.options.encoding && !isObject(value) && !node.attributes.some(({ namespace }) => namespace === XSI)) {
      const number = Number.isInteger(value) ? "long" : "double";
      this.#stateType(
        node,
        `{${XSD}}${typeof value === "number" ? number : typeof value === "boolean" ? "boolean" : "string"}`,
      );
    }
    if (value === undefined && element.namespace !== XSD)
      node.children.push(element.fixed ?? sampleValue({ builtin: "string", restrictions: [] }, element.name));
    writeWildcard(this, place, { namespaces: [], other: true }, 0, Number.POSITIVE_INFINITY, fields);
  }

  #text(place: Place, simple: Simple, declared: Element, value: Json | undefined, path: string): string {
    if (value === undefined) {
      if (this.options.exact) return "";
      if (simple.builtin === "ID" && simple.restrictions.length === 0) return `id${++this.#ids}`;
      const sample = declared.fixed ?? (declared.default || sampleValue(simple, declared.name));
      // An enumerated QName is written with its schema's prefix, which this message does not declare.
      const isPrefixed = simple.builtin === "QName" && sample.includes(":");
      return isPrefixed
        ? this.tree.qualify({ namespace: place.node.namespace, name: sample.replace(/.*:/, "") })
        : sample;
    }
    if (value === null || isObject(value))
      return fail(path, value, `"${declared.name}" takes text, a number or a boolean.`);
    const text = toText(value);
    if (declared.fixed !== undefined && text !== declared.fixed)
      fail(path, value, `"${declared.name}" is fixed to "${declared.fixed}".`);
    const reason = familyOf(simple) === "binary" && text.startsWith("cid:") ? undefined : refusal(simple, text);
    return reason ? fail(path, value, `"${declared.name}" does not take this value: ${reason}`) : text;
  }

  #attributes(place: Place, content: Content, fields: Fields): void {
    const { node, path, depth, fills } = place;
    for (const declared of content.attributes) {
      const value = fields.takeAttribute(declared.name);
      const isRequired = declared.use === "required";
      const isSampled = isRequired ? !this.options.exact : fills && depth <= this.optionalDepth && !declared.namespace;
      if (value === null ? !isRequired : value === undefined && !isSampled) continue;
      const simple = this.schema.content(declared.type).text ?? { builtin: "string", restrictions: [] };
      if (value === undefined && !isRequired && /^(IDREF|ENTIT|NOTATION)/.test(simple.builtin)) continue;
      this.tree.attribute(node, declared, this.#text(place, simple, declared, value, join(path, `@${declared.name}`)));
    }
    for (const [name, value] of fields.otherAttributes)
      this.tree.attribute(node, { namespace: "", name }, toText(value), path);
  }
}
