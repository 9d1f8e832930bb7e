import { FileError } from "../../core/errors.ts";
import { groupBy } from "../../core/group-by.ts";
import { type ContractFiles, severalContracts } from "../../files/kinds.ts";
import type { Files } from "../../files/paths.ts";
import { isXsd } from "../../xml/namespaces.ts";
import { nameOfKey } from "../../xml/tree.ts";
import type { SchemaModel } from "../xsd/model.ts";
import { defines, emptyModel, type References, readSchema } from "../xsd/read.ts";
import { BindingReader, type SoapBinding } from "./bindings.ts";
import { ContractLoader } from "./load.ts";
import { payloadKey } from "./operations.ts";

/** A root WSDL with all that it imports, read without regard to the service's other roots. */
export interface Root {
  path: string;
  loader: ContractLoader;
  bindings: SoapBinding[];
  model: SchemaModel;
  references: References;
}

const SECTIONS = ["elements", "types", "groups", "attributes", "attributeGroups"] as const;

export const undefinedReferences = (references: References, model: SchemaModel) =>
  [...references.values()].filter(({ kind, key }) => !isXsd(nameOfKey(key).namespace) && !defines(model, kind, key));

function readRoot(files: Files, imports: Record<string, string>, path: string): Root {
  const loader = new ContractLoader(files, imports);
  loader.load(path);
  const references: References = new Map();
  const bindings = new BindingReader([...loader.files.values()], references).bindings();
  const model = emptyModel();
  for (let read = 0; read < loader.schemas.length; ) {
    for (const schema of loader.schemas.slice(read)) readSchema(schema, model, references);
    read = loader.schemas.length;
    const missing = undefinedReferences(references, model).map(({ key }) => nameOfKey(key));
    for (const [namespace, keys] of groupBy(missing, (key) => key.namespace))
      loader.loadNamespace(
        namespace,
        keys.map(({ name }) => name),
      );
  }
  return { path, loader, bindings, model, references };
}

const operationsOf = ({ bindings }: Root) => bindings.flatMap(({ operations }) => operations);

/** The first component that two roots define differently. */
function disagreement(a: Root, b: Root): string | undefined {
  return SECTIONS.flatMap((section) =>
    Object.entries(a.model[section]).flatMap(([key, component]) => {
      const other = b.model[section][key];
      return other && JSON.stringify(other) !== JSON.stringify(component) ? key : [];
    }),
  )[0];
}

/** Whether two roots are editions of one contract, whose calls nothing tells apart. */
function areRivals(a: Root, b: Root): boolean {
  const payloads = new Set(operationsOf(a).flatMap(({ input }) => payloadKey(input) ?? []));
  if (!operationsOf(b).some(({ input }) => payloads.has(payloadKey(input) ?? ""))) return false;
  const isCopy = ({ key, path }: SoapBinding) => a.bindings.some((other) => other.key === key && other.path !== path);
  return b.bindings.every(isCopy) || disagreement(a, b) !== undefined;
}

/** The WSDLs that a service answers for. A spare one that cannot join them is left out with a warning. */
export function readRoots(files: Files, imports: Record<string, string>, contracts: ContractFiles, warnings: string[]) {
  const read = contracts.roots.map((path) => readRoot(files, imports, path));
  // An import by URL names no file, so only loading shows that one root is a part of another.
  const holds = (a: Root, b: Root) => a.loader.files.has(b.path) && !b.loader.files.has(a.path);
  const roots = read.filter((root) => operationsOf(root).length > 0 && !read.some((other) => holds(other, root)));
  if (roots.length === 0) {
    const remedy = "Add the WSDL that holds its <binding>.";
    throw new FileError(contracts.roots[0] ?? "", 1, `The WSDL binds no operation to SOAP. ${remedy}`);
  }
  for (const [index, root] of roots.entries()) {
    for (const earlier of roots.slice(0, index)) {
      if (areRivals(earlier, root)) throw severalContracts([earlier.path, root.path]);
      const key = disagreement(earlier, root);
      if (key) warnings.push(`${root.path}: ${earlier.path} defines ${key} differently, and its definition is used.`);
    }
  }
  for (const path of contracts.spares) {
    if (roots.some(({ loader }) => loader.files.has(path))) continue;
    try {
      const spare = readRoot(files, imports, path);
      if (operationsOf(spare).length === 0) continue;
      const rival = roots.find((root) => areRivals(root, spare) || disagreement(root, spare));
      if (rival) warnings.push(`${path}: It is not served, since ${rival.path} defines some of the same names.`);
      else roots.push(spare);
    } catch (error) {
      if (!(error instanceof FileError)) throw error;
      warnings.push(`${path}: It is not served. ${error.file}:${error.line}: ${error.reason}`);
    }
  }
  return roots;
}

/** One model of all the roots. Where two define a name, the earlier stays. */
export function mergeModels(roots: Root[]): SchemaModel {
  const merged = emptyModel();
  for (const section of SECTIONS) {
    const components: Record<string, unknown> = merged[section];
    for (const { model } of roots)
      for (const [key, component] of Object.entries(model[section])) components[key] ??= component;
  }
  return merged;
}
