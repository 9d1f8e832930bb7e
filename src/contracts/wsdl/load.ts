import { FileError } from "../../core/errors.ts";
import { kindOf } from "../../files/kinds.ts";
import type { Files } from "../../files/paths.ts";
import { baseName, isUrl, resolveLocation } from "../../files/paths.ts";
import { parseXmlFile, type XmlFile } from "../../xml/file.ts";
import { isXsd, WSDL } from "../../xml/namespaces.ts";
import { attribute, childElements, resolveQName, withAttributes, type XmlElement } from "../../xml/tree.ts";
import type { SchemaSource } from "../xsd/read.ts";
import { isStandard } from "../xsd/standard.ts";

/** An import or include, and what it turned out to mean. With neither target, its location is dropped. */
export interface Link {
  node: XmlElement;
  path?: string;
  standardNamespace?: string;
}

export interface LoadedFile extends XmlFile {
  links: Link[];
}

const targetNamespace = (node: XmlElement) => attribute(node, "targetNamespace") ?? "";
const isSchema = (node: XmlElement) => node.name === "schema" && isXsd(node.namespace);
const REDEFINED = "-before-redefine";

/** Follows a WSDL's imports and includes through the service's files. */
export class ContractLoader {
  /** The root comes first. */
  readonly files = new Map<string, LoadedFile>();
  readonly schemas: SchemaSource[] = [];
  readonly #parsed = new Map<string, XmlFile>();
  readonly #unlocated: { file: LoadedFile; node: XmlElement; namespace: string }[] = [];

  constructor(
    readonly source: Files,
    readonly imports: Record<string, string>,
  ) {}

  load(path: string): void {
    const { root } = this.#parse(path);
    if (root.name === "description") {
      throw new FileError(
        path,
        root.source?.line,
        "This is WSDL 2.0, which edgemock does not read. Export the service as WSDL 1.1.",
      );
    }
    if (root.name !== "definitions" || root.namespace !== WSDL) {
      throw new FileError(
        path,
        root.source?.line,
        `This is no WSDL: its root is <${root.name}>, not <definitions> of ${WSDL}.`,
      );
    }
    this.#visit(path, "");
    // An import without a usable location may mean a schema that is reached some other way, so these go last.
    for (const { file, node, namespace } of this.#unlocated) {
      const location = attribute(node, "schemaLocation");
      const known = this.schemas.filter((schema) => schema.namespace === namespace);
      const isOwnFile = (schema: SchemaSource) => schema.root === this.files.get(schema.path)?.root;
      const target = known.length > 0 ? known.find(isOwnFile)?.path : this.loadNamespace(namespace, location);
      if (target !== undefined || known.length > 0) {
        if (location || known.length === 0) file.links.push({ node, path: target });
      } else if (!isStandard(namespace) && location) throw this.#missing(file, node, location);
      else if (location) file.links.push({ node, standardNamespace: isXsd(namespace) ? undefined : namespace });
    }
  }

  /** Loads the schema file that defines a namespace, if the service has one. */
  loadNamespace(namespace: string, location = ""): string | undefined {
    const path = this.#search("xsd", location, (root) => targetNamespace(root) === namespace);
    if (path !== undefined) this.#visit(path, namespace);
    return path;
  }

  #parse(path: string): XmlFile {
    const file = this.#parsed.get(path) ?? parseXmlFile(path, this.source.get(path) ?? new Uint8Array());
    this.#parsed.set(path, file);
    return file;
  }

  /** A file that fits: one with the location's own name, else one that no other of them includes. */
  #search(
    kind: "xsd" | "wsdl",
    location: string,
    fits: (root: XmlElement, path: string) => boolean,
  ): string | undefined {
    const found = [...this.source].flatMap(([path, bytes]) =>
      kindOf(bytes) === kind && fits(this.#parse(path).root, path) ? path : [],
    );
    const included = found.flatMap((path) =>
      childElements(this.#parse(path).root, "include").map((node) => baseName(attribute(node, "schemaLocation") ?? "")),
    );
    return (
      found.find((path) => isNamedBy(path, location)) ??
      found.find((path) => !included.includes(baseName(path))) ??
      found[0]
    );
  }

  #missing(file: LoadedFile, node: XmlElement, location: string): FileError {
    const remedy = isUrl(location)
      ? 'Save it in the service\'s folder (`edgemock add` does), or map the URL to a file under "imports" in service.yaml.'
      : "Add it to the service's folder.";
    return new FileError(file.path, node.source?.line, `The imported file "${location}" is missing. ${remedy}`);
  }

  #visit(path: string, includerNamespace: string): void {
    const isNew = !this.files.has(path);
    const file = this.files.get(path) ?? { ...this.#parse(path), links: [] };
    this.files.set(path, file);
    if (isSchema(file.root)) {
      this.#addSchema(file, file.root, targetNamespace(file.root) || includerNamespace);
      return;
    }
    if (file.root.name !== "definitions")
      throw new FileError(path, 1, "This imported file is neither a WSDL nor a schema.");
    if (!isNew) return;
    for (const types of childElements(file.root, "types", WSDL)) {
      for (const schema of childElements(types).filter(isSchema))
        this.#addSchema(file, schema, targetNamespace(schema));
    }
    for (const node of childElements(file.root, "import", WSDL)) {
      const location = attribute(node, "location")?.trim() ?? "";
      const fits = (root: XmlElement, other: string) =>
        !this.files.has(other) && targetNamespace(root) === attribute(node, "namespace");
      const target =
        resolveLocation(this.source, this.imports, path, location) ??
        this.#search("wsdl", location, fits) ??
        this.#search("xsd", location, fits) ??
        [...this.files.values()].find(
          (other) => other !== file && targetNamespace(other.root) === attribute(node, "namespace"),
        )?.path;
      if (target === undefined) throw this.#missing(file, node, location);
      file.links.push({ node, path: target });
      this.#visit(target, "");
    }
  }

  #addSchema(file: LoadedFile, root: XmlElement, namespace: string): void {
    if (this.schemas.some((known) => known.root === root && known.namespace === namespace)) return;
    this.schemas.push({ path: file.path, root, namespace });
    for (const node of childElements(root)) {
      if (node.name !== "import" && node.name !== "include" && node.name !== "redefine") continue;
      const location = attribute(node, "schemaLocation")?.trim() ?? "";
      let path = location ? resolveLocation(this.source, this.imports, file.path, location) : undefined;
      if (path === undefined && node.name === "import") {
        this.#unlocated.push({ file, node, namespace: attribute(node, "namespace") ?? "" });
        continue;
      }
      path ??=
        this.#search("xsd", location, (_root, other) => other !== file.path && isNamedBy(other, location)) ??
        this.#searchInclude(namespace, location);
      if (path === undefined) throw this.#missing(file, node, location);
      file.links.push({ node, path });
      this.#visit(path, node.name === "import" ? "" : namespace);
      if (node.name === "redefine") this.#redefine({ path: file.path, root, namespace }, node, path);
    }
  }

  /** A URL says nothing of the name its file was saved under, so any unused schema of the namespace will do. */
  #searchInclude(namespace: string, location: string): string | undefined {
    if (!isUrl(location)) return undefined;
    return this.#search(
      "xsd",
      location,
      (root, other) => !this.files.has(other) && targetNamespace(root) === namespace,
    );
  }

  /** Renames what a `<redefine>` replaces, and adds the replacements as a schema of their own. */
  #redefine(source: SchemaSource, redefine: XmlElement, path: string): void {
    const original = this.schemas.find((schema) => schema.path === path && schema.namespace === source.namespace);
    const replacements = childElements(redefine).filter(({ name }) => name !== "annotation");
    const isReplaced = (node: XmlElement) =>
      replacements.some((other) => other.name === node.name && attribute(other, "name") === attribute(node, "name"));
    const retarget = (node: XmlElement, name: string | undefined): XmlElement => {
      const key = node.name === "group" || node.name === "attributeGroup" ? "ref" : "base";
      const value = attribute(node, key);
      const copy = { ...node, children: childElements(node).map((child) => retarget(child, name)) };
      return value && resolveQName(node, value)?.name === name
        ? withAttributes(copy, { [key]: value + REDEFINED })
        : copy;
    };
    if (!original) return;
    const renamed = childElements(original.root).map((node) =>
      isReplaced(node) ? withAttributes(node, { name: attribute(node, "name") + REDEFINED }) : node,
    );
    const children = replacements.map((node) => retarget(node, attribute(node, "name")));
    this.schemas.splice(this.schemas.indexOf(original), 1, {
      ...original,
      root: { ...original.root, children: renamed },
    });
    this.schemas.push({ ...source, root: { ...source.root, children } });
  }
}

function isNamedBy(path: string, location: string): boolean {
  return (
    baseName(path).toLowerCase() ===
    location
      .split(/[\\/=]/)
      .at(-1)
      ?.toLowerCase()
  );
}
