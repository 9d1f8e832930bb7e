export const XML_NAMESPACE = "http://www.w3.org/XML/1998/namespace";

/** Maps prefixes to namespaces, with "" for the default namespace. Its prototype is the parent element's scope. */
export type NamespaceScope = Readonly<Record<string, string>>;

export const ROOT_SCOPE: NamespaceScope = Object.assign(Object.create(null), { xml: XML_NAMESPACE });

/** A qualified name. `namespace` is "" for a name without a namespace. */
export interface QName {
  namespace: string;
  name: string;
}

export interface XmlAttribute extends QName {
  prefix: string;
  value: string;
}

export interface XmlElement extends QName {
  prefix: string;
  /** Without namespace declarations, which are in `scope`. */
  attributes: XmlAttribute[];
  /** Text and CDATA are strings. Comments and processing instructions are left out. */
  children: (XmlElement | string)[];
  scope: NamespaceScope;
  /** The element's position in the text of its file. */
  source?: { line: number; start: number; end: number };
}

/** The child elements, optionally filtered by local name and by namespace. */
export function childElements(parent: XmlElement, name?: string, namespace?: string): XmlElement[] {
  return parent.children.filter(
    (child): child is XmlElement =>
      typeof child !== "string" &&
      (name === undefined || child.name === name) &&
      (namespace === undefined || child.namespace === namespace),
  );
}

export function attribute(element: XmlElement, name: string, namespace = ""): string | undefined {
  return element.attributes.find((candidate) => candidate.name === name && candidate.namespace === namespace)?.value;
}

/** All the text in an element and below it. */
export function textOf(node: XmlElement | string): string {
  return typeof node === "string" ? node : node.children.map(textOf).join("");
}

export const qualifiedName = ({ prefix, name }: { prefix: string; name: string }): string =>
  prefix ? `${prefix}:${name}` : name;

/** Makes an element whose scope declares the element's own prefix. */
export function newElement(name: QName & { prefix: string }, children: (XmlElement | string)[]): XmlElement {
  const scope = Object.assign(Object.create(ROOT_SCOPE), { [name.prefix]: name.namespace });
  return { ...name, attributes: [], children, scope };
}

export function splitName(qualified: string): [prefix: string, name: string] {
  const colon = qualified.indexOf(":");
  return colon < 0 ? ["", qualified] : [qualified.slice(0, colon), qualified.slice(colon + 1)];
}

/** Resolves a value such as `tns:Quote`. Undefined when its prefix is not declared. */
export function resolveQName(element: XmlElement, value: string): QName | undefined {
  const [prefix, name] = splitName(value.trim());
  const namespace = element.scope[prefix] ?? (prefix ? undefined : "");
  return namespace === undefined ? undefined : { namespace, name };
}

/** A name in Clark notation, `{namespace}name`, which serves as a key. */
export const keyOf = ({ namespace, name }: QName): string => `{${namespace}}${name}`;

export function nameOfKey(key: string): QName {
  const end = key.lastIndexOf("}");
  return { namespace: key.slice(1, Math.max(end, 1)), name: key.slice(end + 1) };
}

/** A copy with unqualified attributes set, or removed where the value is undefined. */
export function withAttributes(element: XmlElement, changes: Record<string, string | undefined>): XmlElement {
  const kept = element.attributes.filter(({ namespace, name }) => namespace || !Object.hasOwn(changes, name));
  const added = Object.entries(changes).flatMap(([name, value]) =>
    value === undefined ? [] : { prefix: "", namespace: "", name, value },
  );
  return { ...element, attributes: [...kept, ...added] };
}
