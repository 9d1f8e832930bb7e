import { FileError, orElse } from "../../core/errors.ts";
import { kindOf } from "../../files/kinds.ts";
import type { Files } from "../../files/paths.ts";
import { baseName, isUrl, resolveLocation } from "../../files/paths.ts";
import { parseXmlFile, type XmlFile } from "../../xml/file.ts";
import { isXsd, WSDL } from "../../xml/namespaces.ts";
import { attribute, childElements, type XmlElement } from "../../xml/tree.ts";
import type { SchemaSource } from "../xsd/read.ts";
import { isStandard } from "../xsd/standard.ts";
import { applyRedefine, componentId } from "./redefine.ts";

/**
 * An import or include, and what it resolved to: a file (`path`) or a standard namespace. If it has neither, the
 * published document leaves out its location.
 */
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
const componentIds = (root: XmlElement) =>
  childElements(root).flatMap((node) => (attribute(node, "name") === undefined ? [] : componentId(node)));

/** Follows a WSDL's imports and includes through the service's files. */
export class ContractLoader {
  /** The loaded files by path. The root WSDL comes first. */
  readonly files = new Map<string, LoadedFile>();
  readonly schemas: SchemaSource[] = [];
  readonly #parsed = new Map<string, XmlFile>();
  /** The schemas as written in their files, before any `<redefine>` is applied. */
  readonly #visited: SchemaSource[] = [];
  readonly #unlocated: { file: LoadedFile; node: XmlElement; namespace: string }[] = [];
  readonly #redefines: { source: SchemaSource; node: XmlElement }[] = [];
  #redefinesApplied = 0;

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
        `This file is not a WSDL: its root is <${root.name}>, not <definitions> in the namespace ${WSDL}.`,
      );
    }
    this.#visit(path, "");
    this.#finish();
  }

  /**
   * Loads a schema file for a namespace, if the service has such a file. If the namespace already has a schema, the new
   * file must define one of the `names`.
   */
  loadNamespace(namespace: string, names: string[]): void {
    this.#loadUnused(namespace, "", names);
    this.#finish();
  }

  /**
   * Resolves the imports that have no usable location, then applies each `<redefine>`. Those imports are left until
   * last, because they may refer to a schema that another import loads.
   */
  #finish(): void {
    const byLocation = new Map<string, string | undefined>();
    for (const { file, node, namespace } of this.#unlocated) {
      const location = attribute(node, "schemaLocation") ?? "";
      const isKnown = this.#visited.some((schema) => schema.namespace === namespace);
      if (isKnown && !location) continue;
      const id = `${namespace} ${location}`;
      if (!byLocation.has(id)) byLocation.set(id, this.#locate(namespace, location));
      const path = byLocation.get(id);
      if (path !== undefined || isKnown) file.links.push({ node, path });
      else if (!isStandard(namespace) && location) throw this.#missing(file, node, location);
      else if (location) file.links.push({ node, standardNamespace: isXsd(namespace) ? undefined : namespace });
    }
    this.#unlocated.length = 0;
    for (const { source, node } of this.#redefines.splice(0))
      applyRedefine(this.schemas, source, node, ++this.#redefinesApplied);
  }

  /**
   * Finds the file for an import whose location did not resolve. Among the namespace's files, it prefers a loaded file
   * with the location's file name, then an unused file that adds definitions, then any loaded file.
   */
  #locate(namespace: string, location: string): string | undefined {
    const loaded = this.#visited.flatMap(({ path, root, namespace: own }) =>
      own === namespace && root === this.files.get(path)?.root ? path : [],
    );
    return loaded.find((path) => isNamedBy(path, location)) ?? this.#loadUnused(namespace, location) ?? loaded[0];
  }

  /**
   * Loads a file of the namespace that is not in use yet, and returns its path. A file that defines an existing name
   * again is skipped: it is a copy or another version, and not a further part of the namespace.
   */
  #loadUnused(namespace: string, location: string, names?: string[]): string | undefined {
    const known = this.#visited.filter((each) => each.namespace === namespace);
    const defined = new Set(known.flatMap(({ root }) => componentIds(root)));
    const isWanted = (node: XmlElement) => names?.includes(attribute(node, "name") ?? "") ?? true;
    const adds = (root: XmlElement) =>
      childElements(root).some(isWanted) && !componentIds(root).some((id) => defined.has(id));
    const fits = (root: XmlElement, path: string) =>
      targetNamespace(root) === namespace &&
      (known.length === 0 || (!known.some((each) => each.path === path) && adds(root)));
    const search = () => this.#search("xsd", location, fits);
    // The namespace has a schema already, so a leftover file that cannot be read is no reason to stop.
    const path = known.length > 0 ? orElse(search, undefined) : search();
    if (path !== undefined) this.#visit(path, namespace);
    return path;
  }

  #parse(path: string): XmlFile {
    const file = this.#parsed.get(path) ?? parseXmlFile(path, this.source.get(path) ?? new Uint8Array());
    this.#parsed.set(path, file);
    return file;
  }

  /**
   * Finds a file that `fits` accepts. It prefers the file that has the location's file name, then a file that none of
   * the other candidates includes.
   */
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
    if (this.#visited.some((known) => known.root === root && known.namespace === namespace)) return;
    const source = { path: file.path, root, namespace };
    this.#visited.push(source);
    this.schemas.push(source);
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
      if (node.name === "redefine") this.#redefines.push({ source, node });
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
