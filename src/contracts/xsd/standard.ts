import { ADDRESSING, ENCODING, ENVELOPE, isEncoding, isXsd, WSDL, XOP, XSD, XSI } from "../../xml/namespaces.ts";
import { XML_NAMESPACE } from "../../xml/tree.ts";
import { type Markup, tag } from "../../xml/write.ts";
import { BUILTINS } from "./builtins.ts";

const XMIME = ["http://www.w3.org/2005/05/xmlmime", "http://www.w3.org/2004/11/xmlmime"];
const SWA_REF = "http://ws-i.org/profiles/basic/1.1/xsd";

const STANDARD = new Set([
  ...[XML_NAMESPACE, XSI, WSDL, XOP, SWA_REF, ...XMIME, ...ADDRESSING],
  ...Object.values(ENVELOPE),
  "http://www.w3.org/1999/xlink",
  "http://www.w3.org/2000/09/xmldsig#",
  "http://www.w3.org/2001/04/xmlenc#",
  "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd",
  "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-utility-1.0.xsd",
]);

/** Namespaces that a contract may import without bringing their schema. */
export const isStandard = (namespace: string): boolean =>
  STANDARD.has(namespace) || isXsd(namespace) || isEncoding(namespace);

export type ComponentKind = "element" | "type" | "attribute" | "attributeGroup" | "group";

const anyElements = tag(
  "xs:sequence",
  {},
  tag("xs:any", { minOccurs: "0", maxOccurs: "unbounded", processContents: "skip" }),
);
const anyAttributes = tag("xs:anyAttribute", { processContents: "skip" });

const textType = (name: string, base: string) =>
  tag(
    "xs:complexType",
    { name },
    tag("xs:simpleContent", {}, tag("xs:extension", { base: `xs:${base}` }, anyAttributes)),
  );

function standIn(kind: ComponentKind, namespace: string, name: string): Markup {
  if (kind === "element") return tag("xs:element", { name, type: "xs:anyType" });
  if (kind === "attribute") return tag("xs:attribute", { name, type: name === "lang" ? "xs:language" : "xs:string" });
  if (kind === "attributeGroup") return tag("xs:attributeGroup", { name }, anyAttributes);
  if (kind === "group") return tag("xs:group", { name }, anyElements);
  if (namespace === SWA_REF) return tag("xs:simpleType", { name }, tag("xs:restriction", { base: "xs:anyURI" }));
  if (BUILTINS.has(name) || name === "base64") return textType(name, name === "base64" ? "base64Binary" : name);
  if (/^Attributed|^(EncodedString|PasswordString)$/.test(name)) return textType(name, "string");
  return tag("xs:complexType", { name }, anyElements, anyAttributes);
}

/** Generates a permissive schema for a standard namespace. It declares only the components that a contract uses. */
export function standardSchema(namespace: string, used: Iterable<[ComponentKind, string]>): string {
  const components = new Map([...used].map(([kind, name]) => [`${kind} ${name}`, standIn(kind, namespace, name)]));
  if (namespace === ENCODING["1.1"]) {
    components.set("type Array", standIn("type", namespace, "Array"));
    components.set("attribute arrayType", standIn("attribute", namespace, "arrayType"));
  }
  return tag("xs:schema", { "xmlns:xs": XSD, targetNamespace: namespace }, [...components.values()]).xml;
}
