import { InputError } from "../../core/errors.ts";
import { ENCODING, XOP, XSD, XSI } from "../../xml/namespaces.ts";
import { type QName, ROOT_SCOPE, XML_NAMESPACE, type XmlAttribute, type XmlElement } from "../../xml/tree.ts";

const USUAL_PREFIXES = new Map([
  [XSD, "xsd"],
  [XSI, "xsi"],
  [XOP, "xop"],
  [ENCODING["1.1"], "soapenc"],
  [ENCODING["1.2"], "enc"],
]);

const NAME = /^[\p{L}_][\p{L}\p{N}\p{M}._\u00B7-]*$/u;
export const isName = (text: string): boolean => NAME.test(text);

/** Makes the nodes of one message. They share a scope, so each namespace is declared once, on the root. */
export class TreeBuilder {
  readonly #scope: Record<string, string> = Object.create(ROOT_SCOPE);
  readonly #prefixes = new Map([
    ["", ""],
    [XML_NAMESPACE, "xml"],
  ]);
  #numbered = 0;

  #prefix(namespace: string): string {
    let prefix = this.#prefixes.get(namespace);
    if (prefix === undefined) {
      prefix = USUAL_PREFIXES.get(namespace);
      while (prefix === undefined || (this.#scope[prefix] ?? namespace) !== namespace) prefix = `ns${++this.#numbered}`;
      this.#prefixes.set(namespace, prefix);
      this.#scope[prefix] = namespace;
    }
    return prefix;
  }

  #named({ namespace, name }: QName, field: string) {
    if (!NAME.test(name))
      throw new InputError(`"${name}" cannot be the name of an XML element or attribute.`, { field });
    return { namespace, name, prefix: this.#prefix(namespace) };
  }

  /**
   * Writes a QName value as `prefix:name`, and declares the prefix. The prefix is `wanted`, unless that is invalid or
   * already bound to another namespace.
   */
  qualify({ namespace, name }: QName, wanted = ""): string {
    if (namespace && isName(wanted) && !/^xml/i.test(wanted) && (this.#scope[wanted] ?? namespace) === namespace) {
      this.#scope[wanted] = namespace;
      return `${wanted}:${name}`;
    }
    return namespace ? `${this.#prefix(namespace)}:${name}` : name;
  }

  /** `field` is the path in `data` that the name came from. It is reported if the name is not a valid XML name. */
  element(name: QName, field: string): XmlElement {
    return { ...this.#named(name, field), attributes: [], children: [], scope: this.#scope };
  }

  attribute(node: XmlElement, name: QName, value: string, field = ""): XmlAttribute {
    const attribute = { ...this.#named(name, field), value };
    node.attributes.push(attribute);
    return attribute;
  }
}
