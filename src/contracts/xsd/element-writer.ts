import { ABSENT, isObject, type Json, type JsonObject, own } from "../../core/json.ts";
import { XSD, XSI } from "../../xml/namespaces.ts";
import { nameOfKey, type QName, type XmlElement } from "../../xml/tree.ts";
import { type Base, baseOf, elementIn } from "./base.ts";
import { concreteTypes, countUndeclared, findType, statedType } from "./choose-type.ts";
import { Fields } from "./fields.ts";
import { Leaves } from "./leaves.ts";
import { mergeInto } from "./merge-into.ts";
import type { Element, TypeUse } from "./model.ts";
import type { ContentModel, Schema } from "./schema.ts";
import { TreeBuilder } from "./tree-builder.ts";
import { sampleValue } from "./values.ts";
import { writeArray } from "./write-array.ts";
import { writeTerm, writeWildcard } from "./write-terms.ts";
import { takesEmpty, writeAttributes, writeText } from "./write-text.ts";
import {
  DEAD_END,
  type ElementInput,
  type ElementPosition,
  fail,
  TOO_LARGE,
  type WriteOptions,
  type Writer,
} from "./writer.ts";

function directive(value: Json | undefined, key: string): Json | undefined {
  const found = isObject(value) ? own(value, key) : undefined;
  return found === ABSENT ? undefined : found;
}

const isNil = (value: Json | undefined) => value === null || directive(value, "@xsi:nil") === true;
const hasOnlyAttributes = (value: Json | undefined) =>
  value === undefined || (isObject(value) && Object.keys(value).every((key) => key[0] === "@" && key !== "@xsi:nil"));

/** Writes elements. Each value comes from `data` if it is there, otherwise from the base, otherwise from a sample. */
export class ElementWriter implements Writer {
  readonly tree = new TreeBuilder();
  readonly leaves = new Leaves();
  readonly emptyElements = new Set<XmlElement>();
  readonly ancestors: ContentModel[] = [];
  #sampled = 0;

  /** `isMeasuring` is set when the writer only measures a sample's size. It then does not fill empty elements. */
  constructor(
    readonly schema: Schema,
    readonly options: WriteOptions,
    readonly optionalDepth: number,
    readonly mostSampled: number,
    readonly isMeasuring = false,
  ) {}

  write(element: Element, given: ElementInput, path: string, depth: number): XmlElement {
    const written = elementIn(given.base);
    if (written) {
      const write = (name: QName, value: Json, field: string) => this.write(name, { value }, field, depth + 1);
      return mergeInto(written, given.value, path, { write, referable: this.options.referable ?? [] });
    }
    const declared = this.schema.typeOf(element);
    const value = given.value === ABSENT ? this.#forAbsent(element) : given.value;
    const staysNil = isNil(given.base) && hasOnlyAttributes(value) && !(given.base === null && value);
    const base = isNil(given.base) && !staysNil && !isNil(value) ? undefined : given.base;
    const isSample = value === undefined && base === undefined;
    if (isSample) this.countSampled(1);
    const data = isObject(value) ? value : undefined;
    const namespace = directive(value, "@xmlns") ?? directive(base, "@xmlns");
    const node = this.tree.element(typeof namespace === "string" ? { ...element, namespace } : element, path);
    const place = { node, path, depth, fills: !this.options.exact && !data?.["#order"] && base === undefined };
    if (isNil(value) && !this.mayBeNil(element) && !isNil(base))
      fail(path, value, `"${element.name}" is not nillable. Give it a value.`);
    if (element.constraints) this.leaves.constrain(node, element.constraints);

    const was = base === undefined ? undefined : { type: this.#typeOfBase(declared, base) };
    const candidates = this.#types(declared, data, was, path);
    for (const type of candidates) {
      const content = this.schema.content(type);
      const mostRepeats = this.options.encoding ? 0 : 1;
      if (isSample && this.ancestors.filter((ancestor) => ancestor === content).length > mostRepeats) continue;
      const isWritten = this.attempt(node, isSample, () => {
        const statesType = type !== declared || (this.options.encoding && depth > 0 && !content.isOpen);
        if (statesType && typeof type === "string") this.#stateType(node, type);
        const kept = base === undefined ? undefined : baseOf(base, this.schema.content(was?.type), content);
        this.ancestors.push(content);
        if (staysNil || isNil(value)) this.#nil(place, content, data, kept);
        else this.#content(place, element, content, { value, base }, kept);
        this.ancestors.pop();
      });
      if (isWritten) return node;
    }
    if (value !== undefined && !isNil(value))
      fail(path, value, `The type of "${element.name}" is abstract, and the contract has no concrete subtype of it.`);
    if (!this.mayBeNil(element) || candidates.length === 0) throw DEAD_END;
    this.#nil(place, this.schema.content(declared));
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

  /**
   * The value for a required element whose template gave no value (`ABSENT`). It is "" if the type allows that, or null
   * if the element may be nil. Otherwise it is undefined, which means that the element is sampled.
   */
  #forAbsent(element: Element): Json | undefined {
    const { text, isOpen, isMixed } = this.schema.content(this.schema.typeOf(element));
    if (text ? takesEmpty(text, element) : isOpen || isMixed) return "";
    return this.mayBeNil(element) && element.fixed === undefined ? null : undefined;
  }

  #typeOfBase(declared: TypeUse, base: Json): TypeUse {
    const stated = directive(base, "@xsi:type");
    return (typeof stated === "string" && findType(this.schema, declared, stated)) || declared;
  }

  /**
   * The types to try, in order. The base's type comes first, unless `data` names another type in `@xsi:type` or has
   * fields that fit another type better.
   */
  #types(declared: TypeUse, data: JsonObject | undefined, was: { type: TypeUse } | undefined, path: string): TypeUse[] {
    const stated = directive(data, "@xsi:type");
    if (stated !== undefined) return [statedType(this.schema, declared, String(stated), path)];
    const concrete = concreteTypes(this, declared, data);
    if (!was) return concrete;
    return [was.type, ...concrete].sort(
      (a, b) => countUndeclared(this.schema, a, data) - countUndeclared(this.schema, b, data),
    );
  }

  #stateType(node: XmlElement, key: string): void {
    this.tree.attribute(node, { namespace: XSI, name: "type" }, this.tree.qualify(nameOfKey(key)));
  }

  #nil(place: ElementPosition, content: ContentModel, data?: JsonObject, base?: Base): void {
    const fields = new Fields(this, data, content, place.path, base);
    writeAttributes(this, { ...place, fills: false }, fields);
    this.tree.attribute(place.node, { namespace: XSI, name: "nil" }, "true");
  }

  #content(
    place: ElementPosition,
    element: Element,
    content: ContentModel,
    given: ElementInput,
    base: Base | undefined,
  ): void {
    const { node, path } = place;
    const { value } = given;
    const shown = value === undefined ? given.base : value;
    const isArray = content.array ? value !== undefined || !isObject(shown) : content.isOpen && Array.isArray(shown);
    if (this.options.encoding && isArray) {
      writeArray(this, place, content.array?.item, content.array?.ranks ?? "[]", given);
      return;
    }
    const holdsText = content.text || content.isOpen || content.isMixed;
    if (value !== undefined && !isObject(value) && (!holdsText || (Array.isArray(value) && !content.text?.item))) {
      const expected = holdsText
        ? "one value"
        : `an object with fields such as "${[...content.fields.keys()][0] ?? ""}"`;
      fail(path, value, `"${element.name}" takes ${expected}.`);
    }
    const data = isObject(value) || value === undefined ? value : { "#text": value };
    const fields = new Fields(this, data, content, path, base);
    writeAttributes(this, place, fields);
    if (content.text) writeText(this, place, content.text, element, fields);
    else if (content.isOpen) this.#openContent(place, element, fields, shown);
    else if (content.term) writeTerm(this, place, content.term, fields);
    if (shown === undefined && place.fills && !this.isMeasuring) this.#fillEmpty(place, content, fields);
    fields.finish(node, place.depth);
  }

  /**
   * Fills a sampled element that came out empty. It adds the first optional fields that have no child elements
   * themselves. If there are none, it adds the first field of any type.
   */
  #fillEmpty(place: ElementPosition, { term, attributes }: ContentModel, fields: Fields): void {
    const { node } = place;
    const isBare = () => node.children.length === 0 && node.attributes.every(({ namespace }) => namespace === XSI);
    if (isBare() && attributes.length > 0) writeAttributes(this, { ...place, depth: 0 }, fields);
    if (!term) return;
    for (const filling of ["plain", "first"] as const)
      if (node.children.length === 0)
        this.attempt(node, true, () => writeTerm(this, { ...place, filling }, term, fields));
    if (isBare()) this.emptyElements.add(node);
  }

  #openContent(place: ElementPosition, element: Element, fields: Fields, value: Json | undefined): void {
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
}
