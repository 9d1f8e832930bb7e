import { fromUtf8 } from "../../core/bytes.ts";
import type { Settings } from "../../inputs/settings.ts";
import type { SoapVersion } from "../../xml/namespaces.ts";
import { WSDL } from "../../xml/namespaces.ts";
import { attribute, childElements, nameOfKey, withAttributes, type XmlElement } from "../../xml/tree.ts";
import { escapeAttribute, Markup, tag, writeElement, XML_DECLARATION } from "../../xml/write.ts";
import type { Links } from "../links.ts";
import { SOAP_BINDING, type SoapBinding } from "./bindings.ts";
import type { LoadedFile } from "./load.ts";

// A published document is its author's text with imports and ports edited in place. These marks stand for the URLs
// that differ from one caller to the next.
const SERVICE_MARK = "{{edgemock:service}}";
const BASE_MARK = "{{edgemock:base}}";

export function renderDocument(stored: Uint8Array, { base, service }: Links): string {
  return fromUtf8(stored)
    .replaceAll(SERVICE_MARK, () => escapeAttribute(service))
    .replaceAll(BASE_MARK, () => escapeAttribute(base));
}

export const standardDocumentName = (namespace: string): string => `standard/${namespace.replace(/\W+/g, "-")}.xsd`;

const documentUrl = (name: string) => `${SERVICE_MARK}/wsdl/${name.split("/").map(encodeURIComponent).join("/")}`;

export class Publisher {
  /** Endpoint paths that the port layout adds. */
  readonly paths = new Set<string>();
  readonly #portNames = new Set<string>();
  readonly #files: LoadedFile[];

  constructor(
    readonly serviceName: string,
    readonly settings: Settings,
    files: Iterable<LoadedFile>,
    readonly bindings: SoapBinding[],
  ) {
    this.#files = [...files];
    for (const port of this.#services().flatMap((service) => childElements(service, "port"))) {
      this.#portNames.add(attribute(port, "name") ?? "");
    }
  }

  #services(files = this.#files): XmlElement[] {
    return files.flatMap(({ root }) => childElements(root, "service", WSDL));
  }

  #bindingOf(port: XmlElement): SoapBinding | undefined {
    const name = attribute(port, "binding")?.replace(/.*:/, "");
    return this.bindings.find(({ key }) => nameOfKey(key).name === name);
  }

  publish(file: LoadedFile): string {
    const edits = new Map<XmlElement, Markup>();
    const root = this.#files[0];
    for (const { node, path, standardNamespace } of file.links) {
      const name = path ?? (standardNamespace && standardDocumentName(standardNamespace));
      const location = path === root?.path ? `${SERVICE_MARK}/wsdl` : name && documentUrl(name);
      edits.set(
        node,
        writeElement(
          withAttributes(node, { [node.namespace === WSDL ? "location" : "schemaLocation"]: location }),
          outerScope(node, file),
        ),
      );
    }
    for (const service of this.#services([file])) {
      const ports = childElements(service, "port").flatMap((port) => this.#regenerate(port, service));
      const written = writeElement({ ...service, children: ["PORTS"] }, file.root.scope).xml;
      edits.set(
        service,
        new Markup(
          ports.length > 0
            ? written.replace(/>PORTS</, () => `>${ports.map(({ xml }) => `\n    ${xml}`).join("")}\n  <`)
            : "",
        ),
      );
    }

    let text = "";
    let from = 0;
    for (const [{ source }, markup] of [...edits].sort(([a], [b]) => (a.source?.start ?? 0) - (b.source?.start ?? 0))) {
      text += file.text.slice(from, source?.start) + markup.xml;
      from = source?.end ?? from;
    }
    const end = file.text.lastIndexOf("</", file.root.source?.end);
    const hasSoapPort = this.#services().some((service) =>
      childElements(service, "port").some((port) => this.#bindingOf(port)),
    );
    const added = file === root && !hasSoapPort ? `${this.#newService().xml}\n` : "";
    text += added ? file.text.slice(from, end) + added + file.text.slice(end) : file.text.slice(from);
    // Tools disagree on whether a space inside the quotes belongs to a name.
    text = text.replace(/(:element name="[\w.-]+) +"/g, '$1"');
    return `${XML_DECLARATION}\n${text.replace(/^\s*<\?xml\s[^>]*>\s*/, "")}`;
  }

  /** The name and address of each port that stands for one original port. */
  #addresses(port: string): [name: string, location: string][] {
    const { wsdlPortLayout = "service-only", paths = [] } = this.settings;
    const mediator = (name: string) => {
      const path = `/ws/${encodeURIComponent(this.serviceName)}.${encodeURIComponent(name)}/1`;
      this.paths.add(path);
      return BASE_MARK + path;
    };
    if (wsdlPortLayout === "mediator-comp") return [[`${port}soaphttp`, mediator(`${port}soaphttp`)]];
    const others = [
      ...paths.map((path) => BASE_MARK + path),
      ...(wsdlPortLayout === "service-port" ? [mediator(port)] : []),
    ];
    return [
      [port, `${SERVICE_MARK}/endpoint`],
      ...others.map((location): [string, string] => [this.#numbered(port), location]),
    ];
  }

  #numbered(port: string): string {
    let number = 2;
    while (this.#portNames.has(`${port}${number}`)) number++;
    this.#portNames.add(`${port}${number}`);
    return `${port}${number}`;
  }

  #regenerate(port: XmlElement, service: XmlElement): Markup[] {
    const binding = this.#bindingOf(port);
    if (!binding) return [];
    const kept = childElements(port).filter(({ name }) => name !== "address" && name !== "EndpointReference");
    return this.#addresses(attribute(port, "name") ?? "").map(([name, location]) =>
      writeElement(
        { ...withAttributes(port, { name }), children: [...kept, address(port, binding.version, location)] },
        service.scope,
      ),
    );
  }

  #newService(): Markup {
    const ports = this.bindings.flatMap(({ key, version }) => {
      const { namespace, name: binding } = nameOfKey(key);
      return this.#addresses(`${binding}Port`).map(([name, location]) =>
        tag(
          "wsdl:port",
          { name, "xmlns:bound": namespace || undefined, binding: namespace ? `bound:${binding}` : binding },
          tag("soap:address", { "xmlns:soap": SOAP_BINDING[version], location }),
        ),
      );
    });
    const name =
      attribute(this.#files[0]?.root as XmlElement, "name") ?? this.serviceName.replace(/^\W|^\d|[^\w.-]/g, "_");
    return tag("wsdl:service", { "xmlns:wsdl": WSDL, name }, ports);
  }
}

function address(port: XmlElement, version: SoapVersion, location: string): XmlElement {
  const namespace = SOAP_BINDING[version];
  const scope = Object.assign(Object.create(port.scope), { soap: namespace });
  const given = childElements(port, "address", namespace)[0];
  return withAttributes(given ?? { prefix: "soap", name: "address", namespace, attributes: [], children: [], scope }, {
    location,
  });
}

/** The scope around an import: that of the schema or definitions that hold it. */
function outerScope(node: XmlElement, { root }: LoadedFile) {
  const holders = [root, ...childElements(root, "types").flatMap((types) => childElements(types))];
  return holders.find(({ children }) => children.includes(node))?.scope;
}
