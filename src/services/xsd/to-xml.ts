import type { SoapVersion } from "../../calls/call.ts";
import { didYouMean, InputError } from "../../core/errors.ts";
import { isObject, type Json, type JsonObject, own } from "../../core/json.ts";
import { ENCODING, XOP, XSD, XSI } from "../../xml/namespaces.ts";
import { nameOfKey, type QName, type XmlElement } from "../../xml/tree.ts";
import { Fields } from "./fields.ts";
import type { Element, TypeUse, Wildcard } from "./model.ts";
import type { Content, Schema, Simple, Term } from "./schema.ts";
import { TreeBuilder } from "./tree-builder.ts";
import { familyOf, refusal, sampleValue, toText } from "./values.ts";

export interface WriteOptions {
  /** Write what the data gives and nothing else. */
  exact?: boolean;
  /** Use SOAP encoding: every element states its type, and arrays their size. */
  encoding?: SoapVersion;
}

/** How deep optional elements go, tried in turn until the sample is no larger than `SAMPLE_ELEMENTS`. */
const SAMPLE_DEPTHS = [8, 6, 5, 4, 3, 2, 1, 0];
const SAMPLE_ELEMENTS = 300;
const MOST_SAMPLED_ELEMENTS = 100_000;

/** No finite, valid sample exists along this branch. It is thrown often, so it is made once. */
const DEAD_END = new Error("dead end");
const TOO_LARGE = new Error("too large");

/** The element being written. */
interface Place {
  node: XmlElement;
  /** Its field in the data, for errors. */
  path: string;
  depth: number;
  /** Whether fields that the data leaves out are sampled. */
  fills: boolean;
}

const fail = (path: string, value: Json | undefined, message: string): never => {
  throw new InputError(message, { field: path || undefined, value });
};

/** Walks a content model once, taking each value from the data where it has one and from the sample where not. */
class XmlWriter {
  readonly #tree = new TreeBuilder();
  readonly #ancestors: Content[] = [];
  #sampled = 0;
  #ids = 0;

  constructor(
    readonly schema: Schema,
    readonly options: WriteOptions,
    readonly optionalDepth: number,
    readonly mostSampled: number,
  ) {}

  write(element: Element, value: Json | undefined, path: string, depth: number): XmlElement {
    if (value === undefined && ++this.#sampled > this.mostSampled) throw TOO_LARGE;
    const given = isObject(value) ? value : undefined;
    const namespace = given && own(given, "@xmlns");
    const node = this.#tree.element(typeof namespace === "string" ? { ...element, namespace } : element, path);
    const place = { node, path, depth, fills: !this.options.exact && !given?.["#order"] };
    const declared = this.schema.typeOf(element);
    const isNil = value === null || given?.["@xsi:nil"] === true;
    if (isNil && !this.#mayBeNil(element)) fail(path, value, `"${element.name}" is not nillable. Give it a value.`);

    const stated = given?.["@xsi:type"];
    const candidates =
      stated === undefined ? this.#concreteTypes(declared, given) : [this.#statedType(declared, String(stated), path)];
    for (const type of candidates) {
      const content = this.schema.content(type);
      if (
        value === undefined &&
        this.#ancestors.filter((ancestor) => ancestor === content).length > (this.options.encoding ? 0 : 1)
      )
        continue;
      const isWritten = this.#attempt(node, value === undefined, () => {
        const statesType = type !== declared || (this.options.encoding && depth > 0 && !content.isOpen);
        if (statesType && typeof type === "string") this.#stateType(node, type);
        this.#ancestors.push(content);
        if (isNil) this.#nil(place, content, given);
        else this.#content(place, element, content, value);
        this.#ancestors.pop();
      });
      if (isWritten) return node;
    }
    if (value !== undefined && !isNil)
      fail(path, value, `The type of "${element.name}" is abstract, and the contract has no concrete one.`);
    if (!this.#mayBeNil(element) || candidates.length === 0) throw DEAD_END;
    this.#nil(place, this.schema.content(declared), undefined);
    return node;
  }

  #mayBeNil(element: Element): boolean {
    return Boolean(element.nillable || this.options.encoding || !this.schema.typeOf(element));
  }

  /** Runs `write`; where it is a sample that meets a dead end, undoes what it added to `node`. */
  #attempt(node: XmlElement, isSample: boolean, write: () => void): boolean {
    const lengths = [node.children.length, node.attributes.length, this.#ancestors.length] as const;
    try {
      write();
      return true;
    } catch (error) {
      if (error !== DEAD_END || !isSample) throw error;
      [node.children.length, node.attributes.length, this.#ancestors.length] = lengths;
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
    this.#tree.attribute(node, { namespace: XSI, name: "type" }, this.#tree.qualify(nameOfKey(key)));
  }

  #nil(place: Place, content: Content, given: JsonObject | undefined): void {
    this.#attributes({ ...place, depth: Number.POSITIVE_INFINITY }, content, new Fields(given, content, place.path));
    this.#tree.attribute(place.node, { namespace: XSI, name: "nil" }, "true");
  }

  #content(place: Place, element: Element, content: Content, value: Json | undefined): void {
    const { node, path } = place;
    if (content.array && this.options.encoding)
      return this.#array(place, content.array.item, content.array.ranks, value);
    if (content.isOpen && Array.isArray(value) && this.options.encoding)
      return this.#array(place, undefined, "[]", value);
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
    if (content.term) this.#term(place, content.term, fields);
    fields.finish(node);
  }

  #include(href: string): XmlElement {
    const include = this.#tree.element({ namespace: XOP, name: "Include" }, "");
    this.#tree.attribute(include, { namespace: "", name: "href" }, href);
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
    this.#wildcard(place, { namespaces: [], other: true }, 0, Number.POSITIVE_INFINITY, fields);
  }

  #text(place: Place, simple: Simple, declared: Element, value: Json | undefined, path: string): string {
    if (value === undefined) {
      if (!place.fills && this.options.exact) return "";
      if (simple.builtin === "ID" && simple.restrictions.length === 0) return `id${++this.#ids}`;
      const sample = declared.fixed ?? (declared.default || sampleValue(simple, declared.name));
      // An enumerated QName is written with its schema's prefix, which this message does not declare.
      const isPrefixed = simple.builtin === "QName" && sample.includes(":");
      return isPrefixed
        ? this.#tree.qualify({ namespace: place.node.namespace, name: sample.replace(/.*:/, "") })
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
      this.#tree.attribute(node, declared, this.#text(place, simple, declared, value, join(path, `@${declared.name}`)));
    }
    for (const [name, value] of fields.otherAttributes)
      this.#tree.attribute(node, { namespace: "", name }, toText(value), path);
  }

  #array(place: Place, item: TypeUse, ranks: string, value: Json | undefined): void {
    const { node, path, depth } = place;
    if (value !== undefined && !Array.isArray(value)) return fail(path, value, `"${node.name}" takes an array.`);
    const innerRanks = ranks.slice(0, ranks.lastIndexOf("["));
    const declaration: Element = { namespace: "", name: "item", type: item };
    const writeItem = (each: Json | undefined, index: number) => {
      if (!innerRanks) return this.write(declaration, each, `${path}[${index}]`, depth + 1);
      const inner = this.#tree.element(declaration, path);
      this.#array({ ...place, node: inner, path: `${path}[${index}]` }, item, innerRanks, each);
      return inner;
    };
    if (value) node.children = value.map(writeItem);
    else if (depth <= this.optionalDepth && !this.#ancestors.includes(this.schema.content(item))) {
      this.#attempt(node, true, () => node.children.push(writeItem(undefined, 0)));
    }
    const namespace = ENCODING[this.options.encoding ?? "1.1"];
    const itemName = this.#tree.qualify(nameOfKey(typeof item === "string" ? item : `{${XSD}}anyType`));
    const size = [...ranks.slice(innerRanks.length).replace(/[^,]/g, "")].map(() => 1).concat(node.children.length);
    if (this.options.encoding === "1.2") {
      this.#tree.attribute(node, { namespace, name: "itemType" }, itemName);
      this.#tree.attribute(node, { namespace, name: "arraySize" }, size.join(" "));
    } else this.#tree.attribute(node, { namespace, name: "arrayType" }, `${itemName}${innerRanks}[${size}]`);
  }

  /** Writes as many rounds of a term as the data fills, then as many sampled ones as the schema or the sample wants. */
  #term(place: Place, term: Term, fields: Fields): void {
    if ("any" in term) return this.#wildcard(place, term.any, term.min, term.max, fields);
    let rounds = 0;
    if ("element" in term) {
      const { element, min, max } = term;
      for (; rounds < max && fields.has(element.name); rounds++) {
        const { value, path } = fields.take(element.name);
        if (value === null && min === 0 && !this.#mayBeNil(element)) continue;
        place.node.children.push(this.write(element, value, path, place.depth + 1));
      }
      if (fields.mentions(term) && rounds === 0 && min > 0 && fields.isEmptyList(element.name)) {
        fail(
          join(place.path, element.name),
          [],
          `"${element.name}" must occur at least ${min === 1 ? "once" : `${min} times`}.`,
        );
      }
    } else {
      for (let left = fields.pending(term); rounds < term.max && left > 0; rounds++) {
        const members = term.compositor === "choice" ? [fields.bestBranch(term.terms)] : term.terms;
        for (const member of members) if (member) this.#term(place, member, fields);
        left = fields.pending(term) < left ? fields.pending(term) : 0;
      }
    }
    if (!place.fills) return;
    const isWanted = rounds === 0 && term.min === 0 && place.depth < this.optionalDepth && !fields.mentions(term);
    if (isWanted && !this.#recurs(term)) this.#attempt(place.node, true, () => this.#sampleRound(place, term, fields));
    for (; rounds < term.min; rounds++) this.#sampleRound(place, term, fields);
  }

  #recurs(term: Term): boolean {
    if (!("element" in term)) return false;
    const content = this.schema.content(this.schema.typeOf(term.element));
    return content.term !== undefined && this.#ancestors.includes(content);
  }

  #sampleRound(place: Place, term: Term, fields: Fields): void {
    if ("element" in term) {
      place.node.children.push(
        this.write(term.element, undefined, join(place.path, term.element.name), place.depth + 1),
      );
    } else if ("terms" in term) {
      if (++this.#sampled > this.mostSampled * 2) throw TOO_LARGE;
      const none = fields.withoutValues();
      if (term.compositor !== "choice") for (const member of term.terms) this.#term(place, member, none);
      else {
        const branches = term.terms.toSorted((a, b) => Number(this.#recurs(a)) - Number(this.#recurs(b)));
        const isWritten = branches.some((branch) =>
          this.#attempt(place.node, true, () => this.#term(place, branch, none)),
        );
        if (!isWritten) throw DEAD_END;
      }
    }
  }

  #wildcard(place: Place, wildcard: Wildcard, min: number, max: number, fields: Fields): void {
    const { node, depth } = place;
    const { namespaces, other } = wildcard;
    const foreign = namespaces.includes(node.namespace) ? "urn:edgemock:any" : node.namespace;
    const undeclared = (name: string): QName => ({ name, namespace: other ? foreign : (namespaces[0] ?? "") });
    let count = 0;
    for (
      let name = fields.nextUndeclared();
      name !== undefined && count < max;
      name = fields.nextUndeclared(), count++
    ) {
      const { value, path } = fields.take(name);
      const isPlaced = isObject(value) && "@xmlns" in value;
      const global = isPlaced ? undefined : this.schema.admitted(wildcard).find((element) => element.name === name);
      node.children.push(this.write(global ?? undeclared(name), value, path, depth + 1));
    }
    for (; count < min && place.fills; count++) {
      const globals = wildcard.strict ? this.schema.admitted(wildcard) : [];
      const isPlain = (element: Element) => Number(!this.schema.content(element.type).term);
      const isWritten = globals
        .sort((a, b) => isPlain(b) - isPlain(a))
        .some((element) =>
          this.#attempt(node, true, () => node.children.push(this.write(element, undefined, place.path, depth + 1))),
        );
      if (!isWritten) node.children.push(this.#tree.element(undeclared("any"), place.path));
    }
  }
}

const join = (path: string, name: string) => (path ? `${path}.${name}` : name);

const sampleDepths = new WeakMap<Element, number>();

function sampleDepth(schema: Schema, element: Element, options: WriteOptions): number {
  const fits = (depth: number) => {
    try {
      return Boolean(new XmlWriter(schema, options, depth, SAMPLE_ELEMENTS).write(element, undefined, "", 0));
    } catch (error) {
      if (error === TOO_LARGE || error === DEAD_END) return false;
      throw error;
    }
  };
  const depth = sampleDepths.get(element) ?? SAMPLE_DEPTHS.find(fits) ?? 0;
  sampleDepths.set(element, depth);
  return depth;
}

/**
 * Writes an element from its sample and `data`, which overrides the fields it names.
 * Throws an `InputError` for data that the schema does not allow.
 */
export function toXml(
  schema: Schema,
  element: Element,
  data: Json | undefined,
  options: WriteOptions = {},
): XmlElement {
  const depth = options.exact ? 0 : sampleDepth(schema, element, options);
  try {
    return new XmlWriter(schema, options, depth, MOST_SAMPLED_ELEMENTS).write(element, data, "", 0);
  } catch (error) {
    if (error !== TOO_LARGE && error !== DEAD_END) throw error;
    // The schema admits no message of a sane size, so only what the data gives can be written.
    return data === undefined || options.exact
      ? new TreeBuilder().element(element, "")
      : toXml(schema, element, data, { ...options, exact: true });
  }
}
