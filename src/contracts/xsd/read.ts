import { FileError } from "../../core/errors.ts";
import { isEncoding, isXsd, WSDL, XSD } from "../../xml/namespaces.ts";
import { attribute, childElements, keyOf, resolveQName, type XmlElement } from "../../xml/tree.ts";
import type {
  Attribute,
  AttributeUse,
  ComplexType,
  Element,
  Particle,
  SchemaModel,
  SimpleType,
  TypeUse,
  Wildcard,
} from "./model.ts";
import { readConstraints, readFacets, readValueName } from "./read-values.ts";
import type { ComponentKind } from "./standard.ts";

/** One `<schema>` and the namespace that it defines. Without a target namespace, that is the including schema's. */
export interface SchemaSource {
  path: string;
  root: XmlElement;
  namespace: string;
}

/** The file and line that first refer to each component. Keys look like `type {namespace}name`. */
export type References = Map<string, { kind: ComponentKind; key: string; path: string; line?: number }>;

const PARTICLES = ["element", "group", "sequence", "choice", "all", "any"];

const flag = (node: XmlElement, name: string) =>
  /^\s*(true|1)\s*$/.test(attribute(node, name) ?? "") ? true : undefined;
const child = (node: XmlElement, ...names: string[]) => childElements(node).find(({ name }) => names.includes(name));
const words = (text = "") => text.split(/\s+/).filter(Boolean);

class SchemaReader {
  constructor(
    readonly source: SchemaSource,
    readonly references: References,
  ) {}

  #key(node: XmlElement, kind: ComponentKind, value: string): string {
    const { path, root, namespace } = this.source;
    const name = resolveQName(node, value);
    if (!name) throw new FileError(path, node.source?.line, `The prefix of "${value}" is not declared.`);
    if (isXsd(name.namespace)) name.namespace = XSD;
    else if (!name.namespace && !attribute(root, "targetNamespace")) name.namespace = namespace;
    const key = keyOf(name);
    const id = `${kind} ${key}`;
    const known = this.references.get(id) ?? { kind, key, path, line: node.source?.line };
    this.references.set(id, known);
    return known.key;
  }

  #reference(node: XmlElement, kind: ComponentKind, name: string): string | undefined {
    const value = attribute(node, name);
    return value ? this.#key(node, kind, value) : undefined;
  }

  #typeUse(node: XmlElement, name: string): TypeUse {
    const inline = child(node, "simpleType", "complexType");
    return this.#reference(node, "type", name) ?? (inline && this.type(inline));
  }

  #declaration(node: XmlElement, isGlobal: boolean) {
    const form = attribute(node, "form") ?? attribute(this.source.root, `${node.name}FormDefault`);
    return {
      name: attribute(node, "name")?.trim() ?? "",
      namespace: isGlobal || form === "qualified" ? this.source.namespace : "",
      type: this.#typeUse(node, "type"),
      fixed: attribute(node, "fixed"),
      default: attribute(node, "default"),
      valueName: readValueName(node),
    };
  }

  element(node: XmlElement, isGlobal: boolean): Element {
    return {
      ...this.#declaration(node, isGlobal),
      nillable: flag(node, "nillable"),
      abstract: flag(node, "abstract"),
      substitutes: this.#reference(node, "element", "substitutionGroup"),
      constraints: readConstraints(node),
    };
  }

  attribute(node: XmlElement, isGlobal: boolean): Attribute {
    return { ...this.#declaration(node, isGlobal), use: attribute(node, "use") };
  }

  attributeUses(parent: XmlElement): AttributeUse[] {
    return childElements(parent).flatMap((node): AttributeUse[] => {
      if (node.name === "anyAttribute") return [{ any: true }];
      if (node.name === "attributeGroup") return [{ groupRef: this.#reference(node, "attributeGroup", "ref") ?? "" }];
      if (node.name !== "attribute") return [];
      const ref = this.#reference(node, "attribute", "ref");
      return [
        ref
          ? { ref, use: attribute(node, "use"), fixed: attribute(node, "fixed"), valueName: readValueName(node) }
          : this.attribute(node, false),
      ];
    });
  }

  #wildcard(node: XmlElement): Wildcard {
    const strict = /lax|skip/.test(attribute(node, "processContents") ?? "") ? undefined : true;
    const allowed = words(attribute(node, "namespace") ?? "##any");
    if (allowed[0] === "##any") return { namespaces: [], other: true, strict };
    if (allowed[0] === "##other") return { namespaces: [this.source.namespace, ""], other: true, strict };
    const named = (word: string) =>
      word === "##targetNamespace" ? this.source.namespace : word === "##local" ? "" : word;
    return { namespaces: allowed.map(named), strict };
  }

  particle(node: XmlElement): Particle {
    const count = (name: string) => {
      const text = attribute(node, name)?.trim() ?? "1";
      if (text === "unbounded" || text === "*") return -1;
      if (/^\+?\d+$/.test(text)) return Number(text) === 1 ? undefined : Number(text);
      throw new FileError(this.source.path, node.source?.line, `${name} is "${text}". Use a whole number.`);
    };
    const occurs = { min: count("minOccurs"), max: count("maxOccurs") };
    if (node.name === "any") return { ...occurs, any: this.#wildcard(node) };
    if (node.name === "group") return { ...occurs, groupRef: this.#reference(node, "group", "ref") ?? "" };
    if (node.name === "element") {
      const elementRef = this.#reference(node, "element", "ref");
      return elementRef ? { ...occurs, elementRef } : { ...occurs, element: this.element(node, false) };
    }
    const members = childElements(node).filter(({ name }) => PARTICLES.includes(name));
    const compositor = node.name === "choice" || node.name === "all" ? node.name : "sequence";
    return { ...occurs, compositor, particles: members.map((member) => this.particle(member)) };
  }

  #simpleType(node: XmlElement): SimpleType {
    const derivation = child(node, "restriction", "list", "union") ?? node;
    if (derivation.name === "list")
      return { kind: "simple", listOf: this.#typeUse(derivation, "itemType") ?? `{${XSD}}string` };
    if (derivation.name !== "union") {
      return { kind: "simple", base: this.#typeUse(derivation, "base"), facets: readFacets(derivation) };
    }
    const named = words(attribute(derivation, "memberTypes")).map((name) => this.#key(derivation, "type", name));
    const inline = childElements(derivation, "simpleType").map((member) => this.#simpleType(member));
    return { kind: "simple", unionOf: [...named, ...inline] };
  }

  #arrayOf(derivation: XmlElement): string | undefined {
    for (const node of childElements(derivation, "attribute")) {
      const declared = attribute(node, "arrayType", WSDL) ?? attribute(node, "itemType", WSDL)?.concat("[]");
      const [, item, ranks] = /^([^[]+)(.*)$/.exec(declared ?? "") ?? [];
      if (item) return this.#key(node, "type", item) + (ranks || "[]");
    }
    return undefined;
  }

  type(node: XmlElement): SimpleType | ComplexType {
    if (node.name === "simpleType") return this.#simpleType(node);
    const content = child(node, "simpleContent", "complexContent");
    const body = (content && child(content, "extension", "restriction")) ?? node;
    const group = child(body, "group", "sequence", "choice", "all");
    const attributes = this.attributeUses(body);
    const base = this.#reference(body, "type", "base");
    const isArray =
      isEncoding(resolveQName(body, attribute(body, "base") ?? "")?.namespace ?? "") && base?.endsWith("}Array");
    return {
      kind: "complex",
      base,
      extends: body.name === "extension" || undefined,
      abstract: flag(node, "abstract"),
      mixed: flag(node, "mixed") ?? (content && flag(content, "mixed")),
      text: content?.name === "simpleContent" ? readFacets(body) : undefined,
      particle: group && this.particle(group),
      attributes: attributes.length > 0 ? attributes : undefined,
      arrayOf: isArray ? (this.#arrayOf(body) ?? "") : undefined,
    };
  }
}

export const emptyModel = (): SchemaModel => ({
  elements: {},
  types: {},
  groups: {},
  attributes: {},
  attributeGroups: {},
});

/** Adds a schema's components to the model. If a name is already defined, the first definition wins. */
export function readSchema(source: SchemaSource, model: SchemaModel, references: References): void {
  const reader = new SchemaReader(source, references);
  for (const node of childElements(source.root)) {
    const key = keyOf({ namespace: source.namespace, name: attribute(node, "name")?.trim() ?? "" });
    if (node.name === "element") model.elements[key] ??= reader.element(node, true);
    else if (node.name === "simpleType" || node.name === "complexType") model.types[key] ??= reader.type(node);
    else if (node.name === "attribute") model.attributes[key] ??= reader.attribute(node, true);
    else if (node.name === "attributeGroup") model.attributeGroups[key] ??= reader.attributeUses(node);
    else if (node.name === "group")
      model.groups[key] ??= reader.particle(child(node, "sequence", "choice", "all") ?? { ...node, name: "sequence" });
  }
}

export function defines(model: SchemaModel, kind: ComponentKind, key: string): boolean {
  return key in model[`${kind}s`];
}
