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

/** The key of the first component that two roots define differently. */
function disagreement(a: Root, b: Root): string | undefined {
  return SECTIONS.flatMap((section) =>
    Object.entries(a.model[section]).flatMap(([key, component]) => {
      const other = b.model[section][key];
      return other && JSON.stringify(other) !== JSON.stringify(component) ? key : [];
    }),
  )[0];
}

/** Whether two roots are versions of the same contract, so that a call cannot show which of them it is for. */
function areVersionsOfOneContract(a: Root, b: Root): boolean {
  const payloads = new Set(operationsOf(a).flatMap(({ input }) => payloadKey(input) ?? []));
  if (!operationsOf(b).some(({ input }) => payloads.has(payloadKey(input) ?? ""))) return false;
  const isCopy = ({ key, path }: SoapBinding) => a.bindings.some((other) => other.key === key && other.path !== path);
  return b.bindings.every(isCopy) || disagreement(a, b) !== undefined;
}

/**
 * Reads the root WSDLs that a service serves. A spare WSDL (see `ContractFiles`) becomes a root too. If the spare
 * conflicts with a root or cannot be read, it is left out with a warning.
 */
export function readRoots(files: Files, imports: Record<string, string>, contracts: ContractFiles, warnings: string[]) {
  const read = contracts.roots.map((path) => readRoot(files, imports, path));
  // An import by URL names no file, so only after loading is it known whether one root imports another.
  const holds = (a: Root, b: Root) => a.loader.files.has(b.path) && !b.loader.files.has(a.path);
  const roots = read.filter((root) => operationsOf(root).length > 0 && !read.some((other) => holds(other, root)));
  if (roots.length === 0) {
    const remedy = "Add the WSDL that holds its <binding>.";
    throw new FileError(contracts.roots[0] ?? "", 1, `The WSDL binds no operation to SOAP. ${remedy}`);
  }
  for (const [index, root] of roots.entries()) {
    for (const earlier of roots.slice(0, index)) {
      if (areVersionsOfOneContract(earlier, root)) throw severalContracts([earlier.path, root.path]);
      const key = disagreement(earlier, root);
      if (key)
        warnings.push(
          `${root.path}: ${earlier.path} defines ${key} differently, so this file's definition is ignored.`,
        );
    }
  }
  for (const path of contracts.spares) {
    if (roots.some(({ loader }) => loader.files.has(path))) continue;
    try {
      const spare = readRoot(files, imports, path);
      if (operationsOf(spare).length === 0) continue;
      const conflicting = roots.find((root) => areVersionsOfOneContract(root, spare) || disagreement(root, spare));
      if (conflicting)
        warnings.push(`${path}: It is not served, since ${conflicting.path} defines some of the same names.`);
      else roots.push(spare);
    } catch (error) {
      if (!(error instanceof FileError)) throw error;
      warnings.push(`${path}: It is not served. ${error.file}:${error.line}: ${error.reason}`);
    }
  }
  return roots;
}

/** Merges the schema models of all the roots. If two roots define the same name, the earlier root wins. */
export function mergeModels(roots: Root[]): SchemaModel {
  const merged = emptyModel();
  for (const section of SECTIONS) {
    const components: Record<string, unknown> = merged[section];
    for (const { model } of roots)
      for (const [key, component] of Object.entries(model[section])) components[key] ??= component;
  }
  return merged;
}
