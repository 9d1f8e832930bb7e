import { fromUtf8, toUtf8 } from "../../core/bytes.ts";
import type { Settings } from "../../inputs/settings.ts";
import { parseXmlFile } from "../../xml/file.ts";
import type { SoapVersion } from "../../xml/namespaces.ts";
import { WSDL } from "../../xml/namespaces.ts";
import { attribute, childElements, nameOfKey, withAttributes, type XmlElement } from "../../xml/tree.ts";
import { escapeAttribute, Markup, tag, writeElement, XML_DECLARATION } from "../../xml/write.ts";
import type { Links } from "../links.ts";
import { SOAP_BINDING } from "./bindings.ts";
import type { LoadedFile } from "./load.ts";
import type { Port } from "./ports.ts";

// A published document is the author's text, with its imports and ports edited in place. Some URLs differ from one
// caller to the next, so the stored text has these placeholders, which `renderDocument` fills in.
const SERVICE_MARK = "{{edgemock:service}}";
const BASE_MARK = "{{edgemock:base}}";

export function renderDocument(stored: Uint8Array, { base, service }: Links): string {
  return fromUtf8(stored)
    .replaceAll(SERVICE_MARK, () => escapeAttribute(service))
    .replaceAll(BASE_MARK, () => escapeAttribute(base));
}

export const standardDocumentName = (namespace: string): string => `standard/${namespace.replace(/\W+/g, "-")}.xsd`;

/** The name of the document that holds a root WSDL with all that it imports. */
export const singleDocumentName = (root: string): string => `${root}?singleWsdl`;

export const documentUrl = (name: string) =>
  [SERVICE_MARK, "wsdl", ...(name ? name.split("/").map(encodeURIComponent) : [])].join("/");

/** Rewrites the files of one root WSDL so that their imports and ports point at the mock. The root is `files[0]`. */
export class Publisher {
  /** The endpoint paths that the `wsdlPortLayout` setting adds for each port. */
  readonly paths = new Map<Port, string[]>();
  /** The `<service>` elements of each published file, with the mock's ports. */
  readonly services = new Map<LoadedFile, XmlElement[]>();
  readonly #portNames: Set<string | undefined>;

  constructor(
    readonly serviceName: string,
    readonly settings: Settings,
    readonly files: LoadedFile[],
    readonly ports: Port[],
  ) {
    const declared = files.flatMap(servicesOf).flatMap((service) => childElements(service, "port"));
    this.#portNames = new Set(declared.map((port) => attribute(port, "name")));
  }

  /** `nameOf` gives the name under which the file at a path is served. */
  publish(file: LoadedFile, nameOf: (path: string) => string): string {
    const edits = new Map<XmlElement, Markup>();
    for (const { node, path, standardNamespace } of file.links) {
      const name = path === undefined ? standardNamespace && standardDocumentName(standardNamespace) : nameOf(path);
      const location = name === undefined ? undefined : documentUrl(name);
      edits.set(
        node,
        writeElement(
          withAttributes(node, { [node.namespace === WSDL ? "location" : "schemaLocation"]: location }),
          outerScope(node, file),
        ),
      );
    }
    const services: XmlElement[] = [];
    this.services.set(file, services);
    for (const service of servicesOf(file)) {
      const ports = childElements(service, "port").flatMap((port) => this.#regenerate(port));
      const published = { ...service, children: [...ports.flatMap((port) => ["\n    ", port]), "\n  "] };
      edits.set(service, ports.length > 0 ? writeElement(published, file.root.scope) : new Markup(""));
      if (ports.length > 0) services.push(published);
    }

    let text = "";
    let from = 0;
    for (const [{ source }, markup] of [...edits].sort(([a], [b]) => (a.source?.start ?? 0) - (b.source?.start ?? 0))) {
      text += file.text.slice(from, source?.start) + markup.xml;
      from = source?.end ?? from;
    }
    const end = file.text.lastIndexOf("</", file.root.source?.end);
    const added = file === this.files[0] && !this.ports.some(({ node }) => node) ? `${this.#newService().xml}\n` : "";
    if (added) services.push(parseXmlFile(file.path, toUtf8(added)).root);
    text += added ? file.text.slice(from, end) + added + file.text.slice(end) : file.text.slice(from);
    // Tools disagree on whether a space inside the quotes belongs to a name.
    text = text.replace(/(:element name="[\w.-]+) +"/g, '$1"');
    return `${XML_DECLARATION}\n${text.replace(/^\s*<\?xml\s[^>]*>\s*/, "")}`;
  }

  /** The name and address of each port that is published in place of one original port. */
  #addresses(port: Port): [name: string, location: string][] {
    const { wsdlPortLayout = "service-only", paths = [] } = this.settings;
    const { name, segment } = port;
    const mediator = (suffix: string) => {
      const path = `/ws/${encodeURIComponent(this.serviceName)}.${encodeURIComponent(segment ?? name)}${suffix}/1`;
      this.paths.set(port, [path]);
      return BASE_MARK + path;
    };
    if (wsdlPortLayout === "mediator-comp") return [[`${name}soaphttp`, mediator("soaphttp")]];
    const below = (url: string) => (segment ? `${url.replace(/\/$/, "")}/${encodeURIComponent(segment)}` : url);
    const others = [
      ...paths.map((path) => below(BASE_MARK + path)),
      ...(wsdlPortLayout === "service-port" ? [mediator("")] : []),
    ];
    return [
      [name, below(`${SERVICE_MARK}/endpoint`)],
      ...others.map((location): [string, string] => [this.#numbered(name), location]),
    ];
  }

  #numbered(port: string): string {
    let number = 2;
    while (this.#portNames.has(`${port}${number}`)) number++;
    this.#portNames.add(`${port}${number}`);
    return `${port}${number}`;
  }

  #regenerate(node: XmlElement): XmlElement[] {
    const port = this.ports.find((each) => each.node === node);
    if (!port) return [];
    const kept = childElements(node).filter(({ name }) => name !== "address" && name !== "EndpointReference");
    return this.#addresses(port).map(([name, location]) => ({
      ...withAttributes(node, { name }),
      children: [...kept, address(node, port.binding.version, location)],
    }));
  }

  #newService(): Markup {
    const ports = this.ports.flatMap((port) => {
      const { key, version } = port.binding;
      const { namespace, name: binding } = nameOfKey(key);
      return this.#addresses(port).map(([name, location]) =>
        tag(
          "wsdl:port",
          { name, "xmlns:bound": namespace || undefined, binding: namespace ? `bound:${binding}` : binding },
          tag("soap:address", { "xmlns:soap": SOAP_BINDING[version], location }),
        ),
      );
    });
    const name =
      attribute(this.files[0]?.root as XmlElement, "name") ?? this.serviceName.replace(/^\W|^\d|[^\w.-]/g, "_");
    return tag("wsdl:service", { "xmlns:wsdl": WSDL, name }, ports);
  }
}

const servicesOf = ({ root }: LoadedFile) => childElements(root, "service", WSDL);

function address(port: XmlElement, version: SoapVersion, location: string): XmlElement {
  const namespace = SOAP_BINDING[version];
  const scope = Object.assign(Object.create(port.scope), { soap: namespace });
  const given = childElements(port, "address", namespace)[0];
  return withAttributes(given ?? { prefix: "soap", name: "address", namespace, attributes: [], children: [], scope }, {
    location,
  });
}

/** The namespace scope of the `<schema>` or `<definitions>` element that holds an import. */
function outerScope(node: XmlElement, { root }: LoadedFile) {
  const holders = [root, ...childElements(root, "types").flatMap((types) => childElements(types))];
  return holders.find(({ children }) => children.includes(node))?.scope;
}
